import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { receiveMessageOnPort } from 'node:worker_threads';
import { pathOf, TEMPLATES, unlessRefused, type Environment, type Problems } from '@envlift/workspace';
import type { Outcome } from '../inspect/inspection.js';
import type { RenderCache } from '../passes/render-cache.js';
import { parseShard } from '../shard.js';
import { FREE, TAKEN, type Job } from './job.js';
import { LEAST_WORK, startThread, type RenderThread } from './start-thread.js';

const MOST_THREADS = 3;
const SAMPLE = 16;
/** It is there only in the built package. */
const SCRIPT = new URL('./render-thread.cjs', import.meta.url);

/** What a thread is told. */
export interface ThreadData {
  job: Job;
  names: string[];
  states: Int32Array;
}

/**
 * Other threads render environments from the last one back, while this one works from the first on. No result
 * depends on them: an environment that they do not deliver is rendered here.
 */
export class Threads {
  private readonly names: string[];
  private readonly states: Int32Array;
  private readonly threads: RenderThread[] = [];
  private readonly outcomes = new Map<string, Outcome>();
  private readonly failures: string[] = [];
  private readonly started = performance.now();

  constructor(job: Job, environments: readonly Environment[], cache: RenderCache | undefined) {
    // Validators are started by this thread, on its own renderings.
    const offered = environments.filter(
      (each) => each.rules.validators.length === 0 && !isMostlyKnown(each, job, cache),
    );
    this.names = offered.map(({ name }) => name);
    this.states = new Int32Array(new SharedArrayBuffer(offered.length * Int32Array.BYTES_PER_ELEMENT));
    const count = threadsFor(job, offered);
    while (this.threads.length < count && existsSync(SCRIPT)) {
      const thread = startThread(fileURLToPath(SCRIPT));
      thread.port.postMessage({ job, names: this.names, states: this.states } satisfies ThreadData);
      this.threads.push(thread);
    }
  }

  get count(): number {
    return this.threads.length;
  }

  /** An environment's outcome, if another thread has taken it. Otherwise it is now the caller's to render. */
  take(name: string): Outcome | undefined {
    const index = this.names.indexOf(name);
    if (index === -1 || Atomics.compareExchange(this.states, index, FREE, TAKEN) === FREE) return undefined;
    // What has come is taken in while the last is still on its way.
    this.receive();
    // A thread that has died will never answer.
    Atomics.wait(this.states, index, TAKEN, 2000 + 2 * (performance.now() - this.started));
    this.receive();
    const outcome = this.outcomes.get(name);
    // Between threads, a Buffer becomes a plain array of bytes.
    for (const data of outcome?.rendering.edits.values() ?? [])
      if (data) data.bytes = Buffer.from(data.bytes.buffer, data.bytes.byteOffset, data.bytes.length);
    return outcome;
  }

  private receive(): void {
    for (const { port } of this.threads) {
      for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port)) {
        const message = got.message as string | [environment: string, outcome: Outcome];
        if (typeof message === 'string') this.failures.push(message);
        else this.outcomes.set(...message);
      }
    }
  }

  stop(problems: Problems): void {
    this.receive();
    for (const failure of this.failures) {
      problems.warn('internal', `a render thread failed: ${failure.split('\n')[0] ?? ''}`, {
        details: failure.split('\n').slice(1),
        hint: 'its work was done again in the main thread, so the result is whole; please report it',
      });
    }
    for (const { worker, port } of this.threads) {
      port.close();
      void worker.terminate();
    }
  }
}

/** How many more threads will pay. It counts no further than it must, since they wait for the answer. */
function threadsFor({ selected, shard }: Job, environments: readonly Environment[]): number {
  const most = Math.min(MOST_THREADS, availableParallelism() - 1, environments.length - 1);
  const forEach = LEAST_WORK * Number(shard?.split('/')[1] ?? 1);
  let work = 0;
  for (const environment of environments) {
    if (work >= most * forEach) break;
    work += selected?.length ?? sizeOf(environment);
  }
  return Math.min(most, Math.floor(work / forEach));
}

function sizeOf(environment: Environment): number {
  const { tree, live } = environment;
  return unlessRefused(() => tree.list(live ? TEMPLATES : pathOf(environment, 'base')).length) ?? 0;
}

/**
 * Whether most services of an environment are in the cache, going by a sample. Only the main thread has asked git what is
 * unchanged, so it passes over those without reading them, where another thread would read every file.
 */
function isMostlyKnown(environment: Environment, { depth, shard }: Job, cache: RenderCache | undefined): boolean {
  if (!cache || !environment.tree.isVouched) return false;
  const passes = cache.of(environment);
  if (passes.ofAll(depth)) return true;
  const services = [...passes.all.keys()].filter(parseShard(shard) ?? (() => true));
  const sample = services.filter((_, index) => index % Math.ceil(services.length / SAMPLE) === 0);
  return sample.filter((service) => passes.isVouchedFor(service, depth)).length > sample.length / 2;
}
