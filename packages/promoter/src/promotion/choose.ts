import { isKit, listOf, type Edits, type Problems } from '@envlift/schema';
import { advance } from '@envlift/schema/progress';
import type { Draft } from '../draft.js';
import type { Repository } from '../git/repository.js';
import { HoldJudge, type Judgement } from '../holds/judge.js';
import type { PromoteOptions } from '../results.js';
import { prefetchUnits, unitsKnownTo } from '../unit-state.js';
import { requireKnownKeys } from './advice.js';
import { alters, breaks, kitsOf } from './kit-changes.js';
import { arrives } from './lookalike.js';
import { noteReceived } from './note-received.js';
import { offerFor, type Offer } from './offer.js';
import { isPlain, upstreamOf, type Origin } from './origin.js';
import { editsOfSource, takeOffer, type Taking } from './take-offer.js';

const RELEASE_HOLD = 'mend it upstream, or promote it as it is with --release-hold --reason=...';

export interface Choice {
  repository: Repository | undefined;
  origin: Origin;
  draft: Draft;
  options: PromoteOptions;
  problems: Problems;
}

/** Every unit that was looked at: those that were asked for, and the kits of those that `--service` leaves out. */
interface Field {
  all: Taking[];
  leftOut: string[];
  /** Services that upstream no longer has, and that were not asked for. One that arrives may be one of them, renamed. */
  departing: Offer[];
  kitsBy: Map<string, string[]>;
  narrowed: boolean;
}

/** A unit that stays behind, and what to say of it. */
interface Stop {
  unit: string;
  code: 'held' | 'shared-change';
  why: string;
  hint: string;
}

/** Decides which units go: those asked for, less what is held, and the kits that they need if that is asked too. */
export async function chooseTakings(choice: Choice, units: readonly string[], narrowed: boolean): Promise<Taking[]> {
  const { repository, origin, draft, options, problems } = choice;
  const field = await survey(choice, units, narrowed);
  const offers = [...field.all.map(({ offer }) => offer), ...field.departing];
  const going = options.withShared ? [...units, ...field.leftOut] : units;
  const judge = await HoldJudge.of(repository, draft.after(), offers, going);
  const own = await judge.against(offers, origin);
  const upstream = isPlain(origin) || judge.book.isEmpty ? own : await judgeUpstream(choice, judge, offers);

  // A key or a commit is part of what upstream has, and a held service waits whole.
  const isPart = !origin.sideways && !origin.isSnapshot;
  const reasons = new Map(options.releaseHold ? [] : [...(isPart ? upstream.held : []), ...own.held]);
  let { chosen, stops } = select(choice, field, reasons);
  // What is left is a mix of its own, and may bring back what the whole did not.
  while (!options.releaseHold && !judge.book.isEmpty && chosen.length < field.all.length) {
    const { held } = await judge.against(
      chosen.map(({ offer }) => offer),
      origin,
    );
    const added = [...held].filter(([unit]) => !reasons.has(unit));
    if (added.length === 0) break;
    for (const [unit, why] of added) reasons.set(unit, why);
    ({ chosen, stops } = select(choice, field, reasons));
  }

  for (const { unit, code, why, hint } of stops) {
    if (code === 'held') draft.plan(unit).held = why;
    if (code !== 'held') problems.error(code, why, { service: unit, hint });
    else if (listOf(options.service).includes(unit))
      problems.error(code, `${unit} is held: ${why}`, { service: unit, hint });
  }
  noteReceived(choice, chosen, { offers, book: judge.book, standing: upstream.standing });
  return chosen;
}

async function survey(choice: Choice, units: readonly string[], narrowed: boolean): Promise<Field> {
  const { repository, origin, draft, options } = choice;
  const target = draft.before;
  prefetchUnits([origin.source, target, origin.commit?.before, origin.commit?.after], units);
  const kitsBy = new Map(
    units.filter((unit) => !isKit(unit)).map((service) => [service, kitsOf(service, [origin.source, target])]),
  );
  const leftOut = narrowed ? [...new Set([...kitsBy.values()].flat())].filter((kit) => !units.includes(kit)) : [];
  prefetchUnits([origin.source, target], leftOut);

  const all: Taking[] = [];
  for (const unit of [...units, ...leftOut]) {
    advance(`Comparing ${target.name}`, all.length, units.length + leftOut.length);
    all.push(takeOffer(await offerFor(repository, origin, target, unit), origin, target, options.prefer));
  }
  requireKnownKeys(
    origin.keys,
    all.map(({ offer }) => offer),
  );
  const departing: Offer[] = [];
  if (narrowed && all.some(({ offer }) => arrives(offer))) {
    const gone = unitsKnownTo(target).filter(
      (each) => !isKit(each) && origin.source?.unitFolder(each) === undefined && !units.includes(each),
    );
    for (const unit of gone)
      departing.push(await offerFor(undefined, { ...upstreamOf(target), removing: gone }, target, unit));
  }
  return { all, leftOut, departing, kitsBy, narrowed };
}

/** A hold ends when upstream, as it is now, has moved on. A part of it, an older snapshot or another environment cannot end one. */
async function judgeUpstream(
  { repository, draft }: Choice,
  judge: HoldJudge,
  offers: readonly Offer[],
): Promise<Judgement> {
  const [origin, whole] = [upstreamOf(draft.before), [] as Offer[]];
  for (const { unit } of offers) whole.push(await offerFor(repository, origin, draft.before, unit));
  return judge.against(whole, origin);
}

function select(
  { origin, draft, options }: Choice,
  field: Field,
  held: ReadonlyMap<string, string>,
): { chosen: Taking[]; stops: Stop[] } {
  const { all, leftOut, kitsBy, narrowed } = field;
  const [target, reasons] = [draft.before, new Map(held)];
  // A kit is shared, so it waits for a held service that it would break.
  const kits = all.filter(({ offer, matters }) => matters && isKit(offer.unit));
  for (const service of [...held.keys()].filter((each) => target.renders(each))) {
    for (const { offer, edits } of kits.filter((each) => kitsBy.get(service)?.includes(each.offer.unit))) {
      if (!reasons.has(offer.unit) && breaks(draft.after(), edits, service))
        reasons.set(offer.unit, `it would break ${service}, which is held`);
    }
  }
  const isHeld = ({ offer }: Taking): boolean => reasons.has(offer.unit);
  const asked = all.filter(({ offer }) => options.withShared === true || !leftOut.includes(offer.unit));
  const stops = asked
    .filter(isHeld)
    .map(({ offer: { unit } }): Stop => ({ unit, code: 'held', why: reasons.get(unit) ?? '', hint: RELEASE_HOLD }));
  const free = asked.filter((each) => !isHeld(each));
  const behind = kits.filter((each) => !free.includes(each));
  if (behind.length === 0 || options.withoutShared) return { chosen: free, stops };

  // No service goes without a kit change that it was tried with upstream, even one that conflicts here.
  const without = draft.after().with(new Map(free.flatMap(({ edits }) => [...edits])));
  const tried = new Map(behind.map((kit) => [kit, editsOfSource(kit.offer, origin, target)]));
  const chosen = free.filter(({ offer: { unit }, matters }) => {
    const missed = behind.filter(({ offer }) => kitsBy.get(unit)?.includes(offer.unit));
    const missedHeld = missed.filter(isHeld);
    const edits: Edits = new Map(missed.flatMap((kit) => [...(tried.get(kit) ?? [])]));
    if ((!matters && missedHeld.length === missed.length && !narrowed) || !alters(without, edits, unit)) return true;
    const names = (takings: Taking[]): string => takings.map(({ offer }) => offer.unit).join(' and ');
    stops.push(
      missedHeld.length > 0
        ? {
            unit,
            code: 'held',
            why: `it uses ${names(missedHeld)}, which is held: ${missedHeld.map(({ offer }) => reasons.get(offer.unit)).join('; ')}`,
            hint: `promote it without the kit with --without-shared; or, for the kit, ${RELEASE_HOLD}`,
          }
        : {
            unit,
            code: 'shared-change',
            why: `${unit} was tried in ${origin.label} with a change to ${names(missed)}, which --service leaves out`,
            hint: '--with-shared takes the kit too, for every service that uses it; --without-shared leaves it pending',
          },
    );
    return false;
  });
  return { chosen, stops };
}
