import { listOf, Problems, refusal, selectUnits, serviceOfFile, servicesFor, type Environment } from '@envlift/schema';
import { Draft, ENVIRONMENT_FILE } from '../draft.js';
import { refuseUncommitted, type Repository } from '../git/repository.js';
import { HoldBook } from '../holds/hold-book.js';
import { meanwhile, readAhead } from '../read-ahead.js';
import { receivedIfReadable } from '../received.js';
import { nameTags, release, type Release } from '../release.js';
import type { ReleaseResult, RollbackOptions } from '../results.js';
import {
  FETCH_TAGS,
  findSnapshot,
  listTags,
  numberingOf,
  parseSnapshotName,
  type Numbering,
  type Snapshot,
} from '../snapshots.js';
import { prefetchUnits, unitsKnownTo } from '../unit-state.js';
import { catchUpFirst, noteRemoteChange } from './before-push.js';
import { dropOrphans, renderAnew, warnIfNotCurrent, warnOfBrokenRules } from './check-result.js';
import { previousState, type Previous } from './previous-state.js';
import { recordRollback } from './record.js';
import { restore } from './restore.js';
import { Timeline } from './timeline.js';
import { Undo } from './undo.js';

/** Brings an earlier state back, in a new commit with a new snapshot, and holds what that undoes. */
export async function rollback(
  options: RollbackOptions,
  guard?: (repository: Repository) => void,
): Promise<ReleaseResult> {
  const { tag, undo, env } = options;
  if ((tag ?? undo ?? env) === undefined || (tag !== undefined && undo !== undefined)) {
    throw refusal('usage', 'rollback needs one of --tag, --env and --undo', {
      hint: '--env=staging goes to the state before this one, and --tag=staging/v3 to that snapshot',
    });
  }
  const namesTag = (tag ?? undo) !== undefined;
  const nameIn = (repository: Repository): string =>
    repository.workspace().environment(env ?? (tag ?? undo)?.split('/')[0] ?? '').name;
  let start: string | undefined;
  const plan = async (repository: Repository, problems: Problems): Promise<Release> => {
    // For each attempt, since a lost race brings in what others have released.
    guard?.(repository);
    const tip = repository.at.head;
    if (start !== undefined) await noteRemoteChange(repository, nameIn(repository), { start, tip, namesTag }, problems);
    start ??= tip;
    return planRollback(repository, options, problems);
  };
  const isPushing =
    options.push === true &&
    !options.dryRun &&
    (env !== undefined || parseSnapshotName(tag ?? undo ?? '') !== undefined);
  return release(
    options,
    plan,
    async (repository, problems) => isPushing && catchUpFirst(repository, nameIn(repository), namesTag, problems),
  );
}

async function planRollback(repository: Repository, options: RollbackOptions, problems: Problems): Promise<Release> {
  const name = options.tag ?? options.undo;
  const named = name === undefined ? undefined : await findSnapshot(repository, name);
  const before = repository.workspace().environment(options.env ?? named?.environment ?? '');
  if (named && named.environment !== before.name) {
    throw refusal('usage', `${named.name} is not a snapshot of ${before.name}`, { hint: 'leave out --env' });
  }
  const listing = listTags(repository, before.name);
  const [listed, uncommitted] = await Promise.all([
    listing,
    meanwhile(repository.uncommitted([before.folder]), async () => {
      const likely = named ? [named] : (await listing).snapshots.slice(-2);
      const states = [before, ...likely.map(({ commit }) => repository.environmentAt(commit, before.name))];
      readAhead(states, listOf(options.service));
    }),
  ]);
  refuseUncommitted(
    uncommitted,
    () => 'a rollback would overwrite it: commit it, or put it aside with git stash --include-untracked',
  );
  const { snapshots } = listed;
  const numbering = await numberingOf(repository, before.name, listed, options.dryRun ? 'offline' : problems);
  if (!named && numbering.highest > (snapshots.at(-1)?.number ?? 0)) {
    throw refusal('shallow-clone', `this clone lacks the latest snapshots of ${before.name}`, {
      hint: `run ${FETCH_TAGS}`,
    });
  }

  const keepLocal = options.keepLocal ?? false;
  const at = ({ commit }: Pick<Snapshot, 'commit'>): Environment => repository.environmentAt(commit, before.name);
  const select = (others: Environment[]): string[] | undefined =>
    selectUnits(listOf(options.service), () => [before, ...others].flatMap(unitsIn));
  const reach = {
    units: named ? undefined : select(options.service === undefined ? [] : snapshots.slice(-2).map(at)),
    keepLocal,
  };
  const { isNew = false, ...snapshot } = named
    ? { ...named, isNew: false }
    : nameOf(await previousState(repository, before, snapshots, reach), options.pr ? undefined : numbering, problems);
  const earlier =
    named && options.undo !== undefined ? await snapshotBefore(repository, before, named, snapshots) : undefined;
  const [then, older] = [at(snapshot), earlier && at(earlier)];
  if (then.tree.list(then.folder).length === 0) {
    throw refusal('unknown-snapshot', `${snapshot.name} has no ${then.folder} in this workspace`, {
      hint: 'it was made for another workspace, or before this one moved',
    });
  }
  const others = older ? [then, older] : [then];
  const selected = select(others);
  const units = selected ?? [...new Set([before, ...others].flatMap(unitsIn))].sort();
  prefetchUnits([before, ...others], units);

  const draft = new Draft(before);
  const undo =
    earlier &&
    older &&
    new Undo(
      draft,
      { ancestor: then, source: older, target: before },
      { ancestor: snapshot.name, source: earlier.name, target: before.name },
      options,
      problems,
    );
  if (undo) {
    for (const unit of units) await undo.unit(repository, unit);
    if (!selected) undo.environmentFile();
    problems.throwIfFailed();
  } else restore(draft, then, units, { whole: !selected, keepLocal });
  dropOrphans(draft, units, problems);

  const after = draft.after();
  const services = selected && servicesFor(after, selected);
  if (undo || selected || keepLocal)
    renderAnew(draft, services, undo ? undefined : { then, name: snapshot.name }, problems);
  else warnIfNotCurrent(after, snapshot.name, problems);

  warnOfBrokenRules(after, services, problems);

  const tags = { ...nameTags(repository, before, snapshots, numbering), restored: isNew ? snapshot : undefined };
  // A request makes no tag, so a state that has none stays without.
  const hold = {
    snapshot: (options.pr && tags.previousIsNew ? undefined : tags.previous) ?? before.name,
    reason: options.reason,
  };
  const last = {
    action: undo ? ('undo' as const) : ('rollback' as const),
    from: snapshot.name,
    reason: options.reason,
    services: selected,
  };
  if (draft.edits.size > 0) {
    const left = snapshots.findLast(({ action }) => action === 'rollback');
    const putBack = undo ? (named?.action === 'rollback' ? named.replaces : undefined) : snapshot.name;
    recordRollback(draft, {
      ...hold,
      good: draft.after(),
      units,
      last,
      receivedAfter: (unit) => (undo ? undo.ancestorOf(unit) : receivedIfReadable(then, unit)),
      book: await HoldBook.read(repository, before, [...new Set([...units, ...(services ?? [])])]),
      takesBack: left && putBack !== undefined ? { snapshot: putBack, left: at(left) } : undefined,
    });
    draft.noteLocal(ENVIRONMENT_FILE, after, new Problems());
  }
  return {
    plan: {
      action: last.action,
      environment: before.name,
      source: snapshot.name,
      reason: options.reason,
      services: draft.finish(),
    },
    edits: draft.edits,
    lineage: { action: 'rollback', [undo ? 'undoes' : 'restores']: snapshot.name, services: selected },
    selected,
    variant: undo ? [snapshot.name] : [],
    tags,
  };
}

function unitsIn(environment: Environment): string[] {
  const { tree, folder } = environment;
  return [...unitsKnownTo(environment), ...tree.list(`${folder}/local`).flatMap((name) => serviceOfFile(name) ?? [])];
}

/** A state with no snapshot gets one. A request makes no tag, and so names the commit. */
function nameOf(
  { commit, snapshot, passed }: Previous,
  numbering: Numbering | undefined,
  problems: Problems,
): { name: string; commit: string; isNew: boolean } {
  const name = snapshot?.name ?? numbering?.next() ?? commit.slice(0, 12);
  if (!snapshot) {
    problems.warn(
      'unknown-snapshot',
      `the state before this one, ${commit.slice(0, 7)}, has no snapshot here${numbering ? `, and gets ${name}` : ''}`,
      {
        hint: 'push snapshots with --push or git push --follow-tags, and run envlift snapshot after a request is merged',
      },
    );
  }
  if (passed.length > 0) {
    problems.warn(
      'differs-from-snapshot',
      `${passed.length} earlier edit${passed.length === 1 ? '' : 's'} with no snapshot ${passed.length === 1 ? 'is' : 'are'} rolled back too`,
      {
        details: [
          passed
            .slice(0, 10)
            .map((each) => each.slice(0, 7))
            .join(', '),
        ],
        hint: 'the plan lists all that goes back; to undo only the last edit, use git revert',
      },
    );
  }
  return { name, commit, isNew: !snapshot && numbering !== undefined };
}

async function snapshotBefore(
  repository: Repository,
  now: Environment,
  { name, environment, number, replaces }: Snapshot,
  snapshots: readonly Snapshot[],
): Promise<Snapshot> {
  if (replaces !== undefined) return findSnapshot(repository, replaces);
  const timeline = new Timeline(repository, now, snapshots);
  try {
    const own = await timeline.indexOf(name, -1);
    // One that this branch has never had can only go by its number.
    if (own === undefined && number > 1) return await findSnapshot(repository, `${environment}/v${number - 1}`);
    for (let index = (own ?? Infinity) + 1, state; own !== undefined && (state = await timeline.at(index)); index++) {
      const snapshot = state.snapshots.at(-1);
      if (snapshot) return snapshot;
    }
  } finally {
    await timeline.close();
  }
  throw refusal('unknown-snapshot', `${name} is the first snapshot of ${environment}, so there is no change to undo`, {
    hint: 'to take a service out, leave it out of "services" in environment.yaml',
  });
}
