import { showValue } from '@envlift/renderer';
import { sameValue, startsWithPath, valueAt, type MapValue } from '@envlift/schema';
import type { Hold } from './received.js';
import { twoWay, type Difference } from './three-way.js';
import { nameOfPath } from './unit-state.js';

const NAMED = 3;

/** The holds whose undone changes these differences would bring back, each with only those changes. */
export function holdsAgainst(holds: readonly Hold[], source: MapValue, differences: readonly Difference[]): Hold[] {
  const incoming = differences.filter(({ verdict }) => verdict === 'take' || verdict === 'conflict');
  return narrow(
    holds,
    ({ path, value }) =>
      sameValue(valueAt(source, path), value) &&
      incoming.some((each) => startsWithPath(each.path, path) || startsWithPath(path, each.path)),
  );
}

/**
 * The holds after a rollback: the earlier ones, less what it brings back, and a new one. Each pair is a content before
 * and after. What was received counts as well as what was there, since a hotfix may have hidden the bad value.
 */
export function holdsAfter(
  earlier: readonly Hold[],
  added: Omit<Hold, 'undone'>,
  pairs: readonly [MapValue, MapValue][],
): Hold[] {
  const undone: Hold['undone'] = [];
  for (const { path, target: value } of pairs.flatMap(([before, after]) => twoWay(before, after))) {
    const known = undone.some(
      (each) => each.path.length === path.length && startsWithPath(each.path, path) && sameValue(each.value, value),
    );
    if (!known) undone.push({ path, value });
  }
  const restored = pairs[0]?.[1];
  return narrow([...earlier, { ...added, undone }], ({ path, value }) => !sameValue(valueAt(restored, path), value));
}

function narrow(holds: readonly Hold[], keep: (change: Hold['undone'][number]) => boolean): Hold[] {
  return holds.map((hold) => ({ ...hold, undone: hold.undone.filter(keep) })).filter(({ undone }) => undone.length > 0);
}

export function describeHolds(holds: readonly Hold[], source: string): string {
  const each = holds.map(({ snapshot, reason, undone }) => {
    const names = undone.slice(0, NAMED).map(({ path, value }) => {
      if (!value) return `the removal of ${nameOfPath(path)}`;
      return path[0] === 'base' ? nameOfPath(path) : `${nameOfPath(path)} = ${showValue(value)}`;
    });
    const more = undone.length > NAMED ? ` and ${undone.length - NAMED} more` : '';
    return `${names.join(', ')}${more}, undone by the rollback of ${snapshot}${reason === undefined ? '' : ` (${reason})`}`;
  });
  return `${source} still has ${each.join('; and ')}`;
}
