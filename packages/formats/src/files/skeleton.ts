import { lineEnd, lineStart, refusal, type Span } from '@envlift/workspace';
import { BySkeleton } from './by-skeleton.js';
import type { Format, Piece, Slot } from './format.js';
import { WrittenKeys } from './written-keys.js';

const FIRST_PRIVATE_CHARACTER = 0xe000;

/** What a format throws at a skeleton that does not parse. It names no template, since skeletons are shared. */
export class Fault extends Error {
  constructor(
    message: string,
    readonly offset: number,
    readonly hint: string,
  ) {
    super(message);
  }
}

/** A stretch of a skeleton, and how to write it given a slot for each of its markers. */
export interface Site {
  start: number;
  end: number;
  write: (slots: [Slot, ...Slot[]], keys: WrittenKeys) => string;
}

/** All that a format has to provide: where the markers of a skeleton stand, in order. */
export interface Syntax {
  name: string;
  markerWidth?: number;
  sites(text: string, marker: string): Site[];
}

/** A site, with the text between it and the one before. */
interface Step {
  before: string;
  slots: number;
  write: Site['write'];
}

/** How to write any output that has some skeleton. */
interface Plan {
  steps: Step[];
  rest: string;
}

export function formatFrom(syntax: Syntax): Format {
  const analyse = ({ text, blank, marker }: Skeleton): Plan | Fault => {
    try {
      let offset = 0;
      const steps = syntax.sites(text, marker).map(({ start, end, write }): Step => {
        const before = blank.slice(offset, start);
        offset = end;
        return { before, slots: countOf(marker, text.slice(start, end)), write };
      });
      return { steps, rest: blank.slice(offset) };
    } catch (error) {
      if (error instanceof Fault) return error;
      throw error;
    }
  };
  const plans = new BySkeleton<Plan | Fault>();
  return (pieces) => {
    const skeleton = (): Skeleton => new Skeleton(pieces, syntax.markerWidth);
    const plan = plans.get(pieces, () => analyse(skeleton()));
    if (plan instanceof Fault) throw skeleton().invalid(syntax.name, plan);
    return write(plan, pieces);
  };
}

function write({ steps, rest }: Plan, pieces: readonly Piece[]): string {
  const keys = new WrittenKeys();
  let next = 0;
  const nextSlot = (): Slot => {
    while ('text' in (pieces[next] as Piece)) next++;
    return pieces[next++] as Slot;
  };
  let output = '';
  for (const step of steps) {
    const slots = step.slots === 0 ? [] : [nextSlot()];
    while (slots.length < step.slots) slots.push(nextSlot());
    output += step.before + step.write(slots as [Slot], keys);
  }
  return output + rest;
}

function countOf(marker: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(marker); at !== -1; at = text.indexOf(marker, at + marker.length)) count++;
  return count;
}

/**
 * A template's output with a marker where each value will go. It can be parsed before any value has had the
 * chance to change its structure, and most services give the same one, so that it is parsed once.
 */
class Skeleton {
  readonly slots: Slot[] = [];
  readonly marker: string;
  readonly text: string;
  /** With spaces for markers. A part of `text` would take two bytes for each character, and so would all the output. */
  readonly blank: string;

  constructor(
    private readonly pieces: readonly Piece[],
    width = 1,
  ) {
    const parts: string[] = [];
    let last = '';
    for (const piece of pieces) {
      if ('text' in piece) last += piece.text;
      else {
        this.slots.push(piece);
        parts.push(last);
        last = '';
      }
    }
    // A template reads the same whether or not its editor ended the last line.
    parts.push(last.endsWith('\n') ? last : `${last}\n`);
    let code = FIRST_PRIVATE_CHARACTER;
    while (parts.some((part) => part.includes(String.fromCharCode(code)))) code++;
    this.marker = String.fromCharCode(code).repeat(width);
    this.text = parts.join(this.marker);
    this.blank = parts.join(' '.repeat(width));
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
