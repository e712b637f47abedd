import { Problems, serviceOfFile, type Environment } from '@envlift/schema';
import { readReceived } from './received.js';
import type { Lineage, Snapshot } from './snapshots.js';

/**
 * How a state came about that arrived by a merged request. Its commit's message may be gone after a squash, so
 * `received/` is asked. Without this, `rollback --env` would not know that a merged rollback was one.
 */
export function mergedLineage(
  now: Environment,
  before: Environment | undefined,
  previous: Snapshot | undefined,
): Lineage {
  const folder = `${now.folder}/received`;
  const names = now.tree
    .list(folder)
    .filter((name) => now.tree.entry(`${folder}/${name}`)?.id !== before?.tree.entry(`${folder}/${name}`)?.id);
  now.tree.prefetch(names.map((name) => `${folder}/${name}`));
  const [last, ...others] = names.flatMap(
    (name) => new Problems().attempt(() => readReceived(now, serviceOfFile(name) ?? name).last) ?? [],
  );
  const isOne = last && others.every((other) => other.action === last.action && other.from === last.from);
  if (!isOne || last.action === 'set') return { action: 'snapshot' };
  const { action, from, services, reason } = last;
  if (action === 'promote') return { action, replaces: previous?.name, reason };
  return {
    action: 'rollback',
    replaces: previous?.name,
    [action === 'undo' ? 'undoes' : 'restores']: from,
    services,
    reason,
  };
}
