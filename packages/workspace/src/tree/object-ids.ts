import { hash } from 'node:crypto';
import { remember } from '../by-text.js';
import type { FileData } from './file-data.js';

export interface TreeItem {
  name: string;
  mode: string;
  id: string;
}

export const FOLDER_MODE = '40000';
export const modeOf = (executable: boolean): string => (executable ? '100755' : '100644');

/** A name's bytes, one to a character, which sort as git sorts them. */
export const rawName = (name: string): string => (/^[ -~]*$/.test(name) ? name : Buffer.from(name).toString('latin1'));

/** Git sorts by bytes, and a folder as if its name ended in a slash. */
const sortKeyOf = ({ name, mode }: TreeItem): string => rawName(name) + (mode === FOLDER_MODE ? '/' : '');
const inGitsOrder = (a: TreeItem, b: TreeItem): number => (sortKeyOf(a) < sortKeyOf(b) ? -1 : 1);

const withSizeOf = (size: number, { name, mode, id }: TreeItem): number =>
  size + mode.length + Buffer.byteLength(name) + id.length / 2 + 2;

/** Git's ids, worked out without git. */
export class ObjectIds {
  static readonly SHA1 = new ObjectIds('sha1');

  private constructor(private readonly algorithm: 'sha1' | 'sha256') {}

  /** Those of the repository that has this id. */
  static like(id: string): ObjectIds {
    return id.length === 64 ? new ObjectIds('sha256') : ObjectIds.SHA1;
  }

  blob(contents: string | Buffer): string {
    if (typeof contents === 'string') return hash(this.algorithm, `blob ${Buffer.byteLength(contents)}\0${contents}`);
    const header = `blob ${contents.length}\0`;
    const bytes = Buffer.allocUnsafe(header.length + contents.length);
    bytes.set(contents, bytes.write(header, 'latin1'));
    return hash(this.algorithm, bytes);
  }

  tree(items: readonly TreeItem[]): string {
    const sorted = items.length < 2 ? items : items.toSorted(inGitsOrder);
    const size = sorted.reduce(withSizeOf, 0);
    const header = `tree ${size}\0`;
    const bytes = Buffer.allocUnsafe(header.length + size);
    let end = bytes.write(header);
    sorted.forEach(({ name, mode, id }) => {
      end += bytes.write(`${mode} ${name}\0`, end);
      end += bytes.write(id, end, 'hex');
    });
    return hash(this.algorithm, bytes);
  }

  /** The tree of some files, by their paths in it. */
  ofFiles(files: ReadonlyMap<string, FileData>): string {
    const items: TreeItem[] = [];
    let folders: Map<string, Map<string, FileData>> | undefined;
    files.forEach((data, path) => {
      const slash = path.indexOf('/');
      if (slash === -1) items.push({ name: path, mode: modeOf(data.executable), id: this.blob(data.bytes) });
      else {
        folders ??= new Map();
        remember(folders, path.slice(0, slash), () => new Map<string, FileData>()).set(path.slice(slash + 1), data);
      }
    });
    folders?.forEach((below, name) => items.push({ name, mode: FOLDER_MODE, id: this.ofFiles(below) }));
    return this.tree(items);
  }
}
