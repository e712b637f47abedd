import { Problems, sameValue, unitsOf, valueAt, type Environment, type MapValue } from '@envlift/schema';
import type { Repository } from '../git/repository.js';
import { contentAt } from '../promotion/history.js';
import { readReceived } from '../received.js';
import type { Difference } from '../three-way.js';

const MOST_COMMITS = 200;

/** What a release brings to one service or kit: each path, with its new value as the `source`. */
export interface Arrival {
  unit: string;
  changes: readonly Pick<Difference, 'path' | 'source'>[];
}

/** The last stretch of time for which upstream had some changes, with nothing else about the service changing. */
export interface Tenure {
  /** In milliseconds since 1970. `until` is undefined if it has them still. */
  since: number;
  until: number | undefined;
  /** The clone's history starts here, so the stretch may be longer. */
  cutShort: boolean;
  rolledBack: boolean;
}

export function carries(content: MapValue | undefined, { changes }: Arrival): boolean {
  return content !== undefined && changes.every(({ path, source }) => sameValue(valueAt(content, path), source));
}

/** Undefined if upstream never had them, as far back as the clone can see. */
export async function tenureOf(
  repository: Repository,
  tip: string,
  source: Environment,
  arrival: Arrival,
): Promise<Tenure | undefined> {
  const units = new Problems().attempt(() => unitsOf(source, arrival.unit)) ?? [];
  const paths = [...new Set([...units, arrival.unit])]
    .flatMap((unit) => source.pathsOf(unit))
    .filter((path) => !/^environments\/[^/]+\/(local|rendered|received)\//.test(path));
  const listed = await repository.git.run([
    'rev-list',
    '--first-parent',
    '--timestamp',
    `--max-count=${MOST_COMMITS}`,
    tip,
    '--',
    ...paths.map((path) => repository.pathspec(path)),
  ]);
  let [until, rolledBack]: [number | undefined, boolean] = [undefined, false];
  for (const [, seconds, commit = ''] of listed.matchAll(/(\d+) (\w+)/g)) {
    const time = Number(seconds) * 1000;
    if (carries(contentAt(repository, commit, source.name, arrival.unit), arrival)) {
      const [parent] = repository.objects.commit(commit).parents;
      const cutShort =
        repository.at.shallow &&
        parent !== undefined &&
        (await repository.git.run(['rev-list', '--count', '--max-count=2', commit])).trim() === '1';
      return { since: time, until, cutShort, rolledBack };
    }
    [until, rolledBack] = [time, isRollback(repository, commit, source, arrival.unit)];
  }
  return undefined;
}

function isRollback(repository: Repository, commit: string, { name, from }: Environment, unit: string): boolean {
  if (from === undefined) return /^\s*Envlift-Action: rollback$/m.test(repository.objects.read(commit).toString());
  const action = new Problems().attempt(() => readReceived(repository.environmentAt(commit, name), unit).last?.action);
  return action === 'rollback' || action === 'undo';
}
