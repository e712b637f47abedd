import { KnownSecrets } from '@envlift/renderer';
import { isKit, remember, servicesFor, type Edits, type Environment } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { kitsOf } from '../promotion/kit-changes.js';
import { arrives, successorsOf } from '../promotion/lookalike.js';
import { offerFor, type Offer } from '../promotion/offer.js';
import type { Origin } from '../promotion/origin.js';
import { editsOfSource } from '../promotion/take-offer.js';
import { cameByRollback } from '../rollback/came-by-rollback.js';
import { vanishedFrom } from '../rollback/reverts.js';
import { isIncoming } from '../three-way.js';
import { unitsKnownTo } from '../unit-state.js';
import { stillWritten } from './as-written.js';
import { describeHold, describeRollback, nameEffects, nameWritten } from './describe-hold.js';
import { bringsBack, hasEffect, type Effect } from './effects.js';
import { HoldBook } from './hold-book.js';
import type { Hold } from './hold.js';
import { Output } from './output.js';

export interface Judgement {
  /** Why each unit that would bring something back must stay behind. */
  held: Map<string, string>;
  standing: Set<Hold>;
}

/** What some offers would do to one service. */
interface Trial {
  service: string;
  offers: Offer[];
  /** The name that it would go by. */
  renamedTo?: string;
}

const FETCH_HISTORY = 'git fetch --unshallow';
const hasIncoming = ({ differences }: Offer): boolean => differences.some(isIncoming);

/** Says which units a promotion must leave out, by trying it in memory and looking for what a rollback undid. */
export class HoldJudge {
  private readonly present = new Map<string, Output>();
  private readonly edits = new Map<Offer, Edits>();

  private constructor(
    private readonly repository: Repository | undefined,
    private readonly target: Environment,
    readonly book: HoldBook,
  ) {}

  /** `going` are the units that may be promoted. A kit among them reaches services that have no offer. */
  static async of(
    repository: Repository | undefined,
    target: Environment,
    offers: readonly Offer[],
    going: readonly string[],
  ): Promise<HoldJudge> {
    const moving = offers.filter(({ differences }) => differences.some(({ verdict }) => verdict !== 'keep'));
    const kits = moving.filter(({ unit }) => isKit(unit) && going.includes(unit)).map(({ unit }) => unit);
    const reached = moving.some(({ unit }) => isKit(unit)) ? going.filter((unit) => !isKit(unit)) : [];
    const holding = offers.filter(
      ({ received, source }) => received.holds.length > 0 || (received.ended.length > 0 && source.files.size === 0),
    );
    // One that arrives may be, under another name, one whose arrival was reverted and has left no file.
    const vanished = repository && offers.some(arrives) ? await vanishedFrom(repository, target) : [];
    const watched = new Set([
      ...vanished,
      ...(kits.length > 0 ? unitsKnownTo(target).filter((unit) => target.unitFolder(unit) === undefined) : []),
      ...[...moving, ...holding].map(({ unit }) => unit),
      ...reached,
      ...servicesFor(target, kits),
    ]);
    target.tree.prefetch([...watched].map((unit) => `${target.folder}/received/${unit}.yaml`));
    const book = await HoldBook.read(repository, target, [...watched]);
    await book.recall(repository, target, watched);
    return new HoldJudge(repository, target, book);
  }

  async against(all: readonly Offer[], origin: Origin): Promise<Judgement> {
    const { book, target } = this;
    const offers = new Map(all.filter(hasIncoming).map((offer) => [offer.unit, offer]));
    const [reasons, standing] = [new Map<string, Set<string>>(), new Set<Hold>()];
    const secretsOf = KnownSecrets.in([target, origin.source ?? []].flat());
    const hold = (unit: string, cause: Hold | undefined, why: string): void => {
      const own = remember(reasons, unit, () => new Set<string>());
      // A kit may bring the same thing back to a thousand services.
      if (!isKit(unit) || own.size === 0) own.add(why);
      if (cause) standing.add(cause);
    };
    const holdAsWritten = (offer: Offer, cause: Hold): void => {
      const names = stillWritten(cause, offer).map((change) => nameWritten(change, secretsOf(offer.unit)));
      if (names.length > 0) hold(offer.unit, cause, `still has ${describeHold(cause, names)}`);
    };

    for (const offer of offers.values()) {
      if (book.unseenRevert !== undefined)
        hold(
          offer.unit,
          undefined,
          `may have what git revert undid in ${book.unseenRevert}; ${FETCH_HISTORY} would tell`,
        );
      for (const cause of book.of(offer.unit).holds.filter(({ effects }) => !effects)) {
        holdAsWritten(offer, cause);
        if (standing.has(cause) || !book.beyondRecall.has(cause)) continue;
        hold(offer.unit, cause, `may still have what ${describeRollback(cause)} undid; ${FETCH_HISTORY} would tell`);
      }
    }

    // A kit is judged by its services. One that is neither here nor on offer cannot be tried.
    const untried = book
      .units()
      .filter((unit) => !isKit(unit) && !offers.has(unit) && target.unitFolder(unit) === undefined);
    const inDoubt = new Set(untried.flatMap((unit) => book.of(unit).holds.map(({ snapshot }) => snapshot)));
    for (const offer of [...offers.values()].filter(({ unit }) => isKit(unit)))
      for (const cause of book.of(offer.unit).holds.filter(({ snapshot }) => inDoubt.has(snapshot)))
        holdAsWritten(offer, cause);

    for (const trial of book.units().flatMap((unit) => this.trialsOf(unit, offers, origin))) {
      const { service } = trial;
      const [now, then] = [this.now(service), this.try(trial, trial.offers, origin)];
      const { holds, ended } = book.of(service);
      const recalled = (book.recalled.get(service) ?? []).filter(
        ({ of }) => !standing.has(of) || trial.offers.length > 1,
      );
      const causes = [...[...holds, ...ended].map((each) => ({ of: each, hold: each })), ...recalled];
      for (const { of, hold: cause } of causes) {
        const back = cause.effects?.filter((effect) => bringsBack(now, then, effect)) ?? [];
        if (back.length === 0) continue;
        const how = ended.includes(cause) ? await this.howItReturned(trial, back, origin) : 'still has';
        if (how === undefined) continue;
        const what = describeHold(cause, nameEffects(back, now, then, secretsOf(trial.renamedTo ?? service)));
        for (const { unit } of [...this.culprits(trial, back, origin), ...this.kitsBehind(trial, back, origin)])
          hold(unit, of, `${how} ${what}${unit === service ? '' : `, for ${service}`}`);
      }
      // What does not render cannot be judged by its artifacts.
      for (const offer of then.isWhole ? [] : trial.offers)
        for (const cause of book.of(offer.unit).holds.filter((each) => !standing.has(each)))
          holdAsWritten(offer, cause);
    }
    // A service that was renamed must not go while its new name is kept out.
    const keptOut = [...offers.values()].filter(({ unit }) => reasons.has(unit));
    for (const offer of keptOut.length > 0 ? offers.values() : []) {
      const [waiting] = successorsOf(offer, keptOut);
      if (waiting && !reasons.has(offer.unit))
        hold(offer.unit, undefined, `seems to have renamed it to ${waiting.unit}, which is held`);
    }
    const held = Array.from(reasons, ([unit, own]) => [unit, `${origin.label} ${[...own].join('; and ')}`] as const);
    return { held: new Map(held), standing };
  }

  private trialsOf(service: string, offers: ReadonlyMap<string, Offer>, origin: Origin): Trial[] {
    const { source } = origin;
    if (isKit(service)) return [];
    const offersFor = (name: string): Offer[] =>
      [...kitsOf(name, [source, this.target]), name].flatMap((unit) => offers.get(unit) ?? []);
    const own = offers.get(service);
    const renamedTo = ({ unit }: Offer): Trial => ({ service, renamedTo: unit, offers: offersFor(unit) });
    const isNowhere = [source, this.target].every((each) => each?.unitFolder(service) === undefined);
    const renames = isNowhere
      ? [...offers.values()]
          .filter(arrives)
          .map(renamedTo)
          .filter((trial) => this.isKnownAgain(trial, origin))
      : (own ? successorsOf(own, [...offers.values()]) : []).map(renamedTo);
    return [{ service, offers: offersFor(service) }, ...renames].filter((trial) => trial.offers.length > 0);
  }

  /**
   * A service whose arrival was rolled back has no files here to be known by. It is known by what it did: by most of
   * that, or by anything that no other service does.
   */
  private isKnownAgain(trial: Trial, origin: Origin): boolean {
    const { holds, ended } = this.book.of(trial.service);
    const [now, then] = [this.now(trial.service), this.try(trial, trial.offers, origin)];
    const staying = this.target.services().filter((each) => origin.source?.unitFolder(each) !== undefined);
    const isItsOwn = (effect: Effect): boolean => !staying.some((other) => hasEffect(this.now(other), effect));
    return [...holds, ...ended].some(({ effects = [] }) => {
      const back = effects.filter((effect) => bringsBack(now, then, effect));
      return 2 * back.length > effects.length || back.some(isItsOwn);
    });
  }

  private now(service: string): Output {
    return remember(this.present, service, () => Output.rendered(this.target, service));
  }

  private try({ service, renamedTo = service }: Trial, offers: readonly Offer[], origin: Origin): Output {
    const edits = offers.flatMap((offer) => [
      ...remember(this.edits, offer, () => editsOfSource(offer, origin, this.target)),
    ]);
    return Output.rendered(this.target.with(new Map(edits)), renamedTo);
  }

  private returns(trial: Trial, offers: readonly Offer[], effects: readonly Effect[], origin: Origin): boolean {
    const then = this.try(trial, offers, origin);
    return effects.some((effect) => bringsBack(this.now(trial.service), then, effect));
  }

  /** The units that bring something back by themselves. If it takes several, those that it cannot do without. */
  private culprits(trial: Trial, effects: readonly Effect[], origin: Origin): Offer[] {
    const { offers, service, renamedTo } = trial;
    if (renamedTo !== undefined)
      return [...offers.filter(({ unit }) => unit === renamedTo), { unit: service } as Offer];
    if (offers.length === 1) return offers;
    const alone = offers.filter((offer) => this.returns(trial, [offer], effects, origin));
    if (alone.length > 0) return alone;
    const needed = offers.filter(
      (offer) =>
        !this.returns(
          trial,
          offers.filter((other) => other !== offer),
          effects,
          origin,
        ),
    );
    const own = needed.filter(({ unit }) => unit === service);
    return own.length > 0 ? own : needed.length > 0 ? needed : offers;
  }

  /** A kit that was rolled back with a service that is not here would otherwise go free, and reach the others. */
  private kitsBehind(trial: Trial, effects: readonly Effect[], origin: Origin): Offer[] {
    const { offers, service, renamedTo = service } = trial;
    if (this.target.unitFolder(renamedTo) !== undefined) return [];
    const kits = offers.filter(({ unit }) => isKit(unit) && this.book.of(unit).holds.length > 0);
    return kits.filter((kit) => {
      const without = this.try(
        trial,
        offers.filter((other) => other !== kit),
        origin,
      );
      return !effects.every((effect) => bringsBack(this.now(service), without, effect));
    });
  }

  /** Undefined if someone upstream made the change again, which an ended hold allows. */
  private async howItReturned(trial: Trial, effects: readonly Effect[], origin: Origin): Promise<string | undefined> {
    const { repository, target } = this;
    if (origin.isSnapshot || origin.sideways || origin.commit || !origin.source) return 'has';
    const units = [...kitsOf(trial.service, [origin.source, target]), trial.renamedTo ?? trial.service];
    const had = async (source: Environment): Promise<boolean> => {
      const then = { ...origin, source, keys: [] };
      const offers = [];
      for (const unit of units) offers.push(await offerFor(undefined, then, target, unit));
      return this.returns(trial, offers.filter(hasIncoming), effects, then);
    };
    const answer = repository ? await cameByRollback(repository, origin.source, units, had) : 'unknown';
    if (answer === 'no') return undefined;
    return answer === 'yes' ? 'was rolled back onto' : `may have been rolled back (${FETCH_HISTORY} would tell) onto`;
  }
}
