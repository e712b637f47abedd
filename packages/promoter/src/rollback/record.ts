import { Problems, sameValue, type Environment } from '@envlift/schema';
import { filesOf, isPinned } from '../base-files.js';
import type { Draft } from '../draft.js';
import { holdsAfter } from '../holds.js';
import { hunksOf } from '../hunks.js';
import { nothingReceived, readReceived, writeReceived, type Hold, type Received } from '../received.js';
import { twoWay } from '../three-way.js';
import { changeOf, contentOf, stateOf, type UnitState } from '../unit-state.js';

/** A broken file may be the very thing that is being rolled back, so it must not stop the rollback. */
export function receivedIfReadable(environment: Environment, unit: string, otherwise = nothingReceived()): Received {
  return new Problems().attempt(() => readReceived(environment, unit)) ?? otherwise;
}

function stateIfReadable(environment: Environment, unit: string, received: Received): UnitState {
  const state = new Problems().attempt(() => stateOf(environment, unit));
  const files = state?.files ?? new Problems().attempt(() => filesOf(environment.tree, environment.unitFolder(unit)));
  return { files: files ?? received.files, overlay: state?.overlay ?? received.overlay };
}

/** Notes in the plan what a rollback does to a unit, and holds what it undoes. `ancestor` is what is to count as received. */
export function recordRollback(
  draft: Draft,
  after: Environment,
  unit: string,
  ancestor: UnitState,
  hold: Omit<Hold, 'undone'>,
  last: Received['last'],
): void {
  const { before } = draft;
  const received = receivedIfReadable(before, unit, { ...ancestor, holds: [] });
  const [old, now] = [
    stateIfReadable(before, unit, received),
    stateIfReadable(after, unit, { ...ancestor, holds: [] }),
  ];
  const changes = twoWay(contentOf(old), contentOf(now)).map((each) => changeOf(each));
  draft.note(
    unit,
    changes.sort((a, b) => Number(a.layer === 'base') - Number(b.layer === 'base')),
  );
  if (isPinned(after, unit) !== isPinned(before, unit)) {
    draft.note(unit, [{ layer: 'base', path: `base/${unit}`, outcome: isPinned(after, unit) ? 'pinned' : 'unpinned' }]);
  }
  draft.noteLocal(unit, after, new Problems());
  if (before.from === undefined) return;

  // The files of a live environment do not come by promotion. Its pins hold them.
  const travelling = (state: UnitState): ReturnType<typeof contentOf> =>
    contentOf(before.live ? { ...state, files: new Map() } : state);
  const holds = holdsAfter(
    received.holds,
    hold,
    [
      [travelling(old), travelling(now)],
      [travelling(received), travelling(ancestor)],
    ],
    (file) => {
      const [good, bad] = [after, before].map((each) =>
        new Problems().attempt(() => each.tree.read(`${each.unitFolder(unit) ?? ''}/${file}`).bytes),
      );
      return good && bad ? hunksOf(good, bad) : [];
    },
  );
  const moves = draft.plan(unit).changes.length > 0 || !sameValue(contentOf(received), contentOf(ancestor));
  writeReceived(
    before,
    unit,
    { files: ancestor.files, overlay: ancestor.overlay, holds, last: moves ? last : received.last },
    draft.edits,
  );
}
