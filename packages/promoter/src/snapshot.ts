import { EnvliftError, listOf, PIPELINE, Problems, TEMPLATES } from '@envlift/schema';
import { identityFor } from './git/identity.js';
import { forTags, hasRemote, push, requireRemote } from './git/remote.js';
import { transact } from './git/transaction.js';
import { announceTags } from './notify.js';
import { mergedLineage } from './merged-lineage.js';
import { requireCurrent } from './promotion/preconditions.js';
import { withRepository } from './release.js';
import type { SnapshotOptions, SnapshotResult } from './results.js';
import { currentSnapshot, listTags, numberingOf, trailersOf } from './snapshots.js';

/** Tags the committed state of each environment that has changed since its last snapshot. One that is stale fails the run, and does not stop the others. */
export function snapshot(options: SnapshotOptions = {}): Promise<SnapshotResult> {
  return withRepository(options, async (repository, problems) => {
    const dryRun = options.dryRun ?? false;
    const chosen = repository.workspace().environments(listOf(options.env));
    const listed = await listTags(repository);
    const [all, faults] = [listed.snapshots, new Problems()];
    const environments: SnapshotResult['environments'] = [];
    for (const environment of chosen) {
      await faults.attemptAsync(async () => {
        const { name, tree, folder } = environment;
        const current = currentSnapshot(
          repository,
          environment,
          all.filter((each) => each.environment === name),
        );
        if (!current) requireCurrent(environment, undefined);
        if (current || tree.list(`${folder}/rendered`).length === 0)
          return void environments.push({ name, snapshot: current?.name, created: false });
        const numbering = await numberingOf(repository, name, listed, dryRun ? 'offline' : problems);
        environments.push({ name, snapshot: numbering.next(), created: true });
      });
    }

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
    const done = `${dryRun ? 'would tag' : remote ? 'tagged and pushed' : 'tagged'} the others: ${created.map((each) => each.snapshot).join(', ')}`;
    const noted = faults.all.map((fault) =>
      created.length > 0 ? { ...fault, details: [...(fault.details ?? []), done] } : fault,
    );
    if (faults.failed) throw new EnvliftError([...problems.all, ...noted]);
    return { environments, dryRun, pushed: remote !== undefined, warnings: problems.all };
  });
}
