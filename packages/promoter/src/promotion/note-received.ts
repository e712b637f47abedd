import { isKit } from '@envlift/schema';
import { withoutAccepted } from '../holds/after-rollback.js';
import { describeRollback } from '../holds/describe-hold.js';
import type { HoldBook } from '../holds/hold-book.js';
import type { Hold, Holds } from '../holds/hold.js';
import { Output } from '../holds/output.js';
import { upstreamIn, writeReceived } from '../received.js';
import type { Choice } from './choose.js';
import { successorsOf } from './lookalike.js';
import type { Offer } from './offer.js';
import { advance, type Taking } from './take-offer.js';

interface Judged {
  offers: readonly Offer[];
  book: HoldBook;
  standing: ReadonlySet<Hold>;
}

/** Adds to each unit's edits what it has now received, and what has become of its holds. */
export function noteReceived(
  { origin, draft, options }: Choice,
  chosen: readonly Taking[],
  { offers, book, standing }: Judged,
): void {
  if (!origin.source) return;
  const target = draft.before;
  const isWhole = !origin.sideways && origin.keys.length === 0 && !origin.commit;
  const after = book.isEmpty ? target : draft.after().with(new Map(chosen.flatMap(({ edits }) => [...edits])));
  // What was held against a service is remembered under its new name too.
  const inherited = new Map<string, Hold[]>();
  for (const old of offers.filter(({ unit }) => book.of(unit).holds.length + book.of(unit).ended.length > 0)) {
    const { holds, ended } = book.of(old.unit);
    for (const { unit } of successorsOf(old, offers))
      inherited.set(
        unit,
        [...holds, ...ended].filter(({ effects }) => effects),
      );
  }
  for (const { offer, matters, edits } of chosen.filter((each) => !each.offer.absence)) {
    const { unit, received, source, differences } = offer;
    let holds: Holds = book.units().includes(unit) ? book.of(unit) : received;
    const ending = isWhole ? holds.holds.filter((hold) => options.releaseHold === true || !standing.has(hold)) : [];
    // One that was stored as written is remembered by what it came to.
    const recalled = (book.recalled.get(unit) ?? [])
      .filter(({ of }) => isWhole && !standing.has(of))
      .map(({ hold }) => hold);
    const remembered = [
      ...ending.filter(({ effects }) => effects && !isKit(unit)),
      ...recalled,
      ...(inherited.get(unit) ?? []),
    ];
    holds = {
      holds: holds.holds.filter((hold) => !ending.includes(hold)),
      ended: [...holds.ended, ...remembered.map((hold) => ({ ...hold, undone: [] }))],
    };
    if (holds.ended.length > 0 && (matters || ending.length > 0))
      holds.ended = withoutAccepted({ holds: [], ended: holds.ended }, after, unit, Output.rendered(after, unit)).ended;
    if (ending.length > 0) draft.plan(unit).ended = [...new Set(ending.map(describeRollback))].join('; and ');

    // A sideways pick is not noted as received. That is what makes it a hotfix.
    const seen = origin.sideways ? [] : differences.filter(({ verdict }) => verdict !== 'keep');
    if (!matters && seen.length === 0 && ending.length === 0) continue;
    const next = advance(received, source, target.live ? seen.filter(({ path }) => path[0] !== 'base') : seen);
    const last = matters ? { action: 'promote' as const, from: origin.label, reason: options.reason } : undefined;
    const upstream = origin.sideways ? upstreamIn(received, target) : target.from;
    writeReceived(target, unit, { ...next, ...holds, upstream, last }, edits);
  }
}
