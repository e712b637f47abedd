import { EnvliftError, sameValue, valueAt, type Environment, type MapValue } from '@envlift/schema';
import { commitsTouching, lastCommit, type Commit, type Range } from '../git/commits.js';
import type { Repository } from '../git/repository.js';
import { receivedPath } from '../received.js';
import { judge, type Difference } from '../three-way.js';
import { contentOf, sourcePathsOf, stateOf } from '../unit-state.js';

const LARGEST_BATCH = 256;

/** Undefined if a file of the unit was broken then. That git cannot read one is no answer, and is thrown. */
export function contentAt(
  repository: Repository,
  commit: string,
  environment: string,
  unit: string,
): MapValue | undefined {
  try {
    const then = repository.environmentAt(commit, environment);
    then.tree.prefetch(sourcePathsOf(then, unit));
    return contentOf(stateOf(then, unit));
  } catch (error) {
    if (error instanceof EnvliftError && error.problems.every(({ code }) => code !== 'git-failed')) return undefined;
    throw error;
  }
}

/** The commits that touch some paths, newest first, with those paths fetched in batches that grow as the walk goes on. */
export async function* pastOf(
  repository: Repository,
  paths: readonly string[],
  range: Range = {},
): AsyncGenerator<Commit> {
  let [batch, size]: [Commit[], number] = [[], 1];
  const fetched = (): Commit[] => {
    repository.prefetch(
      batch.map(({ id }) => id),
      paths,
    );
    return batch;
  };
  for await (const commit of commitsTouching(repository, paths, range)) {
    if (batch.push(commit) < size) continue;
    yield* fetched();
    [batch, size] = [[], Math.min(4 * size, LARGEST_BATCH)];
  }
  yield* fetched();
}

/**
 * A hotfix ends when upstream has it too. Promote then has nothing to do, so `received/` never hears of it, and
 * upstream's next change to that key looks like a conflict, or its revert like a hotfix. History, where the clone has
 * it, shows that the two agreed in between. Without history the target's value stays, which loses nothing.
 */
export async function withLastAgreement(
  repository: Repository,
  source: string,
  target: Environment,
  unit: string,
  differences: Difference[],
): Promise<Difference[]> {
  const open = new Set(differences.filter(({ verdict }) => verdict === 'conflict' || verdict === 'keep'));
  if (open.size === 0 || ![source, target.name].every((name) => repository.workspace().has(name))) return differences;
  const upstream = sourcePathsOf(target.workspace.environment(source), unit);
  const since = (await lastCommit(repository, [receivedPath(target, unit)]))?.id;
  if (!(await lastCommit(repository, upstream, { since }))) return differences;

  const settled = new Map<Difference, Difference>();
  for await (const { id } of pastOf(repository, [...upstream, ...sourcePathsOf(target, unit)], { since })) {
    const [theirs, ours] = [source, target.name].map((name) => contentAt(repository, id, name, unit));
    for (const difference of theirs && ours ? open : []) {
      const agreed = valueAt(ours, difference.path);
      if (!sameValue(valueAt(theirs, difference.path), agreed)) continue;
      open.delete(difference);
      const judged = judge(difference.path, { ...difference, ancestor: agreed });
      if (judged.verdict === 'take') settled.set(difference, judged);
    }
    if (open.size === 0) break;
  }
  return differences.map((each) => settled.get(each) ?? each);
}
