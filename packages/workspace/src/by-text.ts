import { createHash } from 'node:crypto';

const BUDGET = 32 * 1024 * 1024;
/** V8 hashes a longer string by its length alone, so many of one length would all be compared at each lookup. */
const LONGEST_KEY = 16_383;

/** What stands for a text in a map. Only a digest starts with a NUL, so no text passes for one. */
export function keyOfText(text: string): string {
  if (text.length <= LONGEST_KEY && text.charCodeAt(0) !== 0) return text;
  return `\0${createHash('sha256').update(text, 'utf16le').digest('base64')}`;
}

/**
 * A cache for pure functions of a text. Most environments hold the same base, so most texts are met many times.
 * It starts afresh when it is full, so that a long-lived process does not grow.
 */
export class ByText<T> {
  private readonly results = new Map<string, T>();
  private size = 0;

  /** `most` bounds the number of results, for those that are far larger than their texts. */
  constructor(private readonly most = Infinity) {}

  get(text: string, compute: () => T): T {
    const key = keyOfText(text);
    const known = this.results.get(key);
    if (known !== undefined) return known;
    const result = compute();
    this.size += text.length;
    if (this.size > BUDGET || this.results.size >= this.most) {
      this.results.clear();
      this.size = text.length;
    }
    this.results.set(key, result);
    return result;
  }
}

/** The entry of a map, computed the first time that it is asked for. */
export function remember<K, V>(map: Map<K, V>, key: K, compute: () => V): V {
  const known = map.get(key);
  if (known !== undefined || map.has(key)) return known as V;
  const value = compute();
  map.set(key, value);
  return value;
}
