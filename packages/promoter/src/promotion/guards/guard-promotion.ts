import { isKit, kitsOf, type Problems } from '@envlift/workspace';
import { alters } from '../../holds/kit-changes.js';
import type { Draft } from '../../snapshots/release/draft.js';
import { warnOfVersion } from '../../state/kit-copies.js';
import type { Promotion } from '../merge/add-merges.js';
import { editsOfMerges, type Merge } from '../merge/merge-unit.js';
import { guardHotfixes } from './hotfixes.js';
import { guardComingAndGoing, guardLocalFiles } from './local-files.js';
import { guardLocalKeys } from './local-keys.js';
import { reachedBy, underNewNames, type Step } from './step.js';
import { warnOfPicks } from './warn-of-picks.js';

/** Refuses what would lose a local value or a hotfix. Then warns of what will not do what it seems to. */
export function guardPromotion(promotion: Promotion, problems: Problems): void {
  const { selection, draft, merges } = promotion;
  guardWhatStays(promotion, problems);
  problems.throwIfFailed();
  const after = draft.after();
  for (const merge of merges) warnOfPicks(merge, selection, after, problems);
  warnOfHeldUsers(draft, merges, problems);
}

/** Promise 3: no local value, local file or hotfix loses its effect in silence. */
export function guardWhatStays(
  { selection, draft, merges }: Promotion,
  problems: Problems,
  { runsTools = true } = {},
): void {
  const { source, target, localEdits, prefer } = selection;
  const step: Step = {
    before: underNewNames(target, merges),
    after: draft.after(),
    source,
    merges,
    isWithLocal: localEdits !== undefined,
    sourceWins: prefer === 'source',
    runsTools,
  };
  guardComingAndGoing(step, problems);
  // The first promotion brings nothing but new keys.
  for (const reached of target.hasUnits() ? reachedBy(step) : []) {
    if (!step.after.renders(reached.service)) continue;
    guardLocalKeys(step, reached, problems);
    guardLocalFiles(step, reached, problems);
  }
  guardHotfixes(step, problems);
}

/** A kit is shared, so a change to it reaches even a service whose own changes are held. */
function warnOfHeldUsers(draft: Draft, merges: readonly Merge[], problems: Problems): void {
  const kits = merges.filter(({ comparison, needsCommit }) => needsCommit && isKit(comparison.unit));
  for (const service of draft.held().filter((unit) => !isKit(unit))) {
    const used = kits.filter(({ comparison }) => kitsOf(service, [draft.before]).includes(comparison.unit));
    if (!alters(draft.before, editsOfMerges(used), service)) continue;
    problems.warn('shared-change', `${service} is held, and a change to a kit that it uses still alters its output`, {
      service,
      hint: 'to leave the kit pending too, name the other services with --service and add --without-shared',
    });
    warnOfVersion(`${service} would have kept its kits`, service, problems);
  }
}
