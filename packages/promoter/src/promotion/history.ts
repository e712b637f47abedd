import { Problems, sameValue, valueAt, type Environment, type MapValue } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { receivedPath } from '../received.js';
import { judge, type Difference } from '../three-way.js';
import { contentOf, prefetchUnits, stateOf } from '../unit-state.js';

const MOST_COMMITS = 50;

/** The commits of this branch that touch some paths, newest first, back to but not including `since`. */
async function commitsTouching(
  repository: Repository,
  paths: readonly string[],
  since: string | undefined,
  most = MOST_COMMITS,
): Promise<string[]> {
  const range = [repository.at.head, ...(since === undefined ? [] : [`^${since}`])];
  const listed = await repository.git.run([
    'rev-list',
    '--first-parent',
    `--max-count=${most}`,
    ...range,
    '--',
    ...paths.map((path) => repository.pathspec(path)),
  ]);
  return listed.split('\n').filter(Boolean);
}

export function contentAt(
  repository: Repository,
  commit: string,
  environment: string,
  unit: string,
): MapValue | undefined {
  return new Problems().attempt(() => {
    const then = repository.environmentAt(commit, environment);
    prefetchUnits([then], [unit]);
    return contentOf(stateOf(then, unit));
  });
}

/** What a unit has been upstream in each commit after one. */
export async function contentsSince(
  repository: Repository,
  source: Environment,
  unit: string,
  since: string,
): Promise<MapValue[]> {
  const commits = await commitsTouching(repository, source.pathsOf(unit), since);
  return commits.flatMap((commit) => contentAt(repository, commit, source.name, unit) ?? []);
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
  if (open.size === 0) return differences;
  const upstream = target.workspace.environment(source).pathsOf(unit);
  const [received] = await commitsTouching(repository, [receivedPath(target, unit)], undefined, 1);
  if ((await commitsTouching(repository, upstream, received, 1)).length === 0) return differences;

  const settled = new Map<Difference, Difference>();
  for (const commit of await commitsTouching(repository, [...upstream, ...target.pathsOf(unit)], received)) {
    if (open.size === 0) break;
    const [theirs, ours] = [source, target.name].map((name) => contentAt(repository, commit, name, unit));
    for (const difference of theirs && ours ? open : []) {
      const agreed = valueAt(ours, difference.path);
      if (!sameValue(valueAt(theirs, difference.path), agreed)) continue;
      open.delete(difference);
      const judged = judge(difference.path, { ...difference, ancestor: agreed });
      if (judged.verdict === 'take') settled.set(difference, judged);
    }
  }
  return differences.map((each) => settled.get(each) ?? each);
}
