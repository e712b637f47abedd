import type { Environment } from '@envlift/workspace';
import { advance } from '@envlift/workspace/progress';
import { JobWaits, Toolbox, type ToolJob } from './tools/run/toolbox.js';

const BATCH = 48;

/** The services that wait for a tool. */
export class Waiting {
  readonly jobs = new Map<string, ToolJob>();

  /** Undefined if the work has to wait. */
  attempt<T>(service: string, work: () => T): T | undefined {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof JobWaits)) throw error;
      this.jobs.set(service, error.job);
      return undefined;
    }
  }
}

/** Gives more jobs to run beside those that these services wait for. */
export type Ahead = (services: readonly string[]) => Iterable<ToolJob[]>;

/** Does some work for a batch of services at a time. The tools that some wait for are run side by side, and those are done again. */
export function inBatches(
  { name, workspace }: Environment,
  services: readonly string[],
  work: (batch: readonly string[], waiting: Waiting) => void,
  ahead?: Ahead,
): void {
  let left = services;
  while (left.length > 0) {
    const waiting = new Waiting();
    for (let done = 0; done < left.length; done += BATCH) {
      advance(`Rendering ${name}`, done, left.length);
      work(left.slice(done, done + BATCH), waiting);
    }
    left = [...waiting.jobs.keys()];
    if (left.length > 0)
      Toolbox.of(workspace).runAll([...waiting.jobs.values()], workspace.pipeline.tools, ahead?.(left));
  }
}
