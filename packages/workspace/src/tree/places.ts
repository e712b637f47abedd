import { posix, win32 } from 'node:path';
import { pathOf, staysInPlace, whereIs } from '../paths.js';
import { LIMITS, pastLimit } from '../problems/limits.js';
import { refusal } from '../problems/problems.js';
import type { Source } from '../problems/source.js';
import type { FileData } from './file-data.js';
import { Listing } from './listing.js';
import { joinPath, splitPath, type Entry, type Store } from './store.js';

const MOST_LINKS = 40;

/** A file or a folder where it really lies, with whatever has been read of it. */
export class Place {
  listing: Listing | undefined;
  children: Map<string, Place> | undefined;
  data: FileData | undefined;
  text: string | undefined;
  source: Source | undefined;
  /** Its id as it was read, which may not be its id in git. */
  readId: string | undefined;

  constructor(
    readonly path: string,
    readonly entry: Entry,
  ) {}
}

/** Finds where a path really lies. Links are followed here and not by the system, so that they read alike in every store and never lead outside. */
export class Places {
  hasFollowedLink = false;
  private readonly byPath = new Map([['', new Place('', { kind: 'folder' })]]);

  constructor(private readonly store: Store) {}

  resolve(path: string, links = 0): Place | undefined {
    const known = this.byPath.get(path);
    if (known) return known;
    const slash = path.lastIndexOf('/');
    const parent = this.resolve(slash === -1 ? '' : path.slice(0, slash), links);
    const found = parent?.entry.kind === 'folder' ? this.child(parent, path.slice(slash + 1), links) : undefined;
    if (found) this.byPath.set(path, found);
    return found;
  }

  child(folder: Place, name: string, links: number): Place | undefined {
    let found = folder.children?.get(name);
    const entry = found ? undefined : this.entriesOf(folder).get(name);
    if (!entry) return found;
    const real = joinPath(folder.path, name);
    found = entry.kind === 'link' ? this.follow(real, links) : new Place(real, entry);
    (folder.children ??= new Map()).set(name, found);
    return found;
  }

  folder(path: string): Place | undefined {
    const found = this.resolve(path);
    return found?.entry.kind === 'folder' ? found : undefined;
  }

  entriesOf(folder: Place): ReadonlyMap<string, Entry> {
    return this.listingOf(folder).entries;
  }

  listingOf(folder: Place): Listing {
    return (folder.listing ??= Listing.of(this.store.list(folder.path)));
  }

  namesIn(folder: Place | undefined): readonly string[] {
    return folder?.entry.kind === 'folder' ? this.listingOf(folder).names : [];
  }

  dataOf(file: Place, path: string): FileData {
    file.data ??= this.store.read(file.path, LIMITS.fileBytes, file.entry);
    if (!file.data) throw pastLimit('fileBytes', path, { file: path });
    return file.data;
  }

  private follow(link: string, links: number): Place {
    if (links > MOST_LINKS) throw circle(link);
    this.hasFollowedLink = true;
    const target = (this.store.read(link, Infinity) as FileData).bytes.toString();
    const path = posix.join(splitPath(link)[0], target.replaceAll('\\', '/')).replace(/\/$/, '');
    const outside = win32.isAbsolute(target) || path === '..' || path.startsWith('../');
    const found = outside || path.split('/').includes('.git') ? undefined : this.resolve(path, links + 1);
    const { environment: name, layer } = whereIs(found?.path ?? '');
    if (
      name !== undefined &&
      layer !== undefined &&
      !staysInPlace(found?.path ?? '') &&
      whereIs(link).environment !== name
    ) {
      throw refusal(
        'unsafe-link',
        `${link} is a symbolic link into ${pathOf({ name })}/, so a promotion there would change it too`,
        { file: link, hint: 'copy the file' },
      );
    }
    if (found) return found;
    throw refusal('unsafe-link', `${link} is a symbolic link to ${outside ? 'outside' : 'nothing in'} the workspace`, {
      file: link,
      hint: 'link to a file of the workspace by a relative path, or copy the file in',
    });
  }
}

export const circle = (path: string): Error =>
  refusal('cycle', `${path} is a symbolic link that leads back to itself`, { file: path, hint: 'remove the link' });
