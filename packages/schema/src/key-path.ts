import { refusal } from './problems.js';

export type KeyPath = readonly string[];

const PLAIN_KEY = /^[^\s.[\]"\\,\p{C}]+$/u;
const SEGMENT = /(?:^|\.)((?:[^.[\]"\\]|\\.)+)|\.?\[("(?:[^"\\]|\\.)*")\]|\.?\[([^\]"]+)\]/y;

/** `image.tag`, or `labels["app.kubernetes.io/name"]` for a key that has dots of its own. */
export function formatKeyPath(path: KeyPath): string {
  return path
    .map((key, index) => (PLAIN_KEY.test(key) ? (index === 0 ? key : `.${key}`) : `[${JSON.stringify(key)}]`))
    .join('');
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
  if (path) return path;
  throw refusal('usage', `"${text}" is not a key path`, {
    hint: 'write image.tag, or labels[app.kubernetes.io/name] for a key with dots',
  });
}
