import { LIMITS, pastLimit } from '../problems/limits.js';
import { refusal } from '../problems/problems.js';

export type KeyPath = readonly string[];

const PLAIN_KEY = /^[^\s.[\]"\\,\p{C}]+$/u;
const SEGMENT = /(?:^|\.)((?:[^.[\]"\\]|\\.)+)|\.?\[("(?:[^"\\]|\\.)*")\]|\.?\[([^\]"]+)\]/y;

/** `image.tag`, or `labels["app.kubernetes.io/name"]` for a key that has dots of its own. */
export function formatKeyPath(path: KeyPath): string {
  return path.reduce(
    (text, key, index) => text + (PLAIN_KEY.test(key) ? (index === 0 ? key : `.${key}`) : `[${JSON.stringify(key)}]`),
    '',
  );
}

/** Reads what `formatKeyPath` writes, and also `a[b.c]` and `a.b\.c`, which are easier to type in a shell. */
export function parseKeyPath(text: string): KeyPath | undefined {
  const path: string[] = [];
  for (SEGMENT.lastIndex = 0; SEGMENT.lastIndex < text.length;) {
    const match = SEGMENT.exec(text);
    if (!match) return undefined;
    const [, plain, quoted, bracketed] = match;
    try {
      path.push(plain?.replace(/\\(.)/g, '$1') ?? bracketed ?? (JSON.parse(quoted ?? '') as string));
    } catch {
      return undefined;
    }
  }
  return path.length > 0 ? path : undefined;
}

export function startsWithPath(path: KeyPath, prefix: KeyPath): boolean {
  return prefix.length <= path.length && prefix.every((key, index) => key === path[index]);
}

/** A key path that someone typed. */
export function requireKeyPath(text: string): KeyPath {
  const path = parseKeyPath(text);
  if (path) return withinLimit(path);
  throw refusal('usage', `"${text}" is not a key path`, {
    hint: 'write image.tag, or labels[app.kubernetes.io/name] for a key with dots',
  });
}

export function withinLimit(path: KeyPath): KeyPath {
  if (path.length <= LIMITS.nesting) return path;
  throw pastLimit('nesting', `the key ${formatKeyPath(path.slice(0, 3))}…, which has ${path.length} steps,`, {});
}

/** Many paths, to be asked about in time that does not grow with their number. */
export class PathSet {
  private readonly own = new Set<string>();
  private readonly above = new Set<string>();

  constructor(paths: readonly KeyPath[]) {
    for (const path of paths) {
      const prefixes = prefixesOf(path);
      this.own.add(prefixes.at(-1) ?? '');
      for (const prefix of prefixes) this.above.add(prefix);
    }
  }

  /** Whether one of them is this path, or lies above it. */
  covers(path: KeyPath): boolean {
    return prefixesOf(path).some((prefix) => this.own.has(prefix));
  }

  /** Whether one of them is this path, or lies above or below it. */
  meets(path: KeyPath): boolean {
    return this.covers(path) || this.above.has(prefixesOf(path).at(-1) ?? '');
  }
}

function prefixesOf(path: KeyPath): string[] {
  let prefix = '';
  return ['', ...path.map((key) => (prefix += `${key.length}:${key}`))];
}
