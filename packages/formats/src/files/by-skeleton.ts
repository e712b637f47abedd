import { keyOfText } from '@envlift/workspace';
import type { Piece } from './format.js';

const BUDGET = 32 * 1024 * 1024;
/** Roughly what a fork weighs beside its text. */
const FORK_BYTES = 256;

/** The skeletons that have begun with the same pieces. */
class Fork<T> {
  afterSlot: Fork<T> | undefined;
  afterText: Map<string, Fork<T>> | undefined;
  /** Of the skeleton that ends here. */
  result: T | undefined;
}

/**
 * A cache for pure functions of a skeleton. A result is found piece by piece, so no skeleton is spelt out to look for it.
 * It starts afresh when it is full, so that a long-lived process does not grow.
 */
export class BySkeleton<T> {
  private first = new Fork<T>();
  private size = 0;

  get(pieces: readonly Piece[], compute: () => T): T {
    if (this.size > BUDGET) {
      this.first = new Fork();
      this.size = 0;
    }
    let fork = this.first;
    for (const piece of pieces)
      fork = 'text' in piece ? this.after(fork, piece.text) : (fork.afterSlot ??= this.newFork(''));
    return (fork.result ??= compute());
  }

  private after(fork: Fork<T>, text: string): Fork<T> {
    const key = keyOfText(text);
    let next = fork.afterText?.get(key);
    if (!next) (fork.afterText ??= new Map()).set(key, (next = this.newFork(text)));
    return next;
  }

  private newFork(text: string): Fork<T> {
    this.size += FORK_BYTES + text.length;
    return new Fork();
  }
}
