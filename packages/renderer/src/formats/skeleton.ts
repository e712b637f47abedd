import { lineEnd, lineStart, refusal, type Span } from '@envlift/schema';
import type { Piece, Slot } from './format.js';

const FIRST_PRIVATE_CHARACTER = 0xe000;

/** A fault found in a skeleton's text. It has no template, since skeletons are shared. */
export interface Fault {
  message: string;
  offset: number;
  hint: string;
}

/**
 * A template's output with a marker where each value will go. It can be parsed before any value has had the
 * chance to change its structure, and most services give the same one, so that it is parsed once.
 */
export class Skeleton {
  readonly slots: Slot[] = [];
  readonly marker: string;
  readonly text: string;

  constructor(
    private readonly pieces: readonly Piece[],
    width = 1,
  ) {
    const parts = [''];
    for (const piece of pieces) {
      if ('text' in piece) parts.push(`${parts.pop() ?? ''}${piece.text}`);
      else {
        this.slots.push(piece);
        parts.push('');
      }
    }
    let code = FIRST_PRIVATE_CHARACTER;
    while (parts.some((part) => part.includes(String.fromCharCode(code)))) code++;
    this.marker = String.fromCharCode(code).repeat(width);
    this.text = parts.join(this.marker);
  }

  /** What an analysis of this skeleton is cached by. */
  get key(): string {
    return this.marker + this.text;
  }

  invalid(format: string, { message, offset, hint }: Fault): Error {
    let slot = this.text.slice(0, lineStart(this.text, offset)).split(this.marker).length - 1;
    const line = this.text
      .slice(lineStart(this.text, offset), lineEnd(this.text, offset))
      .replaceAll(this.marker, () => `{{${this.slots[slot++]?.name ?? ''}}}`);
    return refusal('invalid-output', `the output is not valid ${format}: ${message.replaceAll(this.marker, '…')}`, {
      at: this.originOf(offset),
      details: [`it renders as: ${line.slice(0, 200)}`],
      hint,
    });
  }

  /** The place in a template that wrote a place in the skeleton. */
  private originOf(offset: number): Span | undefined {
    let start = 0;
    for (const piece of this.pieces) {
      const length = 'text' in piece ? piece.text.length : this.marker.length;
      if (offset >= start + length && piece !== this.pieces.at(-1)) {
        start += length;
        continue;
      }
      const { source, start: first, end } = piece.at;
      if (!('text' in piece) || !source.text.startsWith(piece.text, first)) return piece.at;
      const at = Math.max(first, Math.min(first + offset - start, end - 1));
      return { source, start: at, end: at + 1 };
    }
    return undefined;
  }
}

/** Notes the keys of each map as they are written, so that no value can repeat, and so replace, another key. */
export class WrittenKeys {
  private readonly seen = new Map<ReadonlySet<string>, Set<string>>();

  add(fixedKeys: ReadonlySet<string>, key: string, slot: Slot | undefined): void {
    const seen = this.seen.get(fixedKeys) ?? new Set<string>();
    if (fixedKeys.has(key) || seen.has(key)) {
      throw refusal('invalid-output', `the key "${key}" would be written twice in one map`, {
        at: slot?.at,
        hint: 'rename the key in the values, or remove the other from the template',
      });
    }
    this.seen.set(fixedKeys, seen.add(key));
  }
}
