import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { EnvliftError, findWorkspace, Problems, refusal, type Environment } from '@envlift/schema';
import { forTags, push, requireBranch, requireRemote } from '../git/remote.js';
import { Repository } from '../git/repository.js';
import { announceTags } from '../notify.js';
import { promote } from '../promotion/promote.js';
import type { Progress, RolloutOptions, RolloutResult } from '../results.js';
import { currentSnapshot, listSnapshots } from '../snapshots.js';
import { verify } from './verify.js';

/**
 * Walks the chain to an environment: promote, verify, go on. Run again, it finds nothing to promote where it has been,
 * and verifies each stage that this checkout has not seen pass in its present state.
 */
export async function rollout(
  { to, ...options }: RolloutOptions,
  progress: Progress = () => undefined,
): Promise<RolloutResult> {
  const root = findWorkspace(options.cwd);
  const workspace = (await Repository.open(root)).workspace();
  const chain = (environment: Environment): Environment[] =>
    environment.from === undefined ? [] : [...chain(workspace.environment(environment.from)), environment];
  const environments = chain(workspace.environment(to));
  if (environments.length === 0)
    throw refusal('usage', `nothing is upstream of ${to}`, { hint: 'name a later environment' });

  const problems = new Problems();
  const stages: RolloutResult['stages'] = [];
  for (const { name, folder, stage } of environments) {
    await problems.attemptAsync(async () => {
      const { plan, snapshot, previous, warnings } = await promote({ ...options, to: name });
      problems.add(...warnings);
      progress(snapshot === undefined ? `${name}: nothing to promote` : `${name}: promoted as ${snapshot}`);
      const held = plan.services.filter((service) => service.held !== undefined);
      for (const { name: service, held: why = '' } of held) {
        // If nothing else moved, there is nothing of this release to take further.
        problems[snapshot === undefined ? 'error' : 'warn']('held', `${service} is held in ${name}: ${why}`, {
          service,
          hint: 'mend it upstream, or promote it with --release-hold --reason=...',
        });
      }
      problems.throwIfFailed();

      const repository = await Repository.open(root);
      if (options.push && snapshot === undefined) await pushEarlier(repository, name, problems);
      const [record, state] = [
        join(repository.at.gitDir, `envlift-verified-${name}`),
        repository.workspace().tree.entry(folder)?.id ?? '',
      ];
      if (stage.verify && !(existsSync(record) && readFileSync(record, 'utf8') === state)) {
        await verify(
          { cwd: root, env: name, rollback: true, push: options.push },
          progress,
          previous === undefined ? undefined : snapshot,
        );
        writeFileSync(record, state);
      }
      stages.push({ environment: name, snapshot, verified: stage.verify !== undefined });
    });
    if (!problems.failed) continue;
    const stopped = `the rollout stopped at ${name}${stages.length > 0 ? `, after ${stages.map((each) => each.environment).join(' and ')}` : ''}`;
    throw new EnvliftError(
      problems.all.map((each) =>
        each.severity === 'error' ? { ...each, details: [...(each.details ?? []), stopped] } : each,
      ),
    );
  }
  return { stages, warnings: problems.all };
}

/** An earlier run may have promoted without pushing, and the checks would then watch the old release. */
async function pushEarlier(repository: Repository, name: string, problems: Problems): Promise<void> {
  const remote = await forTags(repository, requireBranch(await requireRemote(repository)));
  const all = await listSnapshots(repository, name);
  const current = currentSnapshot(repository, repository.workspace().environment(name), all);
  const tags = all.map((each) => each.name).filter((tag) => tag === current?.name || tag === current?.replaces);
  await announceTags(repository, await push(repository, remote, tags), problems);
}
