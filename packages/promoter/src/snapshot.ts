import { listOf, PIPELINE, TEMPLATES } from '@envlift/schema';
import { identityFor } from './git/identity.js';
import { forTags, hasRemote, push, requireRemote } from './git/remote.js';
import { transact } from './git/transaction.js';
import { announceTags } from './notify.js';
import { mergedLineage } from './merged-lineage.js';
import { requireCurrent } from './promotion/preconditions.js';
import { withRepository } from './release.js';
import type { SnapshotOptions, SnapshotResult } from './results.js';
import { currentSnapshot, highestNumber, listSnapshots, trailersOf } from './snapshots.js';

/** Tags the committed state of each environment that has changed since its last snapshot: all of them, or none. */
export function snapshot(options: SnapshotOptions = {}): Promise<SnapshotResult> {
  return withRepository(options, async (repository, problems) => {
    const dryRun = options.dryRun ?? false;
    const chosen = repository.workspace().environments(listOf(options.env));
    const all = await listSnapshots(repository);
    const environments: SnapshotResult['environments'] = [];
    for (const environment of chosen) {
      const { name, tree, folder } = environment;
      const snapshots = all.filter((each) => each.environment === name);
      const current = currentSnapshot(repository, environment, snapshots);
      if (!current)
        problems.attempt(() => {
          requireCurrent(environment, undefined);
        });
      if (current || tree.list(`${folder}/rendered`).length === 0)
        environments.push({ name, snapshot: current?.name, created: false });
      else {
        const highest = dryRun
          ? (snapshots.at(-1)?.number ?? 0)
          : await highestNumber(repository, name, snapshots, problems);
        environments.push({ name, snapshot: `${name}/v${highest + 1}`, created: true });
      }
    }
    problems.throwIfFailed();

    const paths = [
      PIPELINE,
      ...chosen.map(({ folder }) => folder),
      ...(chosen.some(({ live }) => live) ? [TEMPLATES] : []),
    ];
    for (const file of await repository.uncommitted(paths)) {
      problems.warn('uncommitted', `${file} has changes that are not committed`, {
        file,
        hint: 'a snapshot is of the last commit, without them',
      });
    }
    const remote = options.push && !dryRun ? await forTags(repository, await requireRemote(repository)) : undefined;
    const created = environments.filter((each) => each.created);
    if (!dryRun && (created.length > 0 || remote)) {
      const identity = created.length > 0 ? await identityFor(repository.git, problems) : {};
      const tags = created.map(({ name, snapshot: tag = '' }) => {
        const previous = all.findLast((each) => each.environment === name);
        const lineage = mergedLineage(
          repository.workspace().environment(name),
          previous && repository.environmentAt(previous.commit, name),
          previous,
        );
        return {
          name: tag,
          on: 'old' as const,
          message: `Snapshot of ${name}\n\n${trailersOf({ ...lineage, reason: options.reason ?? lineage.reason })}`,
        };
      });
      let published = (remote ?? (await hasRemote(repository))) ? [] : tags.map(({ name }) => name);
      const send =
        remote &&
        (async (): Promise<void> => {
          published = await push(
            repository,
            remote,
            environments.flatMap((each) => each.snapshot ?? []),
          );
        });
      await transact(repository, { tags, identity, push: send });
      await announceTags(repository, published, problems);
    }
    return { environments, dryRun, pushed: remote !== undefined, warnings: problems.all };
  });
}
