import { closeSync, fstatSync, openSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { remember } from './by-text.js';
import type { EnvliftError } from './problem.js';
import { refusal } from './problems.js';
import { splitPath, type Entry, type FileData, type Store } from './store.js';

export function fileSystemError(verb: 'read' | 'write', path: string, error: unknown): EnvliftError {
  return refusal('file-system', `cannot ${verb} ${path}: ${error instanceof Error ? error.message : String(error)}`, {
    file: path,
    hint: 'check its permissions, and the space left on the disk',
  });
}

export class DiskStore implements Store {
  private readonly listings = new Map<string, Map<string, Entry>>();

  constructor(private readonly root: string) {}

  list(folder: string): ReadonlyMap<string, Entry> {
    return remember(this.listings, folder, () => {
      const entries = new Map<string, Entry>();
      if (folder !== '' && this.kindOf(folder) !== 'folder') return entries;
      try {
        for (const entry of readdirSync(join(this.root, folder), { withFileTypes: true })) {
          if (entry.isFile()) entries.set(entry.name, { kind: 'file' });
          else if (entry.isDirectory()) entries.set(entry.name, { kind: 'folder' });
          else if (entry.isSymbolicLink()) entries.set(entry.name, { kind: 'link' });
        }
      } catch (error) {
        throw fileSystemError('read', folder, error);
      }
      return entries;
    });
  }

  read(path: string, limit: number): FileData | undefined {
    const location = join(this.root, path);
    let descriptor: number | undefined;
    try {
      if (this.kindOf(path) === 'link') return { bytes: readlinkSync(location, 'buffer'), executable: false };
      descriptor = openSync(location, 'r');
      const { size, mode } = fstatSync(descriptor);
      return size > limit ? undefined : { bytes: readFileSync(descriptor), executable: (mode & 0o100) !== 0 };
    } catch (error) {
      throw fileSystemError('read', path, error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  private kindOf(path: string): Entry['kind'] | undefined {
    const [folder, name] = splitPath(path);
    return this.list(folder).get(name)?.kind;
  }
}
