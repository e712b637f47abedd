import { Problems, unlessRefused, type Environment } from '@envlift/workspace';
import { Waiting } from './batches.js';
import { renderService } from './render-service.js';
import type { ToolJob } from './tools/run/toolbox.js';

/** With so many jobs at once, a core that idles at their end no longer counts. */
const ENOUGH = 200;

/**
 * The jobs that some services will wait for in later environments, one environment at a time. Run now, they keep every
 * core busy however few the services are. Nothing is reported here: each service is rendered again in its turn.
 * `begun` is the number of jobs that they would join.
 */
export function* jobsAhead(
  begun: number,
  later: readonly Environment[],
  dueIn: (environment: Environment) => readonly string[],
): Generator<ToolJob[]> {
  let count = begun;
  for (const environment of later) {
    if (count >= ENOUGH) return;
    const waiting = new Waiting();
    for (const service of unlessRefused(() => dueIn(environment)) ?? [])
      waiting.attempt(service, () => renderService(environment, service, new Problems(), 'later'));
    count += waiting.jobs.size;
    if (waiting.jobs.size > 0) yield [...waiting.jobs.values()];
  }
}
