import { isUtf8 } from 'node:buffer';
import { parseDocuments, Problems, type Value } from '@envlift/schema';
import type { FileChange } from '../results.js';
import { compareLines } from './compare-lines.js';
import { compareDocuments } from './compare-values.js';

/** What changed in an artifact: by meaning where it can be read as data, and by lines where not. */
export function compareFiles(file: string, before: Buffer | undefined, after: Buffer | undefined): FileChange {
  if (!before || !after) return { file, outcome: after ? 'added' : 'removed' };
  const [old, now] = [textOf(before), textOf(after)];
  if (old === undefined || now === undefined) return { file, outcome: 'changed' };
  const [from, to] = [documentsOf(file, old), documentsOf(file, now)];
  const values = from && to ? compareDocuments(from, to) : [];
  return { file, outcome: 'changed', ...(values.length > 0 ? { values } : { lines: compareLines(old, now) }) };
}

export function textOf(bytes: Buffer): string | undefined {
  return isUtf8(bytes) && !bytes.includes(0) ? bytes.toString() : undefined;
}

function documentsOf(path: string, text: string): Value[] | undefined {
  return /\.(ya?ml|json)$/i.test(path) ? new Problems().attempt(() => parseDocuments({ path, text })) : undefined;
}
