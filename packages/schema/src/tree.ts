import { posix, win32 } from 'node:path';
import { remember } from './by-text.js';
import { EditedStore } from './edited-store.js';
import { toSource } from './encoding.js';
import { LIMITS, pastLimit } from './limits.js';
import { refusal } from './problems.js';
import type { Source } from './source.js';
import { joinPath, splitPath, type Edits, type Entry, type FileData, type Store } from './store.js';

/** What file managers and editors leave behind. Git usually ignores it, so it must not change the output. */
const LITTER = /^(\.DS_Store|Thumbs\.db|desktop\.ini|\..+\.sw[a-p]|\.#.+|.+~)$/;
const MOST_LINKS = 40;

export const isLitter = (path: string): boolean => LITTER.test(splitPath(path)[1]);

interface Resolved {
  path: string;
  entry: Entry;
}

/**
 * The files of a workspace, read-only: the disk, a commit, or either with edits on top.
 * Links are followed here and not by the system, so that they read alike in all three and never lead outside.
 */
export class Tree {
  private readonly resolved = new Map<string, Resolved | undefined>();
  private readonly listings = new Map<string, string[]>();

  constructor(private readonly store: Store) {}

  with(edits: Edits): Tree {
    return edits.size === 0 ? this : new Tree(new EditedStore(this.store, edits));
  }

  prefetch(paths: readonly string[]): void {
    this.store.prefetch?.(paths);
  }

  entry(path: string): Entry | undefined {
    return this.resolve(path)?.entry;
  }

  /** The names in a folder, in an order that is the same on every system. */
  list(folder: string): readonly string[] {
    return remember(this.listings, folder, () => {
      const found = this.resolve(folder);
      if (found?.entry.kind !== 'folder') return [];
      return [...this.store.list(found.path).keys()].filter((name) => !LITTER.test(name)).sort();
    });
  }

  /** Every file below a folder, relative to it. */
  files(folder: string, above: readonly string[] = []): string[] {
    const real = this.resolve(folder)?.path;
    if (real === undefined) return [];
    if (above.includes(real)) throw this.circle(folder);
    return this.list(folder).flatMap((name) => {
      const path = joinPath(folder, name);
      if (this.entry(path)?.kind !== 'folder') return [name];
      return this.files(path, [...above, real]).map((file) => `${name}/${file}`);
    });
  }

  read(path: string): FileData {
    const found = this.resolve(path);
    if (found?.entry.kind !== 'file') {
      throw refusal('file-system', `${path} is not a file`, { file: path, hint: 'rename or remove it' });
    }
    const data = this.store.read(found.path, LIMITS.fileBytes);
    if (!data) throw pastLimit('fileBytes', path, { file: path });
    return data;
  }

  source(path: string): Source {
    return toSource(path, this.read(path).bytes);
  }

  /** The files and links that really lie at or below a path, for code that replaces them. No link is followed. */
  stored(path: string): Map<string, Entry> {
    const found = new Map<string, Entry>();
    const visit = (at: string, entry: Entry | undefined): void => {
      if (entry?.kind === 'folder') {
        for (const [name, child] of this.store.list(at)) if (!LITTER.test(name)) visit(`${at}/${name}`, child);
      } else if (entry) found.set(at, entry);
    };
    const [folder, name] = splitPath(path);
    visit(path, this.store.list(folder).get(name));
    return found;
  }

  /** The contents of something that `stored` gave, whatever its size: an artifact may be larger than any input. */
  readStored(path: string): FileData {
    return this.store.read(path, Infinity) as FileData;
  }

  private resolve(path: string, links = 0): Resolved | undefined {
    if (path === '') return { path, entry: { kind: 'folder' } };
    return remember(this.resolved, path, () => {
      const [folder, name] = splitPath(path);
      const parent = this.resolve(folder, links);
      const entry = parent?.entry.kind === 'folder' ? this.store.list(parent.path).get(name) : undefined;
      if (!parent || !entry) return undefined;
      const real = joinPath(parent.path, name);
      return entry.kind === 'link' ? this.follow(real, links) : { path: real, entry };
    });
  }

  private follow(link: string, links: number): Resolved {
    if (links > MOST_LINKS) throw this.circle(link);
    const target = this.readStored(link).bytes.toString();
    const path = posix.join(splitPath(link)[0], target.replaceAll('\\', '/')).replace(/\/$/, '');
    const outside = win32.isAbsolute(target) || path === '..' || path.startsWith('../');
    const found = outside || path.split('/').includes('.git') ? undefined : this.resolve(path, links + 1);
    const [, theirs] = /^(environments\/[^/]+\/)(overlays|base|received|rendered)\b/.exec(found?.path ?? '') ?? [];
    if (theirs !== undefined && !link.startsWith(theirs)) {
      throw refusal(
        'unsafe-link',
        `${link} is a symbolic link into ${theirs}, so a promotion there would change it too`,
        { file: link, hint: 'copy the file' },
      );
    }
    if (found) return found;
    throw refusal('unsafe-link', `${link} is a symbolic link to ${outside ? 'outside' : 'nothing in'} the workspace`, {
      file: link,
      hint: 'link to a file of the workspace by a relative path, or copy the file in',
    });
  }

  private circle(path: string): Error {
    return refusal('cycle', `${path} is a symbolic link that leads back to itself`, {
      file: path,
      hint: 'remove the link',
    });
  }
}
