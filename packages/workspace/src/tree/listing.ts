import { VALUES_ENDINGS } from '../paths.js';
import { LITTER } from './litter.js';
import type { Entry } from './store.js';

const NONE: readonly string[] = [];
const known = new WeakMap<ReadonlyMap<string, Entry>, Listing>();

/** What a folder holds. Folders that a store lists alike share one. */
export class Listing {
  private sorted: string[] | undefined;
  private endings: string[] | undefined;

  private constructor(readonly entries: ReadonlyMap<string, Entry>) {}

  static of(entries: ReadonlyMap<string, Entry>): Listing {
    let listing = known.get(entries);
    if (!listing) known.set(entries, (listing = new Listing(entries)));
    return listing;
  }

  /** Without litter, and in an order that is the same on every system. */
  get names(): readonly string[] {
    return (this.sorted ??= [...this.entries.keys()].filter((name) => !LITTER.test(name)).sort());
  }

  /** The names that a values file has here: mostly one, or none. */
  spellings(stem: string): readonly string[] {
    // A folder of thousands mostly has one ending, and the others need not be looked for.
    this.endings ??= VALUES_ENDINGS.filter((ending) => this.hasEnding(ending));
    let found = NONE;
    this.endings.forEach((ending) => {
      const name = stem + ending;
      if (this.entries.has(name)) found = found === NONE ? [name] : [...found, name];
    });
    return found;
  }

  private hasEnding(ending: string): boolean {
    for (const name of this.entries.keys()) if (name.endsWith(ending)) return true;
    return false;
  }
}
