import type { ToolAccess } from './tool-access.js';
import { refusal } from '../problems/problems.js';
import type { Source } from '../problems/source.js';
import { EditedStore } from './edited-store.js';
import { sourceOf, toSource } from './encoding.js';
import type { FileData } from './file-data.js';
import { LITTER } from './litter.js';
import { ObjectIds } from './object-ids.js';
import { idOfPlace, type Trust } from './place-ids.js';
import { circle, Places, type Place } from './places.js';
import { joinPath, splitPath, type Edits, type Entry, type Store } from './store.js';

/** The files of a workspace, read-only: the disk, a commit, or either with edits on top. */
export class Tree {
  private readonly places: Places;

  constructor(
    private readonly store: Store,
    /** Without this, no chart or kustomization in the tree can be rendered. */
    readonly tools?: ToolAccess,
  ) {
    this.places = new Places(store);
  }

  /** If so, the id of a folder may not cover all that was read through it. */
  get hasFollowedLink(): boolean {
    return this.places.hasFollowedLink;
  }

  with(edits: Edits): Tree {
    return edits.size === 0 ? this : new Tree(new EditedStore(this.store, edits), this.tools);
  }

  afresh(): Tree {
    return new Tree(this.store.afresh?.() ?? this.store, this.tools);
  }

  /** Whether `prefetch` does anything, and so whether its paths are worth working out. */
  get batches(): boolean {
    return this.store.prefetch !== undefined;
  }

  prefetch(paths: readonly string[]): void {
    this.store.prefetch?.(paths);
  }

  /** Reads a values file of a folder, if it is there. */
  readAhead(folder: string, stem: string): void {
    const found = this.places.folder(folder);
    if (!found) return;
    this.places
      .listingOf(found)
      .spellings(stem)
      .forEach((name) => {
        const child = this.places.child(found, name, 0);
        if (child?.entry.kind === 'file') this.contentsOf(child, child.path);
      });
  }

  entry(path: string): Entry | undefined {
    return this.places.resolve(path)?.entry;
  }

  /** Quicker than `entry`, for every name of a large folder. */
  isFolderIn(folder: string, name: string): boolean {
    const found = this.places.folder(folder);
    const kind = found && this.places.entriesOf(found).get(name)?.kind;
    return (kind === 'link' ? this.entry(`${folder}/${name}`)?.kind : kind) === 'folder';
  }

  /** The names that a values file has in a folder: mostly one, or none. */
  spellings(folder: string, stem: string): readonly string[] {
    const found = this.places.folder(folder);
    return found ? this.places.listingOf(found).spellings(stem) : [];
  }

  /** The names in a folder, in an order that is the same on every system. */
  list(folder: string): readonly string[] {
    return this.places.namesIn(this.places.resolve(folder));
  }

  /** Every file below a folder, relative to it. */
  files(folder: string): string[] {
    const names: string[] = [];
    const walk = (place: Place, prefix: string, above: readonly Place[]): void => {
      if (above.includes(place)) throw circle(joinPath(folder, prefix.slice(0, -1)));
      for (const name of this.places.namesIn(place)) {
        const child = this.places.child(place, name, 0) as Place;
        if (child.entry.kind === 'folder') walk(child, `${prefix}${name}/`, [...above, place]);
        else names.push(prefix + name);
      }
    };
    const top = this.places.resolve(folder);
    if (top) walk(top, '', []);
    return names;
  }

  /** An empty folder on disk is not in the commit, so it does not count. */
  hasFiles(folder: string): boolean {
    const found = this.places.folder(folder);
    if (!found) return false;
    if (found.entry.id !== undefined) return true;
    const entries = this.places.entriesOf(found);
    const isFile = (name: string): boolean => {
      const entry = entries.get(name);
      return (entry?.kind === 'link' ? this.places.child(found, name, 0)?.entry : entry)?.kind === 'file';
    };
    return this.places.namesIn(found).some(isFile) || this.files(folder).length > 0;
  }

  /** The path of a name in a folder, if that `hasFiles`. It is asked of thousands, and mostly the folder's own listing tells. */
  filledFolderIn(folder: string, name: string): string | undefined {
    const found = this.places.folder(folder);
    const entry = found && this.places.entriesOf(found).get(name);
    if (!found || (!entry && !name.includes('/'))) return undefined;
    // The very string that was looked up is found again quicker than an equal one.
    const path = `${folder}/${name}`;
    return (entry?.kind === 'folder' && entry.id !== undefined) || this.hasFiles(path) ? path : undefined;
  }

  /** A file is read once and kept. Its id must be that of the bytes that were used, though it is edited meanwhile. */
  read(path: string): FileData {
    return this.places.dataOf(this.file(path), path);
  }

  /** A file's text if it is short and plain, and otherwise its bytes. It is what `source` is made from. */
  contents(path: string): string | Buffer {
    return this.contentsOf(this.file(path), path);
  }

  source(path: string): Source {
    return this.sourceOf(this.file(path), path);
  }

  /** The same for a name in a folder, which is quicker to look up than their path. */
  sourceIn(folder: string, name: string): Source {
    const above = this.places.folder(folder);
    const found = above && this.places.child(above, name, 0);
    const isDirect = found?.entry.kind === 'file' && !this.hasFollowedLink;
    return isDirect ? this.sourceOf(found, found.path) : this.source(joinPath(folder, name));
  }

  /** Whether git has been asked about the files on disk. */
  get isVouched(): boolean {
    return this.store.ids !== undefined;
  }

  get ids(): ObjectIds {
    return this.store.ids ?? ObjectIds.SHA1;
  }

  /** What is at a path, as a mode and an id like git's. */
  idOf(path: string, trust: Trust): string {
    const found = this.places.resolve(path);
    return idOfPlace(found, { places: this.places, ids: this.ids, trust });
  }

  /** The same for a name in a folder. */
  idIn(folder: string, name: string, trust: Trust): string {
    const above = this.places.folder(folder);
    const found = above && this.places.child(above, name, 0);
    return idOfPlace(found, { places: this.places, ids: this.ids, trust });
  }

  /** The same for each spelling of a values file. */
  idOfValues(folder: string, stem: string, trust: Trust): string {
    return this.spellings(folder, stem).reduce(
      (all, name) => all + name.slice(stem.length) + this.idIn(folder, name, trust),
      '',
    );
  }

  /** The files and links that really lie at or below a path, for code that replaces them. No link is followed. */
  stored(path: string): Map<string, Entry> {
    return this.storedIn(...splitPath(path));
  }

  /** The same for a name in a folder, which is quicker to look up than their path. */
  storedIn(folder: string, name: string): Map<string, Entry> {
    const found = new Map<string, Entry>();
    const visit = (at: string, entry: Entry): void => {
      if (entry.kind !== 'folder') found.set(at, entry);
      else this.store.list(at).forEach((child, each) => LITTER.test(each) || visit(`${at}/${each}`, child));
    };
    const top = this.storedEntry(folder, name);
    if (top) visit(joinPath(folder, name), top);
    return found;
  }

  /** The names in a folder that may be something else in another tree. Equal ids are skipped unread, but a link's says nothing. */
  namesDifferingFrom(other: Tree, folder: string): string[] {
    const [ours, theirs] = [this, other].map(({ places }) => places.folder(folder));
    if (
      ours?.entry.id !== undefined &&
      ours.entry.id === theirs?.entry.id &&
      this.store.mayHaveLinks?.(ours.path) === false
    )
      return [];
    const none = new Map<string, Entry>();
    const old = ours ? this.places.entriesOf(ours) : none;
    const now = theirs ? other.places.entriesOf(theirs) : none;
    const names: string[] = [];
    for (const [name, { id, kind }] of old)
      if (id === undefined || kind === 'link' || id !== now.get(name)?.id) names.push(name);
    for (const name of now.keys()) if (!old.has(name)) names.push(name);
    return names;
  }

  /** What really lies in a folder under a name. */
  storedEntry(folder: string, name: string): Entry | undefined {
    return this.store.list(folder).get(name);
  }

  /** The contents of something that `stored` gave, whatever its size: an artifact may be larger than any input. */
  readStored(path: string, entry?: Entry): FileData {
    return this.store.read(path, Infinity, entry) as FileData;
  }

  private file(path: string): Place {
    const found = this.places.resolve(path);
    if (found?.entry.kind === 'file') return found;
    throw refusal('file-system', `${path} is not a file`, { file: path, hint: 'rename or remove it' });
  }

  private sourceOf(file: Place, path: string): Source {
    if (file.source?.path === path) return file.source;
    const contents = this.contentsOf(file, path);
    return (file.source = typeof contents === 'string' ? sourceOf(path, contents) : toSource(path, contents));
  }

  private contentsOf(file: Place, path: string): string | Buffer {
    if (!file.data) file.text ??= this.store.readShort?.(file.path);
    return file.text ?? this.places.dataOf(file, path).bytes;
  }
}
