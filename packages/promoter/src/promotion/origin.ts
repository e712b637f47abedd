import { listOf, refusal, requireKeyPath, type Environment, type KeyPath } from '@envlift/schema';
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
  /** For `--commit`: the source at that commit, and at its parent, if it has one. */
  commit?: { id: string; after: Environment; before: Environment | undefined };
}

export function upstreamOf(target: Environment): Origin {
  const source = target.from === undefined ? undefined : target.workspace.environment(target.from);
  return { source, label: source?.name ?? 'templates/', isSnapshot: false, sideways: false, keys: [] };
}

export async function resolveOrigin(
  repository: Repository,
  target: Environment,
  options: PromoteOptions,
): Promise<Origin> {
  const origin = { ...upstreamOf(target), keys: listOf(options.key).map(requireKeyPath) };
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
    origin.commit = await resolveCommit(repository, source.name, options.commit);
  return origin;
}

async function resolveCommit(repository: Repository, source: string, name: string): Promise<Origin['commit']> {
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
  return {
    id: commit,
    after: repository.environmentAt(commit, source),
    before: parent === undefined ? undefined : repository.environmentAt(parent, source),
  };
}
