import { ByText } from '@envlift/workspace';
import type { Piece } from './format.js';

const MOST_SIZES = 1024;

const textOf = (piece: Piece): string | undefined => ('text' in piece ? piece.text : undefined);

/** A cache for what depends on the text of some pieces, and not on their values. */
export class BySkeleton<T> {
  private readonly all = new ByText<T>();
  /** The last one of each size. A template gives the very same strings each time, which are quicker to compare than to join. */
  private readonly latest = new Map<number, { texts: (string | undefined)[]; result: T }>();

  get(pieces: readonly Piece[], compute: () => T): T {
    const latest = this.latest.get(pieces.length);
    if (latest && pieces.every((piece, index) => textOf(piece) === latest.texts[index])) return latest.result;
    const texts = pieces.map(textOf);
    // A text's length tells it from what follows, whatever is in it.
    const result = this.all.get(
      texts.map((text) => (text === undefined ? '.' : `${text.length}:${text}`)).join(''),
      compute,
    );
    if (pieces.length < MOST_SIZES) this.latest.set(pieces.length, { texts, result });
    return result;
  }
}
