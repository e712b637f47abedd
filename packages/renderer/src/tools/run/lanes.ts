import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { callNext, NEXT, SENT, STOPPED, type Answered, type Share } from './call-next.js';
import { callTool, type Call } from './call-tool.js';

const MOST_LANES = 8;
/** It is there only in the built package. */
const SCRIPT = new URL('./call-thread.cjs', import.meta.url);
/** In milliseconds. Kustomize's calls follow Helm's, and a thread costs as much to start as a run of either. */
const KEPT_FOR = 1000;

const threads: Worker[] = [];
let idle: NodeJS.Timeout | undefined;

/**
 * Makes calls in their order, as many at once as there are cores. The other threads go on by themselves, and this one
 * makes a call when it asks for an answer and none has come. After a call has run out of time, no more are started.
 */
export class Lanes {
  private readonly counts = new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
  private readonly calls: Call[] = [];
  private readonly ports: MessagePort[] = [];
  private readonly unanswered = new Set<number>();

  /** The threads for the `expected` calls start now. */
  constructor(expected: number) {
    threadsFor(expected);
  }

  add(more: readonly Call[]): void {
    const { calls, counts } = this;
    for (const call of more) this.unanswered.add(calls.push(call) - 1);
    for (const thread of threadsFor(calls.length)) {
      const { port1, port2 } = new MessageChannel();
      thread.postMessage({ calls, counts, port: port2 } satisfies Share, [port2]);
      this.ports.push(port1);
    }
  }

  /** One more answer, with the place of its call among all that were added. Undefined if no more will come. */
  next(): Answered | undefined {
    const { calls, counts } = this;
    for (;;) {
      const sent = Atomics.load(counts, SENT);
      let answered = this.receive() ?? callNext({ calls, counts });
      if (!answered) {
        const index = this.firstUnderWay();
        if (index === undefined) return undefined;
        const call = calls[index] as Call;
        // A thread that has died will never answer.
        if (Atomics.wait(counts, SENT, sent, call.timeout + 5000) === 'timed-out') answered = [index, callTool(call)];
      }
      if (answered && this.unanswered.delete(answered[0])) return answered;
    }
  }

  /** Starts no more calls. Gives whether any is still under way. */
  stop(): boolean {
    Atomics.store(this.counts, STOPPED, 1);
    for (const port of this.ports) port.close();
    clearTimeout(idle);
    const isBusy = this.firstUnderWay() !== undefined;
    // A thread that is still in a call would be late for the next ones.
    if (isBusy) stopThreads();
    else if (threads.length > 0) idle = setTimeout(stopThreads, KEPT_FOR).unref();
    return isBusy;
  }

  private firstUnderWay(): number | undefined {
    const [index = Infinity] = this.unanswered;
    return index < Atomics.load(this.counts, NEXT) ? index : undefined;
  }

  private receive(): Answered | undefined {
    for (const port of this.ports) {
      const got = receiveMessageOnPort(port);
      if (got) return got.message as Answered;
    }
    return undefined;
  }
}

/** The other threads that so many calls can keep at work. */
function threadsFor(calls: number): Worker[] {
  const lanes = existsSync(SCRIPT) ? Math.min(MOST_LANES, availableParallelism(), calls) : 1;
  return Array.from({ length: lanes - 1 }, (_, index) => (threads[index] ??= startThread()));
}

function startThread(): Worker {
  const thread = new Worker(SCRIPT, { execArgv: [] });
  thread.on('error', (error) => process.emitWarning(`a thread of envlift died: ${error.message}`)).unref();
  return thread;
}

function stopThreads(): void {
  for (const thread of threads.splice(0)) void thread.terminate();
}
