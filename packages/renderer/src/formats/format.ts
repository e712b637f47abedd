import { isCollection, kindOf, placeOf, refusal, scalarText, type Span, type Value } from '@envlift/schema';

/** Text that goes into the output as it is: the template's own, or a `{{{verbatim}}}` value. */
export interface Literal {
  text: string;
  at: Span;
}

/** A value that is yet to be spelt for the place where it stands. */
export interface Slot {
  value: Value;
  /** The expression, as the template has it. */
  name: string;
  at: Span;
}

export type Piece = Literal | Slot;

/** Writes what a template made, so that a reader of the format gets every slot's value back. */
export type Format = (pieces: readonly Piece[]) => string;

export function unwritable({ name, at, value }: Slot, why: string, hint: string): Error {
  const details = value.at && [`it is set at ${placeOf(value.at)}`];
  return refusal('unwritable-value', `"${name}" ${why}`, { at, details, hint });
}

/** A value as a part of some text. */
export function textOf(slot: Slot): string {
  const { value, name } = slot;
  if (!isCollection(value) && value.kind !== 'null') return scalarText(value);
  const hint =
    value.kind === 'null'
      ? `set it, or write {{default ${name} ""}}`
      : `write {{json ${name}}} or {{yaml ${name}}}, or loop with #each`;
  throw unwritable(slot, `is ${kindOf(value)}, and cannot be written as text`, hint);
}

/** Puts slots into the gaps between literal parts, taking one slot for each gap. */
export function interleave(parts: readonly string[], slots: readonly Slot[], spell: (slot: Slot) => string): string {
  let text = parts[0] ?? '';
  for (const [index, slot] of slots.entries()) text += spell(slot) + (parts[index + 1] ?? '');
  return text;
}
