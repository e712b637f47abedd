import { closeSync, fstatSync, openSync, readdirSync, readlinkSync, readSync, type Dirent } from 'node:fs';
import type { EnvliftError } from '../problems/problem.js';
import { refusal } from '../problems/problems.js';
import type { FileData } from './file-data.js';
import { splitPath, type Entry, type Store } from './store.js';

const FILE: Entry = { kind: 'file' };
const FOLDER: Entry = { kind: 'folder' };
const LINK: Entry = { kind: 'link' };
const NOTHING: ReadonlyMap<string, Entry> = new Map();

/** Undefined for a socket or a device. */
function entryOf(found: Dirent): Entry | undefined {
  if (found.isFile()) return FILE;
  if (found.isDirectory()) return FOLDER;
  return found.isSymbolicLink() ? LINK : undefined;
}

const SCRATCH = Buffer.allocUnsafeSlow(64 * 1024);
const NOT_PLAIN = /[\0\uFEFF\uFFFD]/;

export function fileSystemError(verb: 'read' | 'write', path: string, error: unknown): EnvliftError {
  return refusal('file-system', `cannot ${verb} ${path}: ${error instanceof Error ? error.message : String(error)}`, {
    file: path,
    hint: 'check its permissions, and the space left on the disk',
  });
}

export class DiskStore implements Store {
  private readonly listings = new Map<string, ReadonlyMap<string, Entry>>();
  private latest = NOTHING;

  constructor(private readonly root: string) {}

  afresh(): DiskStore {
    return new DiskStore(this.root);
  }

  list(folder: string): ReadonlyMap<string, Entry> {
    let entries = this.listings.get(folder);
    if (entries) return entries;
    entries = folder === '' || this.entryAt(folder) === FOLDER ? this.readFolder(folder) : NOTHING;
    this.listings.set(folder, entries);
    return entries;
  }

  read(path: string, limit: number, entry = this.entryAt(path)): FileData | undefined {
    const location = `${this.root}/${path}`;
    let descriptor: number | undefined;
    try {
      if (entry?.kind === 'link') return { bytes: readlinkSync(location, 'buffer'), executable: false };
      descriptor = openSync(location, 'r');
      const { size, mode } = fstatSync(descriptor);
      if (size > limit) return undefined;
      // readFileSync would ask for the size again, and there are tens of thousands of files.
      const bytes = Buffer.allocUnsafe(size);
      let length = 0;
      let more = size;
      while (length < size && more > 0) length += more = readSync(descriptor, bytes, length, size - length, length);
      return { bytes: length < size ? bytes.subarray(0, length) : bytes, executable: (mode & 0o100) !== 0 };
    } catch (error) {
      throw fileSystemError('read', path, error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  readShort(path: string): string | undefined {
    let descriptor: number | undefined;
    try {
      descriptor = openSync(`${this.root}/${path}`, 'r');
      const length = readSync(descriptor, SCRATCH, 0, SCRATCH.length, 0);
      // A network's file system may give a part, but only ever of whole blocks.
      const text = length % 512 === 0 ? undefined : SCRATCH.toString('utf8', 0, length);
      return text === undefined || NOT_PLAIN.test(text) ? undefined : text;
    } catch (error) {
      throw fileSystemError('read', path, error);
    } finally {
      if (descriptor !== undefined) closeSync(descriptor);
    }
  }

  /** Most services' folders hold the same names. One listing then serves them all, and so does what is worked out from it. */
  private readFolder(folder: string): ReadonlyMap<string, Entry> {
    let found: Dirent[];
    try {
      found = readdirSync(`${this.root}/${folder}`, { withFileTypes: true }).filter(entryOf);
    } catch (error) {
      throw fileSystemError('read', folder, error);
    }
    const { latest } = this;
    if (found.length === latest.size && found.every((each) => latest.get(each.name) === entryOf(each))) return latest;
    const entries = new Map<string, Entry>();
    for (const each of found) entries.set(each.name, entryOf(each) as Entry);
    return (this.latest = entries);
  }

  private entryAt(path: string): Entry | undefined {
    const [folder, name] = splitPath(path);
    return this.list(folder).get(name);
  }
}
