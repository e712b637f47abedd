import { PathSet, refusal, sameValue, valueAt, type Environment, type MapValue } from '@envlift/schema';
import { tenureOf } from '../gates/tenure.js';
import type { Repository } from '../git/repository.js';
import { refine } from '../merge/refine.js';
import { isIncoming, judge, twoWay, type Difference } from '../three-way.js';
import { contentOf, nameOfPath, sourcePathsOf, stateOf, type FullState } from '../unit-state.js';
import { contentAt, pastOf } from './history.js';
import type { Offer } from './offer.js';
import type { PickedCommit } from './origin.js';

export function changedBy({ before, after }: PickedCommit, unit: string): { source: FullState; changes: Difference[] } {
  const source = stateOf(after, unit);
  const changes = twoWay(before && contentOf(stateOf(before, unit)), contentOf(source));
  return { source, changes: changes.filter(({ path }) => path.length > 1) };
}

/** Of what is pending, only what the commit changed, and as that commit left it. */
export async function narrowToCommit(
  repository: Repository,
  offer: Offer,
  commit: PickedCommit,
  { upstream, target }: Record<'upstream' | 'target', Environment>,
): Promise<void> {
  const { source, changes } = changedBy(commit, offer.unit);
  const [then, changed] = [contentOf(source), new PathSet(changes.map(({ path }) => path))];
  const before = commit.before && contentOf(stateOf(commit.before, offer.unit));
  if (upstream.name !== commit.after.name) await requireReached(repository, commit, offer, changes, upstream);
  // Half of a service is of no use: one that has not arrived yet comes whole.
  const arrives = changes.length > 0 && offer.target.files.size === 0;

  const picks = new Map<Difference, Difference>();
  for (const pending of offer.differences.filter(isIncoming)) {
    const { path } = pending;
    if ((!changed.meets(path) && !arrives) || (path[0] === 'base' && target.live)) continue;
    const picked = judge(path, { ...pending, source: valueAt(then, path) });
    if (picked.verdict !== 'keep') picks.set(pending, picked);
  }
  const isNext = ({ path, ancestor }: Difference): boolean =>
    changed.meets(path) && sameValue(valueAt(before, path), ancestor);
  const doubtful = new Set(arrives ? [] : [...picks.keys()].filter((pending) => !isNext(pending)));
  for (const environment of new Map([commit.after, upstream].map((each) => [each.name, each])).values()) {
    for await (const content of doubtful.size === 0
      ? []
      : contentsSince(repository, environment, offer.unit, commit.id)) {
      // What was received is from after this commit, and to pick it would be to go back.
      const wasBrought = (pending: Difference): boolean =>
        environment === commit.after || !sameValue(valueAt(content.previous, pending.path), pending.ancestor);
      for (const pending of doubtful) {
        if (!sameValue(valueAt(content.now, pending.path), pending.ancestor) || !wasBrought(pending)) continue;
        doubtful.delete(pending);
        picks.delete(pending);
        offer.superseded.push(nameOfPath(pending.path));
      }
      if (doubtful.size === 0) break;
    }
  }
  for (const [pending, picked] of picks)
    if (picked.path[0] === 'base' && isIncoming(picked) && !isNext(pending)) offer.earlier.push(picked.path[1] ?? '');
  offer.differences = offer.differences.flatMap((each) => (isIncoming(each) ? (picks.get(each) ?? []) : each));
  offer.source = source;
}

/** What a unit became in each commit after one, on any line of history, and what it was just before. */
async function* contentsSince(
  repository: Repository,
  environment: Environment,
  unit: string,
  since: string,
): AsyncGenerator<{ now: MapValue; readonly previous: MapValue | undefined }> {
  const { name } = environment;
  for await (const { id, parent } of pastOf(repository, sourcePathsOf(environment, unit), {
    since,
    everyLine: 'with-merges',
  })) {
    const now = contentAt(repository, id, name, unit);
    if (now)
      yield {
        now,
        get previous() {
          return parent === undefined ? undefined : contentAt(repository, parent, name, unit);
        },
      };
  }
}

/** A stage may pass on only what it has had, and has not taken back. A later version of a file has the change if merging it in changes nothing. */
async function requireReached(
  repository: Repository,
  commit: PickedCommit,
  { unit, source: current }: Offer,
  changes: readonly Difference[],
  upstream: Environment,
): Promise<void> {
  const content = contentOf(current);
  const differences = changes
    .map(({ path, target, source }) => judge(path, { ancestor: target, source, target: valueAt(content, path) }))
    .filter(({ verdict }) => verdict !== 'agree');
  const merge = { unit, ancestor: current, source: stateOf(commit.after, unit), target: current, differences };
  const lacking = (await refine(merge, { repository, source: commit.after, target: upstream })).filter(
    ({ verdict, merged, target }) => verdict !== 'take' || !sameValue(merged?.source.value, target) || !merged,
  );
  const [first] = lacking;
  if (!first) return;
  const tenure = await tenureOf(repository, repository.at.head, upstream, { unit, changes: lacking }, commit.id);
  if (tenure && !tenure.rolledBack) return;
  const what = `the change of ${commit.id.slice(0, 7)} to ${nameOfPath(first.path)} of ${unit}`;
  throw refusal(
    'not-reached',
    tenure ? `${upstream.name} has taken back ${what}` : `${upstream.name} has never had ${what}`,
    {
      service: unit,
      hint: `promote it to ${upstream.name} first; or skip that stage, with --from=${commit.after.name} --reason=...`,
    },
  );
}
