import { suggest } from './nearest.js';
import { Problems, refusal } from './problems.js';
import { EMPTY_MAP, kindOf, scalarText, isCollection, type MapValue, type StringValue, type Value } from './value.js';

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
    for (const [key, child] of this.map.entries) {
      if (known && !known.includes(key)) {
        problems.error('invalid-setting', `${what} has no setting "${key}"`, {
          at: child.keyAt,
          hint: suggest(key, known),
        });
      }
    }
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
    if (value?.kind === 'list') return value.items.flatMap((item) => this.asName(item, key) ?? []);
    if (value) this.wrongKind(value, `"${key}" of ${this.what}`, 'a list, such as [a, b]');
    return undefined;
  }

  private asName(value: Value, key: string): StringValue | undefined {
    if (!isCollection(value)) return { kind: 'string', text: scalarText(value), at: value.at };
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
export function requireVersion(root: MapValue, path: string): void {
  const version = root.entries.get('version');
  if (!version || (!isCollection(version) && scalarText(version) === '1')) return;
  throw refusal('unsupported-version', `${path} is not in version 1 of its format`, {
    at: version.at,
    hint: 'upgrade envlift, or write version: 1',
  });
}
