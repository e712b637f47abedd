import {
  lstatSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  rmdirSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileSystemError } from './disk-store.js';
import { refusal } from './problems.js';
import { splitPath, type Edits } from './store.js';

/** Writes all the edits or none of them. Returns a function that puts the old files back. */
export function writeEdits(root: string, edits: Edits): () => void {
  const steps: (() => void)[] = [];
  const undo = (): void => {
    for (const step of steps.splice(0).reverse()) step();
  };
  refuseLinkedFolders(root, edits);

  // Removals go first: a file may take the place of a folder, or a folder that of a file.
  const ordered = [...edits].sort(([, a], [, b]) => Number(a !== null) - Number(b !== null));
  for (const [path, data] of ordered) {
    try {
      const restore = remove(root, path);
      if (restore) steps.push(restore);
      if (data) {
        makeFolder(root, path);
        steps.push(() => {
          rmSync(join(root, path), { force: true });
          pruneFolders(root, path);
        });
        writeFileSync(join(root, path), data.bytes, { mode: data.executable ? 0o777 : 0o666 });
      } else pruneFolders(root, path);
    } catch (error) {
      undo();
      throw fileSystemError('write', path, error);
    }
  }
  return undo;
}

function refuseLinkedFolders(root: string, edits: Edits): void {
  const seen = new Set<string>(['']);
  for (const path of edits.keys()) {
    for (let [folder] = splitPath(path); !seen.has(folder); [folder] = splitPath(folder)) {
      seen.add(folder);
      if (edits.get(folder) !== null && isLink(join(root, folder))) {
        throw refusal('unsafe-link', `${folder} is a symbolic link, and envlift does not write through one`, {
          file: folder,
          hint: 'replace it with a real folder',
        });
      }
    }
  }
}

function isLink(location: string): boolean {
  try {
    return lstatSync(location, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  } catch {
    // A file stands where one of its folders will be.
    return false;
  }
}

function remove(root: string, path: string): (() => void) | undefined {
  const location = join(root, path);
  const stats = lstatSync(location, { throwIfNoEntry: false });
  if (!stats) return undefined;
  const link = stats.isSymbolicLink();
  const old = link ? readlinkSync(location, 'buffer') : readFileSync(location);
  rmSync(location);
  return () => {
    makeFolder(root, path);
    if (link) symlinkSync(old, location);
    else writeFileSync(location, old, { mode: stats.mode });
  };
}

function makeFolder(root: string, path: string): void {
  mkdirSync(join(root, splitPath(path)[0]), { recursive: true });
}

/** Git has no empty folders, so none is left behind. */
function pruneFolders(root: string, path: string): void {
  try {
    for (let [folder] = splitPath(path); folder !== ''; [folder] = splitPath(folder)) rmdirSync(join(root, folder));
  } catch {
    // The first folder that still has something in it ends the climb.
  }
}
