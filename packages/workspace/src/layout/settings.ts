import { suggest } from '../problems/nearest.js';
import { Problems, refusal } from '../problems/problems.js';
import {
  EMPTY_MAP,
  kindOf,
  numberOf,
  scalarText,
  isCollection,
  type MapValue,
  type StringValue,
  type Value,
  textValue,
} from '../values/value.js';

const UNITS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** In milliseconds, from text such as `90s` or `1h30m`. */
export function parseDuration(text: string): number | undefined {
  const parts = [...text.matchAll(/(\d+(?:\.\d+)?)(ms|s|m|h|d)/g)];
  if (parts.length === 0 || parts.map(([part]) => part).join('') !== text) return undefined;
  return parts.reduce((sum, [, number, unit]) => sum + Number(number) * UNITS[unit as keyof typeof UNITS], 0);
}

/** Reads the maps in envlift's own files. An unknown key is an error: a policy that is ignored protects nobody. */
export class Settings {
  readonly map: MapValue;

  constructor(
    value: Value | undefined,
    private readonly what: string,
    private readonly problems: Problems,
    known?: readonly string[],
  ) {
    this.map = value?.kind === 'map' ? value : EMPTY_MAP;
    if (value && value.kind !== 'map' && value.kind !== 'null') this.wrongKind(value, what, 'a map');
    this.map.entries.forEach((child, key) => {
      if (known && !known.includes(key)) {
        problems.error('invalid-setting', `${what} has no setting "${key}"`, {
          at: child.keyAt,
          hint: suggest(key, known),
        });
      }
    });
  }

  get(key: string): Value | undefined {
    const value = this.map.entries.get(key);
    return value?.kind === 'null' ? undefined : value;
  }

  name(key: string): StringValue | undefined {
    const value = this.get(key);
    return value && this.asName(value, key);
  }

  names(key: string): StringValue[] | undefined {
    const value = this.get(key);
    if (value?.kind === 'list') {
      const names: StringValue[] = [];
      for (const item of value.items) {
        const name = this.asName(item, key);
        if (name) names.push(name);
      }
      return names;
    }
    if (value) this.wrongKind(value, `"${key}" of ${this.what}`, 'a list, such as [a, b]');
    return undefined;
  }

  /** One name, or a list of them. */
  texts(key: string): string[] | undefined {
    const names = this.get(key)?.kind === 'list' ? this.names(key) : [this.name(key) ?? []].flat();
    return this.get(key) && names?.map(({ text }) => text);
  }

  /** Globs of `Kind/name`. One with no slash would match nothing, in silence. */
  objects(key: string): string[] {
    const patterns = this.texts(key) ?? [];
    const wrong = patterns.find((pattern) => !/^[^/]+\/[^/]+$/.test(pattern));
    if (wrong !== undefined)
      this.refuse(key, `has "${wrong}", which is not Kind/name`, 'write one such as Job/migrate, or Job/*');
    return patterns;
  }

  items(key: string): readonly Value[] {
    const value = this.get(key);
    if (value && value.kind !== 'list') this.wrongKind(value, `"${key}" of ${this.what}`, 'a list');
    return value?.kind === 'list' ? value.items : [];
  }

  flag(key: string): boolean | undefined {
    const value = this.get(key);
    if (value && value.kind !== 'boolean') this.wrongKind(value, `"${key}" of ${this.what}`, 'true or false');
    return value?.kind === 'boolean' ? value.value : undefined;
  }

  number(key: string): number | undefined {
    const value = this.get(key);
    if (value && value.kind !== 'number') this.refuse(key, 'is not a number', 'write one, without quotes');
    return value?.kind === 'number' ? numberOf(value) : undefined;
  }

  /** In milliseconds. */
  duration(key: string): number | undefined {
    const written = this.name(key);
    if (!written) return undefined;
    const length = parseDuration(written.text);
    if (length !== undefined) {
      if (length <= 366 * UNITS.d) return length;
      this.refuse(key, 'is longer than a year', 'write a shorter time');
      return undefined;
    }
    this.problems.error('invalid-setting', `"${key}" of ${this.what} is not a length of time`, {
      at: written.at,
      hint: 'write a number and a unit: 500ms, 30s, 5m, 2h or 1d',
    });
    return undefined;
  }

  /** A program and its arguments. There is no shell, so one string will not do. */
  command(key: string): string[] | undefined {
    const words = this.names(key)?.map(({ text }) => text);
    if (words?.[0] === '') this.refuse(key, 'names no program', 'write the program first, then its arguments');
    return this.require(key, words?.length === 0 ? undefined : words);
  }

  choice<T extends string>(key: string, choices: readonly T[]): T | undefined {
    const written = this.name(key)?.text;
    const found = choices.find((each) => each === written);
    if (written !== undefined && found === undefined)
      this.refuse(key, `cannot be "${written}"`, `write ${choices.join(' or ')}`);
    return found;
  }

  refuse(key: string, what: string, hint: string): void {
    this.problems.error('invalid-setting', `"${key}" of ${this.what} ${what}`, { at: this.get(key)?.at, hint });
  }

  require<T>(key: string, value: T | undefined): T | undefined {
    const written = this.get(key);
    if (value === undefined && (!written || (written.kind === 'list' && written.items.length === 0))) {
      this.problems.error('invalid-setting', `${this.what} needs "${key}"`, { at: this.map.at, hint: 'add it' });
    }
    return value;
  }

  private asName(value: Value, key: string): StringValue | undefined {
    if (!isCollection(value)) return textValue('string', scalarText(value), value.at);
    this.wrongKind(value, `"${key}" of ${this.what}`, 'a name');
    return undefined;
  }

  private wrongKind(value: Value, what: string, wanted: string): void {
    this.problems.error('invalid-setting', `${what} is ${kindOf(value)}`, { at: value.at, hint: `write ${wanted}` });
  }
}

/** Runs a reader, and throws everything that it found wrong at once. */
export function readSettings<T>(read: (problems: Problems) => T): T {
  const problems = new Problems();
  const result = read(problems);
  problems.throwIfFailed();
  return result;
}

/** Comes before any other check of a file: keys from a later format are not mistakes. */
export function requireVersion(root: MapValue, path: string, latest = 1): number {
  const version = root.entries.get('version');
  const text = !version ? '1' : isCollection(version) ? '' : scalarText(version);
  if (/^[1-9]$/.test(text) && Number(text) <= latest) return Number(text);
  throw refusal(
    'unsupported-version',
    `${path} is not in version ${latest === 1 ? '1' : `1 or ${latest}`} of its format`,
    {
      at: version?.at,
      hint: `upgrade envlift, or write version: ${latest}`,
    },
  );
}
