import { refusal, type Environment } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { FETCH_TAGS, type Snapshot } from '../snapshots.js';
import { isOtherState, sameArtifacts, sameChange, type Reach } from './compare-states.js';
import { Timeline, type Deployed } from './timeline.js';

/** A past rollback, by indexes in the timeline. The state that it replaced is at `index + 1`. */
interface Retreat {
  index: number;
  state: Deployed;
  /** Where it went back to, if that is an earlier state. */
  restored: number | undefined;
  /** The oldest state that can have what it undid. */
  reach: number;
  /** It was taken back, or it took one back, so it says nothing against what it left behind. */
  isVoid: boolean;
}

export interface Previous {
  commit: string;
  /** Undefined for a release whose tag was never made, or is not in this clone. */
  snapshot: Snapshot | undefined;
  /** Edits by hand on the way, which have no snapshot and go back too. */
  passed: string[];
}

/**
 * The state before this one. After v1, v2, v3 and a rollback, v4 is v2 again: going on from where v2 stood gives v1.
 * Nothing that was rolled back from is returned to, even one service's part of it, unless it was put back on purpose.
 */
export async function previousState(
  repository: Repository,
  now: Environment,
  snapshots: readonly Snapshot[],
  reach: Reach,
): Promise<Previous> {
  const timeline = new Timeline(repository, now, snapshots);
  const found = await search(repository, now, timeline, reach).finally(() => timeline.close());
  if (found) return found;
  throw refusal('unknown-snapshot', `${now.name} has no earlier state to go back to`, {
    hint:
      snapshots.length === 0
        ? `it has no snapshots here; if they were made elsewhere, run ${FETCH_TAGS}`
        : 'to return to any snapshot, name it with --tag; git tag --list shows them',
  });
}

async function search(
  repository: Repository,
  now: Environment,
  timeline: Timeline,
  reach: Reach,
): Promise<Previous | undefined> {
  const at = ({ commit }: Deployed): Environment => repository.environmentAt(commit, now.name);
  const retreats: Retreat[] = [];
  const isCondemned = async (index: number, candidate: Deployed): Promise<boolean> => {
    for (const retreat of retreats) {
      const bad = await timeline.at(retreat.index + 1);
      if (!bad || (retreat.isVoid && (bad.action === 'rollback' || retreat.index + 1 !== index))) continue;
      const states = { undone: at(bad), left: at(retreat.state), offered: at(candidate), now };
      if (bad === candidate || sameArtifacts(states, reach) || (index <= retreat.reach && sameChange(states, reach)))
        return true;
    }
    return false;
  };

  const [passed, voided]: [string[], Set<number>] = [[], new Set<number>()];
  let [resume, newer]: [number, Deployed | undefined] = [1, undefined];
  for (let index = 0, state; (state = await timeline.at(index)); index++, newer = state) {
    // A release tags its own state and the one before, so these count even where their tags are missing.
    const counts = state.snapshots.length > 0 || [state, newer].some((each) => each && each.action !== 'snapshot');
    if (index >= resume && !counts) passed.push(state.commit);
    else if (index >= resume && isOtherState(now, at(state), reach) && !(await isCondemned(index, state)))
      return { commit: state.commit, snapshot: state.snapshots.at(-1), passed };
    if (state.action !== 'rollback' && !state.isRevert) continue;

    const retreat = await retreatAt(timeline, index, state);
    for (const each of await takenBackBy(timeline, retreat)) voided.add(each);
    // One that was taken back was itself no fault of the state that it replaced.
    if (!voided.has(index) || voided.has(index + 1)) retreats.push({ ...retreat, isVoid: voided.has(index) });
    const covers = !state.services || (reach.units?.every((unit) => state.services?.includes(unit)) ?? false);
    if (index >= resume - 1 && covers && retreat.restored !== undefined) resume = Math.max(resume, retreat.restored);
  }
  return undefined;
}

async function retreatAt(timeline: Timeline, index: number, state: Deployed): Promise<Retreat> {
  const undone = await timeline.indexOf(state.undoes, index);
  // A revert of the last change gives the very state before it.
  const isReturn = state.isRevert === true && (await timeline.at(index + 2))?.state === state.state;
  const restored = isReturn ? index + 2 : await timeline.indexOf(state.restores, index);
  const reach = undone ?? (restored === undefined ? (state.isRevert ? index + 1 : Infinity) : restored - 1);
  return { index, state, restored, reach, isVoid: false };
}

/** The indexes of the rollbacks that one takes back, with its own. Empty for a rollback that goes back. */
async function takenBackBy(timeline: Timeline, { index, state, restored, reach }: Retreat): Promise<number[]> {
  const undoesOne =
    state.undoes !== undefined && reach !== Infinity && (await timeline.at(reach))?.action === 'rollback';
  if (undoesOne) return [index, reach];
  const found: number[] = [];
  let wasLeft = false;
  for (let between = index + 1; restored !== undefined && between < restored; between++) {
    const other = await timeline.at(between);
    const isWithin = !state.services || (other?.services?.every((unit) => state.services?.includes(unit)) ?? false);
    if (other?.action !== 'rollback') continue;
    if (isWithin) found.push(between);
    wasLeft ||= (await retreatAt(timeline, between, other)).reach >= restored;
  }
  return wasLeft ? [index, ...found] : [];
}
