import { once } from 'node:events';
import type { MessagePort } from 'node:worker_threads';
import { LeakSearch } from '@envlift/schema';
import { Problems, servicesFor, Workspace } from '@envlift/workspace';
import { Inspection, type Outcome } from '../inspect/inspection.js';
import { DEPTH } from '../passes/passes.js';
import { RenderCache } from '../passes/render-cache.js';
import { renderEnvironment, type Extras } from '../render-environment.js';
import { parseShard } from '../shard.js';
import { Staging } from '../staging.js';
import { DONE, FREE, TAKEN, type Job } from './job.js';
import type { ThreadData } from './threads.js';

/** The work of a worker thread. */
export async function renderInThread(port: MessagePort): Promise<void> {
  const [{ job, names, states }] = (await once(port, 'message')) as [ThreadData];
  const cache = RenderCache.open(job.cache);
  const staging = job.staging === undefined ? undefined : new Staging(job.root, job.staging);
  for (const [index, name] of [...names.entries()].reverse()) {
    if (Atomics.compareExchange(states, index, FREE, TAKEN) !== FREE) continue;
    try {
      const outcome = await render(name, job, { cache, staging });
      if (outcome) port.postMessage([name, outcome]);
    } catch (error) {
      port.postMessage(error instanceof Error ? (error.stack ?? error.message) : String(error));
    } finally {
      Atomics.store(states, index, DONE);
      Atomics.notify(states, index);
    }
  }
}

/** Undefined for an environment with a leak: the main thread reports those, all together. */
async function render(
  name: string,
  job: Job,
  { cache, staging }: Pick<Extras, 'cache' | 'staging'>,
): Promise<Outcome | undefined> {
  const workspace = Workspace.onDisk(job.root, job.tools);
  const environment = workspace.environment(name);
  const only = job.selected && servicesFor(environment, job.selected);
  const problems = new Problems();
  const found = new Problems();
  const leaks = job.depth === DEPTH.searched ? new LeakSearch() : undefined;
  const inspection = new Inspection(problems, { cache, leaks, staging, inShard: parseShard(job.shard) });
  const rendering =
    job.depth === DEPTH.rendered
      ? renderEnvironment(environment, only, problems, { cache, skipsTools: true })
      : inspection.render(environment, only);
  await leaks?.report(workspace.pipeline.notSecrets, found);
  cache?.save(found.failed ? DEPTH.inspected : job.depth);
  // A result is copied when it is handed over. Only a survey reads its versions.
  if (job.depth !== DEPTH.rendered) rendering.versions.clear();
  return found.failed ? undefined : { rendering, problems: problems.all, references: inspection.referencesOf(name) };
}
