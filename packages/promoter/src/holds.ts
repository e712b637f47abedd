import { showValue } from '@envlift/renderer';
import { sameValue, startsWithPath, valueAt, type MapValue, type Value } from '@envlift/schema';
import { hasHunk } from './hunks.js';
import type { Hold } from './received.js';
import { twoWay, type Difference } from './three-way.js';
import { contentOf, nameOfPath, type FullState } from './unit-state.js';

const NAMED = 3;

/** The holds whose undone changes a merge would bring back, each with only those changes. */
export function holdsAgainst(holds: readonly Hold[], source: FullState, differences: readonly Difference[]): Hold[] {
  if (holds.length === 0) return [];
  const incoming = differences.filter(({ verdict }) => verdict === 'take' || verdict === 'conflict');
  const content = contentOf(source);
  return narrow(holds, ({ path, value, hunks }) => {
    const difference = incoming.find((each) => startsWithPath(each.path, path) || startsWithPath(path, each.path));
    if (!difference) return false;
    const offered = valueAt(content, path);
    if (sameValue(offered, value)) return true;
    // A file or a list that was edited elsewhere still carries the change.
    const file = hunks && source.files.get(path[1] ?? '');
    if (file) return hasHunk(file.read().bytes, hunks);
    const has = (list: Value | undefined, item: Value): boolean =>
      list?.kind === 'list' && list.items.some((each) => sameValue(each, item));
    return value?.kind === 'list' && value.items.some((item) => has(offered, item) && !has(difference.target, item));
  });
}

/**
 * The holds after a rollback: the earlier ones, less what it brings back, and a new one. Each pair is a content before
 * and after. What was received counts as well as what was there, since a hotfix may have hidden the bad value.
 */
export function holdsAfter(
  earlier: readonly Hold[],
  added: Omit<Hold, 'undone'>,
  pairs: readonly [MapValue, MapValue][],
  hunksOf: (file: string) => string[],
): Hold[] {
  const undone: Hold['undone'] = [];
  const changes = pairs.flatMap(([before, after], index) => twoWay(before, after).map((each) => ({ ...each, index })));
  for (const { path, target: value, index } of changes) {
    const known = undone.some(
      (each) => each.path.length === path.length && startsWithPath(each.path, path) && sameValue(each.value, value),
    );
    const hunks = index === 0 && path[0] === 'base' ? hunksOf(path[1] ?? '') : [];
    if (!known) undone.push({ path, value, ...(hunks.length > 0 && { hunks }) });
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
