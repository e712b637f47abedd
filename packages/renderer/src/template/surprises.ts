import { lineEnd, lineStart, type Problems, type Source, type Value } from '@envlift/schema';
import type { Slot } from '../formats/format.js';
import type { Trap } from './syntax.js';

// Templates that are valid, and do not do what a user of Handlebars or of Windows expects. Their output is a format
// that users have committed, so it stays, and they get a warning.

/** A count that a template made, an index or a length, has no place. `0` is true here, and false in Handlebars. */
export function warnOfTestedCount({ value, name, at }: Slot, problems: Problems): void {
  if (value.kind !== 'number' || value.at || /^[-\d(]/.test(name)) return;
  const list = /^(.*)[./]length$/.exec(name)?.[1] ?? (name === 'length' ? 'this' : undefined);
  problems.warn('template-trap', `"${name}" is always true, since 0 is`, {
    at,
    hint:
      list === undefined
        ? `for all but the first item, write {{#unless @first}}, or test (gt ${name} 0)`
        : `an empty list is false, so test ${list} itself`,
  });
}

export function warnOfStringLength(owner: Value | undefined, { name, at }: Slot, problems: Problems): void {
  if (owner?.kind !== 'string') return;
  problems.warn('template-trap', `"${name}" is always missing: only a list has a length`, {
    at,
    hint: 'an empty string is false, so test the string itself',
  });
}

/** A backslash before `{{` is an escape, and so cannot be the backslash of a path. */
export function backslashTraps({ text }: Source): Trap[] {
  if (!text.includes('\\{{')) return [];
  const outside = text.replace(
    /\{\{\{\{\s*raw\s*\}\}\}\}[^]*?\{\{\{\{\/raw\}\}\}\}|\{\{~?!(?:--[^]*?--~?|[^]*?)\}\}/g,
    (skipped) => ' '.repeat(skipped.length),
  );
  return [...outside.matchAll(/(?<!\\)(\\+)\{\{[^{}\n]*\}\}/g)].flatMap(
    ({ 0: whole, 1: slashes = '', index }): Trap[] => {
      const range = { start: index, end: index + whole.length };
      const before = /[^\s"'=>]*$/.exec(text.slice(Math.max(lineStart(text, index), index - 200), index))?.[0] ?? '';
      const after = text.slice(range.end, Math.min(lineEnd(text, index), range.end + 200)).split(/[\s"']/)[0] ?? '';
      const around = `${before} ${after}`.replace(/\\+\{\{/g, '');
      if (slashes.length === 1) {
        const isPath =
          /(^|[^a-z])[a-z]:$|(^\.\.?|%)$/i.test(before) ||
          /\\[^\\{]/.test(before.replace(/\\[nt]$/, '')) ||
          /^[\w.-]*\\(?![nt]$)[\w.$-]/.test(after);
        const hint = 'to fill it in after a backslash, write \\\\{{; to pass it through, use {{{{raw}}}}';
        return isPath
          ? [{ ...range, message: 'this backslash is an escape, so the value is not filled in', hint }]
          : [];
      }
      // One of them is lost, which is right only where the rest of the path has single ones.
      const needsPair = slashes.length === 2 && (before === '' || around.includes('\\\\'));
      const hint = 'for two backslashes before a value, write three';
      return needsPair ? [{ ...range, message: 'these two backslashes are written as one', hint }] : [];
    },
  );
}
