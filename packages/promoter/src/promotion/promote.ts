import { Inspection } from '@envlift/renderer';
import {
  isKit,
  listOf,
  Problems,
  refusal,
  selectUnits,
  serviceOfFile,
  servicesFor,
  splitPath,
  TEMPLATES,
  isWithin,
} from '@envlift/schema';
import { Draft, ENVIRONMENT_FILE } from '../draft.js';
import type { Repository } from '../git/repository.js';
import { parseSkipped } from '../gates/gates.js';
import { release, type Release } from '../release.js';
import type { PromoteOptions, ReleaseResult } from '../results.js';
import { meanwhile, readAhead } from '../read-ahead.js';
import { unitsKnownTo } from '../unit-state.js';
import { reportOffer, warnOfPicks, withLocalHint } from './advice.js';
import { chooseTakings } from './choose.js';
import { guardHotfixes } from './hotfix-effects.js';
import { alters, kitsOf } from './kit-changes.js';
import { guardLocalValues } from './local-values.js';
import { resolveOrigin } from './origin.js';
import { passGates } from './pass-gates.js';
import { requireCommitted, requireCurrent } from './preconditions.js';
import type { Taking } from './take-offer.js';

/** Picks what changed upstream into an environment, in one commit with one snapshot. */
export async function promote(options: PromoteOptions): Promise<ReleaseResult> {
  if (options.withShared && options.withoutShared) {
    throw refusal('usage', '--with-shared and --without-shared contradict each other', { hint: 'give one of them' });
  }
  if (options.releaseHold && options.reason === undefined) {
    throw refusal('usage', '--release-hold needs a reason', { hint: 'add --reason="why it is safe now"' });
  }
  return release(options, (repository, problems) => planPromotion(repository, options, problems));
}

async function planPromotion(repository: Repository, options: PromoteOptions, problems: Problems): Promise<Release> {
  const target = repository.workspace().environment(options.to);
  const skipped = parseSkipped(options.skipGate, options.reason).filter(
    (gate) => target.stage.gates[gate] !== undefined,
  );
  const origin = await resolveOrigin(repository, target, options);
  const local = await meanwhile(requireCommitted(repository, origin, target, options.withLocal ?? false), () => {
    readAhead([target, origin.source ?? []].flat(), listOf(options.service));
  });
  const known = [...new Set([target, origin.source ?? []].flat().flatMap(unitsKnownTo))].sort();
  const selected = selectUnits(listOf(options.service), () => known);
  if (origin.source && !origin.isSnapshot) requireCurrent(origin.source, selected);

  const draft = new Draft(target);
  draft.add(local);
  const choice = { repository, origin, draft, options, problems };
  const takings = await chooseTakings(choice, selected ?? known, selected !== undefined);
  for (const taking of takings) {
    reportOffer(taking, choice);
    draft.add(taking.edits);
    draft.note(taking.offer.unit, taking.changes);
  }
  if (origin.commit && takings.every(({ matters }) => !matters) && problems.all.length + draft.held().length === 0) {
    problems.warn('not-picked', `${origin.commit.id.slice(0, 7)} has no change that waits for ${target.name}`, {
      hint: 'it may have been promoted already; local files never travel',
    });
  }
  problems.throwIfFailed();

  if (takings.some(({ matters }) => matters)) {
    const touched = [...local.keys()].map((path) =>
      isWithin(path, `${target.folder}/local`) ? serviceOfFile(splitPath(path)[1]) : ENVIRONMENT_FILE,
    );
    await finishDraft(
      options.dryRun ? undefined : repository.at.root,
      draft,
      takings,
      selected,
      touched.filter((name) => name !== undefined),
      problems,
    );
    const after = draft.after();
    const step = { before: target, after, source: origin.source, settled: options.withLocal ?? false };
    guardLocalValues(step, takings, problems);
    guardHotfixes(step, takings, options.prefer === 'source', problems);
    problems.throwIfFailed();
    for (const taking of takings) warnOfPicks(taking, origin, after, problems);
    warnOfHeldUsers(draft, takings, problems);
    await passGates(repository, draft, takings, { ...options, skipped }, problems);
  } else draft.abandon();
  return {
    plan: {
      action: 'promote',
      environment: target.name,
      source: origin.label,
      reason: options.reason,
      skipped: skipped.length > 0 ? skipped : undefined,
      services: draft.finish(),
    },
    edits: draft.edits,
    lineage: { action: 'promote', skipped: skipped.length > 0 ? skipped : undefined },
    selected,
    variant: [...listOf(options.key), origin.commit?.id.slice(0, 12) ?? [], options.from ?? []].flat(),
    adopted: [...local.keys()],
  };
}

/** Renders and validates the target as it would be: all of it, or what a narrowed promotion can have changed. */
async function finishDraft(
  /** Where validators run. A dry run starts no program. */
  root: string | undefined,
  draft: Draft,
  takings: readonly Taking[],
  selected: readonly string[] | undefined,
  locals: readonly string[],
  problems: Problems,
): Promise<void> {
  const after = draft.after();
  const changed = takings.filter(({ matters }) => matters).map(({ offer }) => offer.unit);
  const whole = !selected || locals.includes(ENVIRONMENT_FILE);
  const faults = new Problems();
  const inspection = new Inspection(faults);
  const services = whole
    ? undefined
    : servicesFor(after, [...selected.filter((unit) => !isKit(unit)), ...changed, ...locals]);
  draft.add(inspection.render(after, services).edits);
  if ([...draft.edits.keys()].some((path) => isWithin(path, TEMPLATES))) {
    for (const other of after.workspace.environments().filter(({ live, name }) => live && name !== after.name)) {
      draft.add(inspection.render(other, servicesFor(other, changed)).edits);
    }
  }
  inspection.finish(after.workspace);
  if (root !== undefined) await inspection.runValidators(root);
  const gone = changed.filter((unit) => after.unitFolder(unit) === undefined);
  for (const name of new Set([...locals, ...gone])) draft.noteLocal(name, after, faults);
  for (const fault of faults.all) problems.add(withLocalHint(fault, after));
  problems.throwIfFailed();
}

/** A kit is shared, so a change to it reaches even a service whose own changes are held. */
function warnOfHeldUsers(draft: Draft, takings: readonly Taking[], problems: Problems): void {
  const kits = takings.filter(({ offer, matters }) => matters && isKit(offer.unit));
  for (const service of draft.held().filter((unit) => !isKit(unit))) {
    const used = kits.filter(({ offer }) => kitsOf(service, [draft.before]).includes(offer.unit));
    if (!alters(draft.before, new Map(used.flatMap(({ edits }) => [...edits])), service)) continue;
    problems.warn('shared-change', `${service} is held, and a change to a kit that it uses still alters its output`, {
      service,
      hint: 'to leave the kit pending too, name the other services with --service and add --without-shared',
    });
  }
}
