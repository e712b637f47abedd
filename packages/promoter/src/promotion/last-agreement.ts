import { Problems, sameValue, valueAt, type Environment } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { receivedPath } from '../received.js';
import { judge, type Difference } from '../three-way.js';
import { contentOf, prefetchUnits, stateOf } from '../unit-state.js';

const MOST_COMMITS = 50;

/**
 * A hotfix ends when upstream has it too. Promote then has nothing to do, so `received/` never hears of it, and
 * upstream's next change to that key looks like a conflict. History, where the clone has it, shows that the two
 * agreed in between. Without history it stays a conflict, which loses nothing.
 */
export async function withLastAgreement(
  repository: Repository,
  source: string,
  target: Environment,
  unit: string,
  differences: Difference[],
): Promise<Difference[]> {
  const open = new Set(differences.filter(({ verdict }) => verdict === 'conflict'));
  if (open.size === 0) return differences;
  const paths = [target.workspace.environment(source), target].flatMap((each) =>
    each.pathsOf(unit).map((path) => repository.pathspec(path)),
  );
  const log = await repository.git.run([
    'rev-list',
    '--first-parent',
    `--max-count=${MOST_COMMITS}`,
    repository.at.head,
    '--',
    ...paths,
  ]);
  const receivedAt = (commit: string): string | undefined =>
    repository.tree(commit).entry(receivedPath(target, unit))?.id;

  const settled = new Map<Difference, Difference>();
  for (const commit of log.split('\n').filter(Boolean)) {
    if (open.size === 0 || receivedAt(commit) !== receivedAt(repository.at.head)) break;
    const [theirs, ours] = [source, target.name].map((name) =>
      new Problems().attempt(() => {
        const then = repository.environmentAt(commit, name);
        prefetchUnits([then], [unit]);
        return contentOf(stateOf(then, unit));
      }),
    );
    for (const conflict of theirs && ours ? open : []) {
      const agreed = valueAt(ours, conflict.path);
      if (!sameValue(valueAt(theirs, conflict.path), agreed)) continue;
      open.delete(conflict);
      const judged = judge(conflict.path, { ...conflict, ancestor: agreed });
      if (judged.verdict === 'take') settled.set(conflict, judged);
    }
  }
  return differences.map((each) => settled.get(each) ?? each);
}
