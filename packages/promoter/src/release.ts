import { setTimeout as sleep } from 'node:timers/promises';
import { redact } from '@envlift/renderer';
import {
  DiskStore,
  EnvliftError,
  findWorkspace,
  Problems,
  refusal,
  Tree,
  type Edits,
  type Environment,
} from '@envlift/schema';
import { describePlan, subjectOf } from './describe-plan.js';
import { deployedElsewhere } from './git/deployed-branch.js';
import { identityFor } from './git/identity.js';
import { exclusively } from './git/lock.js';
import { hasRemote, push, requireBranch, requireRemote } from './git/remote.js';
import { refuseUncommitted, Repository } from './git/repository.js';
import { catchUp } from './git/catch-up.js';
import type { TagToMake } from './git/journal.js';
import { recoverLocked } from './git/recover.js';
import { transact } from './git/transaction.js';
import { announceTags } from './notify.js';
import { gitDirOf } from './place.js';
import { propose } from './propose.js';
import type { Plan, ReleaseOptions, ReleaseResult } from './results.js';
import {
  currentSnapshot,
  listTags,
  numberingOf,
  trailersOf,
  type Lineage,
  type Numbering,
  type Snapshot,
} from './snapshots.js';
import { warnOfUnpushed } from './unpushed.js';

const MESSAGE_LINES = 500;
/** In each round of a race at least one run wins, so this many can start at once and all land. */
const PUSH_ATTEMPTS = 16;

/** Everything that one commit and one tag need. With no edits, there is nothing to do. */
export interface Release {
  plan: Plan;
  edits: Edits;
  lineage: Omit<Lineage, 'replaces' | 'reason'>;
  /** Uncommitted files that the edits take in on purpose. */
  adopted?: readonly string[];
  /** The units that `--service` named. */
  selected: readonly string[] | undefined;
  /** What else tells it from another request for the same services: keys, a commit, a source. */
  variant: readonly string[];
  tags?: TagNames;
}

/** The names of the snapshots before and after a release. */
export interface TagNames {
  /** An earlier state that a rollback goes to, and that had no tag. */
  restored?: { name: string; commit: string };
  previous: string | undefined;
  /** The state that is replaced has no tag yet, and gets this one first. */
  previousIsNew: boolean;
  next: string;
}

export function nameTags(
  repository: Repository,
  environment: Environment,
  snapshots: readonly Snapshot[],
  numbering: Numbering,
): TagNames {
  const current = currentSnapshot(repository, environment, snapshots);
  const previousIsNew = !current && environment.tree.list(`${environment.folder}/rendered`).length > 0;
  const previous = previousIsNew ? numbering.next() : current?.name;
  return { previous, previousIsNew, next: numbering.next() };
}

/** Opens the repository for a command that may write to it, and keeps other runs out until it is done. */
export async function withRepository<T>(
  { cwd, dryRun }: Pick<ReleaseOptions, 'cwd' | 'dryRun'>,
  work: (repository: Repository, problems: Problems) => Promise<T>,
): Promise<T> {
  const [root, problems] = [findWorkspace(cwd), new Problems()];
  const open = async (): Promise<T> => {
    const repository = await Repository.open(root);
    repository.refuseIfBusy();
    return work(repository, problems);
  };
  const gitDir = gitDirOf(root);
  if (dryRun || gitDir === undefined) return open();
  return exclusively(gitDir, async () => {
    await recoverLocked(gitDir, root, problems);
    return open();
  });
}

/** Plans, which only reads, and then applies the plan. If a push loses a race, it starts again from the new tip. */
export function release(
  options: ReleaseOptions,
  planner: (repository: Repository, problems: Problems) => Promise<Release>,
  /** Runs once before planning, and says whether it moved the branch. */
  prepare?: (repository: Repository, problems: Problems) => Promise<boolean>,
): Promise<ReleaseResult> {
  if (options.pr && options.push)
    throw refusal('usage', '--pr pushes a branch of its own', { hint: 'leave out --push' });
  return withRepository(options, async (opened, earlier) => {
    const first = (await prepare?.(opened, earlier)) ? await Repository.open(opened.at.root) : opened;
    for (let [attempt, repository] = [1, first]; ; attempt++, repository = await Repository.open(first.at.root)) {
      const problems = new Problems();
      const planned = await planner(repository, problems);
      // The plan goes into the commit's message too.
      planned.plan = await redact(planned.plan);
      const [changed, dryRun] = [planned.edits.size > 0, options.dryRun ?? false];
      try {
        const applied = changed && !dryRun ? await apply(repository, planned, options, problems) : { pushed: false };
        const deployedBranch = changed && !dryRun ? await deployedElsewhere(repository, applied.pushed) : undefined;
        return {
          plan: planned.plan,
          changed,
          dryRun,
          ...applied,
          ...(deployedBranch && { deployedBranch }),
          warnings: [...earlier.all, ...problems.all],
        };
      } catch (error) {
        const said =
          error instanceof EnvliftError && error.message === 'git push failed' && options.push
            ? (error.problems[0]?.details ?? []).join()
            : undefined;
        if (said === undefined || attempt === PUSH_ATTEMPTS) throw error;
        // Runs that lost together would otherwise meet again.
        await sleep(Math.random() * 100 * attempt);
        const moved = await catchUp(repository, await requireRemote(repository), planned.plan.environment);
        if (!moved && !/cannot lock ref|unable to (update|create)/i.test(said)) throw error;
      }
    }
  });
}

async function apply(
  repository: Repository,
  planned: Release,
  options: ReleaseOptions,
  problems: Problems,
): Promise<Pick<ReleaseResult, 'commit' | 'snapshot' | 'previous' | 'pushed' | 'request'>> {
  const { plan, edits } = planned;
  const { at, git } = repository;
  if (options.pr) {
    const message = messageOf(plan, trailersOf({ ...planned.lineage, reason: plan.reason }));
    return {
      ...(await propose(
        repository,
        { plan, edits, message, services: planned.selected, variant: planned.variant },
        problems,
      )),
      pushed: true,
    };
  }
  refuseToOverwrite(repository, planned);
  const remote = options.push ? requireBranch(await requireRemote(repository)) : undefined;
  const environment = repository.workspace().environment(plan.environment);
  const name = async (): Promise<TagNames> => {
    const all = await listTags(repository, environment.name);
    return nameTags(
      repository,
      environment,
      all.snapshots,
      await numberingOf(repository, environment.name, all, problems),
    );
  };
  const [identity, { restored, previous, previousIsNew, next }] = await Promise.all([
    identityFor(git, problems),
    planned.tags ?? name(),
  ]);
  if (remote && plan.action === 'promote') await warnOfUnpushed(repository, remote, environment.name, problems);
  const trailers = trailersOf({ ...planned.lineage, replaces: previous, reason: plan.reason });

  const tags: TagToMake[] = [{ name: next, on: 'new', message: `${subjectOf(plan)}\n\n${trailers}` }];
  if (previous !== undefined && previousIsNew) {
    tags.unshift({
      name: previous,
      on: 'old',
      message: `${environment.name} as it was before ${next}\n\n${trailersOf({ action: 'snapshot' })}`,
    });
  }
  if (restored) {
    const message = `${environment.name} as ${next} restores it\n\n${trailersOf({ action: 'snapshot' })}`;
    tags.unshift({ name: restored.name, on: restored.commit, message });
  }
  let published: string[] = [];
  const send =
    remote &&
    (async (): Promise<void> => {
      published = await push(repository, remote, [restored?.name ?? [], previous ?? [], next].flat());
    });
  const commit = await transact(repository, {
    commit: { edits, message: messageOf(plan, trailers) },
    tags,
    identity,
    push: send,
  });
  if (!remote && environment.rules.notify.length > 0 && !(await hasRemote(repository))) published = [next];
  await announceTags(repository, published, problems);
  if (at.branch === undefined) {
    problems.warn('detached-head', `HEAD is on no branch, so only the tag ${next} keeps this commit`, {
      hint: 'to put it on one, run git switch --create <branch>',
    });
  }
  return { commit, snapshot: next, previous, pushed: remote !== undefined };
}

function messageOf(plan: Plan, trailers: string): string {
  const lines = describePlan(plan).slice(2);
  const more = lines.length > MESSAGE_LINES ? [`… and ${lines.length - MESSAGE_LINES} more lines`] : [];
  return `${subjectOf(plan)}\n\n${[...lines.slice(0, MESSAGE_LINES), ...more].join('\n')}\n\n${trailers}`;
}

/** Git reports no changes to a file that it ignores, or was told to assume unchanged, and they would be lost. */
export function refuseToOverwrite(
  repository: Repository,
  { edits, adopted = [] }: Pick<Release, 'edits' | 'adopted'>,
): void {
  const trees = [new Tree(new DiskStore(repository.at.root)), repository.workspace().tree];
  const inTheWay = [...edits.keys()].filter((path) => {
    if (/^environments\/[^/]+\/rendered\//.test(path) || adopted.includes(path)) return false;
    const [onDisk, committed] = trees.map((tree) =>
      tree.stored(path).has(path) ? tree.readStored(path).bytes.toString('latin1').replaceAll('\r', '') : undefined,
    );
    return onDisk !== undefined && onDisk !== committed;
  });
  refuseUncommitted(
    inTheWay,
    () => 'git overlooks this file, and it would be overwritten: commit it with git add --force, or move it away',
  );
}
