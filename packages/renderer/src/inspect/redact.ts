import { findLeaks } from './leaks.js';

const HIDDEN = '***';
const SECRET_LINE =
  /((?:pass(?:word|wd|phrase)?|secret|token|(?:api|private|access)[_-]?key)["']?\s*[:=]\s*)(?![\s[{|>]|!secret|"?\{\{)(.+)/i;
const URL_PASSWORD = /(\w:\/\/[^\s/:@]*:)(?!\d+[/?]|\$)[^\s@]+(?=@)/g;

/**
 * A copy of a result or of some problems that is safe to print: without the keys and tokens that secretlint knows,
 * passwords in URLs, or, in a quoted line of a file, whatever follows a name like `password`.
 */
export async function redact<T>(data: T): Promise<T> {
  const texts = new Set<string>();
  // Lines that belong together are searched together, since a private key has many.
  const isLines = (value: unknown): value is string[] =>
    Array.isArray(value) && value.length > 0 && value.every((each) => typeof each === 'string');
  const visit = (value: unknown, change: (text: string, key: string) => string, key = ''): unknown => {
    if (typeof value === 'string') return change(value, key);
    if (isLines(value) && /^(lines|details)$/.test(key)) return change(value.join('\n'), key).split('\n');
    if (Array.isArray(value)) return value.map((each: unknown) => visit(each, change));
    if (typeof value !== 'object' || value === null) return value;
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, visit(each, change, name)]));
  };

  // No key or token is shorter, so most results are done without loading the rules.
  visit(data, (text) => {
    if (/\S{16}/.test(text)) texts.add(text);
    return text;
  });
  const all = [...texts];
  const found = all.length === 0 ? [] : await findLeaks(all);
  const leaks = new Map(all.map((text, index) => [text, found[index] ?? []]));
  return visit(data, (text, key) => {
    const secrets = (leaks.get(text) ?? []).map(({ start, end }) => text.slice(start, end)).filter(Boolean);
    const clean = secrets
      .reduce((rest, secret) => rest.replaceAll(secret, HIDDEN), text)
      .replace(URL_PASSWORD, `$1${HIDDEN}`);
    return key === 'excerpt' ? clean.replace(SECRET_LINE, `$1${HIDDEN}`) : clean;
  }) as T;
}
