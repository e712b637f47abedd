import { ByText } from '@envlift/workspace';
import type { Piece } from './format.js';

const MOST_PIECES = 1024;
const MOST_SIZES = 64;

interface Known<T> {
  texts: (string | undefined)[];
  result: T;
}

const textOf = (piece: Piece): string | undefined => ('text' in piece ? piece.text : undefined);

/** A cache for what depends on the text of some pieces, and not on their values. */
export class BySkeleton<T> {
  private readonly all = new ByText<T>();
  /**
   * By a template's text, the last one of each size. A template gives the very same strings each time, which are quicker to
   * compare than to join.
   */
  private readonly latest = new ByText<Map<number, Known<T>>>();

  get(pieces: readonly Piece[], compute: () => T): T {
    const ofTemplate = this.latest.get(pieces[0]?.at.source.text ?? '', () => new Map());
    const latest = ofTemplate.get(pieces.length);
    if (latest && pieces.every((piece, index) => textOf(piece) === latest.texts[index])) return latest.result;
    const texts = pieces.map(textOf);
    // A text's length tells it from what follows, whatever is in it.
    const result = this.all.get(
      texts.map((text) => (text === undefined ? '.' : `${text.length}:${text}`)).join(''),
      compute,
    );
    if (pieces.length < MOST_PIECES && ofTemplate.size < MOST_SIZES) ofTemplate.set(pieces.length, { texts, result });
    return result;
  }
}
