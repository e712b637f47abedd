import { decode, EMPTY_MAP, encodeLike, type Edits, type KeyPath, type Workspace } from '@envlift/schema';
import { align } from '@envlift/renderer';
import type { Sides } from '../three-way.js';
import { editLists, type ListEdit } from './edit-lists.js';
import { pickKeys, type ValuesText } from './pick-keys.js';

/** An overlay, a local file or an `environment.yaml`. One that does not exist is empty, and has no bytes. */
export interface ValuesFile extends ValuesText {
  bytes?: Buffer;
}

export function readValuesFile(workspace: Workspace, stem: string): ValuesFile {
  const path = workspace.findValues(stem);
  if (path === undefined) return noFile(`${stem}.yaml`);
  const { tree } = workspace;
  return {
    path,
    text: tree.source(path).text,
    values: workspace.values(stem) ?? EMPTY_MAP,
    bytes: tree.read(path).bytes,
  };
}

export function noFile(path: string): ValuesFile {
  return { path, text: '', values: EMPTY_MAP };
}

/**
 * Picks keys into the target's file, which keeps its encoding and line ends. A new file is spelt as the source's is.
 * `lists` are edited item by item, and not replaced.
 */
export function pickIntoFile(
  { ancestor, source, target }: Sides<ValuesFile>,
  paths: readonly KeyPath[],
  edits: Edits,
  lists: readonly ListEdit[] = [],
): void {
  if (paths.length + lists.length === 0) return;
  const ending = /\.\w+$/;
  const path = target.bytes ? target.path : target.path.replace(ending, ending.exec(source.path)?.[0] ?? '.yaml');
  const picked = paths.length === 0 ? target.text : pickKeys({ ancestor, source, target: { ...target, path } }, paths);
  const text = editLists({ path, text: picked }, lists);
  if (/^\s*(\{\}\s*)?$/.test(text) && !source.bytes) edits.set(path, null);
  else edits.set(path, { bytes: target.bytes ? savedLike(target.bytes, text) : Buffer.from(text), executable: false });
}

export function savedLike(original: Buffer, text: string): Buffer {
  const old = decode('', original);
  const usual = /\r\n?|\n/.exec(old)?.[0] ?? '\n';
  if (!old.includes('\r')) return encodeLike(original, text);
  // Line by line, since a file that several editors have saved has both kinds of line end.
  const lines = old.match(/[^\r\n]*(?:\r\n?|\n)|[^\r\n]+/g) ?? [];
  const plain = lines.map((line) => line.replace(/\r\n?$/, '\n'));
  const wanted = text.split(/(?<=\n)/);
  let [result, done] = ['', 0];
  for (const { oldStart, oldEnd, newStart, newEnd } of align(plain, wanted)) {
    result += lines.slice(done, oldStart).join('') + wanted.slice(newStart, newEnd).join('').replaceAll('\n', usual);
    done = oldEnd;
  }
  return encodeLike(original, result + lines.slice(done).join(''));
}
