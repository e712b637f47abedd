import { listOf, refusal, requireKeyPath, TEMPLATES, type Environment, type KeyPath } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import type { PromoteOptions } from '../results.js';
import { findSnapshot } from '../snapshots.js';

/** Where a promotion takes its changes from, and which of them. */
export interface Origin {
  /** Undefined for an environment with nothing upstream, which has only pins to let go. */
  source: Environment | undefined;
  label: string;
  isSnapshot: boolean;
  /** The source is not the target's upstream, so what is picked counts as a hotfix. */
  sideways: boolean;
  keys: KeyPath[];
  commit?: PickedCommit;
  /** Services that are to go if the source lacks them, whyever it does. */
  removing: string[];
}

/** For `--commit`: the environment that it changed, at that commit and at its parent, if it has one. */
export interface PickedCommit {
  id: string;
  after: Environment;
  before: Environment | undefined;
}

/** Whether it is all of upstream, as it is now. */
export function isPlain({ isSnapshot, sideways, keys, commit }: Origin): boolean {
  return !isSnapshot && !sideways && keys.length === 0 && !commit;
}

export function upstreamOf(target: Environment): Origin {
  const source = target.from === undefined ? undefined : target.workspace.environment(target.from);
  return { source, label: source?.name ?? 'templates/', isSnapshot: false, sideways: false, keys: [], removing: [] };
}

export async function resolveOrigin(
  repository: Repository,
  target: Environment,
  options: PromoteOptions,
): Promise<Origin> {
  const removing = options.prefer === 'source' ? listOf(options.service) : [];
  const origin = { ...upstreamOf(target), keys: listOf(options.key).map(requireKeyPath), removing };
  const { from } = options;
  if (from?.includes('/')) {
    const snapshot = await findSnapshot(repository, from);
    Object.assign(origin, {
      source: repository.environmentAt(snapshot.commit, snapshot.environment),
      label: from,
      isSnapshot: true,
    });
  } else if (from !== undefined) Object.assign(origin, { source: target.workspace.environment(from), label: from });

  const { source } = origin;
  const narrowed = origin.keys.length > 0 || options.commit !== undefined;
  origin.sideways = source !== undefined && source.name !== target.from;
  if (source?.name === target.name) {
    throw refusal('usage', `${target.name} cannot be promoted to itself`, {
      hint: 'to go back to a snapshot, use envlift rollback --tag',
    });
  }
  if (!source && narrowed) {
    throw refusal('usage', `nothing is upstream of ${target.name}`, {
      hint: 'name the environment to pick from with --from',
    });
  }
  if (origin.sideways && (!narrowed || options.reason === undefined)) {
    throw refusal('usage', `${source?.name} is not upstream of ${target.name}, so this is a hotfix`, {
      hint: 'say what to take with --key or --commit, and why with --reason',
    });
  }
  if (source && options.commit !== undefined)
    origin.commit = await resolveCommit(
      repository,
      origin.sideways ? [source.name] : chainFrom(target.workspace.environment(source.name)),
      options.commit,
    );
  return origin;
}

function chainFrom({ name, from, workspace }: Environment): string[] {
  return [name, ...(from === undefined ? [] : chainFrom(workspace.environment(from)))];
}

/** A person's commit is made where changes start, so each environment further upstream is tried in turn. */
async function resolveCommit(repository: Repository, sources: readonly string[], name: string): Promise<PickedCommit> {
  const { git, at, objects } = repository;
  const tooShallow = (): Error =>
    refusal('shallow-clone', `this clone is shallow, and lacks ${name} or its parent`, {
      hint: 'run git fetch --unshallow',
    });
  const resolved = await git.try(['rev-parse', '--verify', '--quiet', '--end-of-options', `${name}^{commit}`]);
  const commit = resolved.stdout.trim();
  if (
    !resolved.ok ||
    !/^[\da-f]+$/.test(commit) ||
    !(await git.try(['merge-base', '--is-ancestor', commit, at.head])).ok
  ) {
    if (at.shallow) throw tooShallow();
    throw refusal('unknown-commit', `"${name}" is not a commit of this branch`, {
      hint: 'find it with git log; after a squash merge, name the commit that the merge made',
    });
  }
  const [parent] = objects.commit(commit).parents;
  if (parent !== undefined && !objects.has(parent)) throw tooShallow();
  const candidates = sources.map((source) => ({
    id: commit,
    after: repository.environmentAt(commit, source),
    before: parent === undefined ? undefined : repository.environmentAt(parent, source),
  }));
  const changes = ({ before, after }: PickedCommit): boolean =>
    [`${after.folder}/base`, `${after.folder}/overlays`, ...(after.live ? [TEMPLATES] : [])].some(
      (path) => before?.tree.entry(path)?.id !== after.tree.entry(path)?.id,
    );
  return candidates.find(changes) ?? (candidates[0] as PickedCommit);
}
