import { remember } from '../by-text.js';
import type { FileData } from './file-data.js';
import { joinPath, splitPath, type Edits, type Entry, type Store } from './store.js';

/** Another store as it would be after some edits. */
export class EditedStore implements Store {
  readonly prefetch: Store['prefetch'];
  private readonly edits: Edits;
  private readonly touched = new Map<string, Set<string>>();
  /** The folders that an edit puts a file in. They are known to be there without a copy of their listing. */
  private readonly filled = new Set<string>();
  private readonly listings = new Map<string, Map<string, Entry>>();

  constructor(
    private readonly under: Store,
    edits: Edits,
  ) {
    this.edits = new Map(edits);
    this.prefetch = under.prefetch?.bind(under);
    for (const [file, data] of edits) {
      for (let path = file; path !== '';) {
        const [folder, name] = splitPath(path);
        remember(this.touched, folder, () => new Set<string>()).add(name);
        if (data) this.filled.add(folder);
        path = folder;
      }
    }
  }

  list(folder: string): ReadonlyMap<string, Entry> {
    const names = this.touched.get(folder);
    if (!names) return this.under.list(folder);
    return remember(this.listings, folder, () => {
      const entries = new Map(this.under.list(folder));
      for (const name of names) {
        const path = joinPath(folder, name);
        if (this.edits.get(path)) entries.set(name, { kind: 'file' });
        else if (this.filled.has(path) || (this.touched.has(path) && this.list(path).size > 0))
          entries.set(name, { kind: 'folder' });
        else entries.delete(name);
      }
      return entries;
    });
  }

  mayHaveLinks(folder: string): boolean {
    return this.under.mayHaveLinks?.(folder) ?? true;
  }

  read(path: string, limit: number, entry?: Entry): FileData | undefined {
    const edited = this.edits.get(path);
    if (!edited) return this.under.read(path, limit, entry);
    return edited.bytes.length > limit ? undefined : edited;
  }
}
