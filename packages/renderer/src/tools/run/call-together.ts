import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { callTool, type Answer, type Call } from './call-tool.js';

const MOST_LANES = 8;
/** It is there only in the built package. */
const SCRIPT = new URL('./call-thread.js', import.meta.url);

/** The cells of the memory that the threads share: the next call to take, how many answers have been sent, and whether a call has run out of time. */
const NEXT = 0;
export const SENT = 1;
const TIMED_OUT = 2;

/** What a thread is told: all calls so far, of which it takes the next that is left. Its answers go to the port. */
export interface Share {
  calls: readonly Call[];
  counts: Int32Array;
  port: MessagePort;
}

/** In milliseconds. Kustomize's calls follow Helm's, and a thread costs as much to start as a run of either. */
const KEPT_FOR = 1000;

const threads: Worker[] = [];
let idle: NodeJS.Timeout | undefined;

/**
 * Makes calls in their order, as many at once as there are cores. The other threads begin with the first group while this
 * one asks for the next, and `index` counts through all groups. After a call has run out of time, no more are started.
 */
export function callTogether(
  groups: Iterable<readonly Call[]>,
  answered: (index: number, answer: Answer) => void,
): void {
  const counts = new Int32Array(new SharedArrayBuffer(3 * Int32Array.BYTES_PER_ELEMENT));
  const mostLanes = existsSync(SCRIPT) ? Math.min(MOST_LANES, availableParallelism()) : 1;
  const calls: Call[] = [];
  const ports: MessagePort[] = [];
  const waiting = new Set<number>();
  const take = (index: number, answer: Answer): void => {
    if (waiting.delete(index)) answered(index, answer);
  };
  const receive = (): void => {
    for (const port of ports) {
      for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port))
        take(...(got.message as [index: number, answer: Answer]));
    }
  };
  try {
    for (const group of groups) {
      for (const call of group) waiting.add(calls.push(call) - 1);
      for (let lane = 1; lane < Math.min(mostLanes, calls.length); lane++)
        ports.push(join((threads[lane - 1] ??= startThread()), calls, counts));
    }
    for (const [index, answer] of callInTurn({ calls, counts })) {
      take(index, answer);
      receive();
    }
    const started = Atomics.exchange(counts, NEXT, calls.length);
    for (let index = started; index < calls.length; index++) waiting.delete(index);
    while (waiting.size > 0) {
      const sent = Atomics.load(counts, SENT);
      receive();
      const [index] = waiting;
      if (index === undefined) break;
      const call = calls[index] as Call;
      // A thread that has died will never answer.
      if (Atomics.wait(counts, SENT, sent, call.timeout + 5000) === 'timed-out') take(index, callTool(call));
    }
  } finally {
    Atomics.store(counts, NEXT, calls.length);
    for (const port of ports) port.close();
    clearTimeout(idle);
    // A thread that is still in a call would be late for the next ones.
    if (waiting.size > 0) stopThreads();
    else if (threads.length > 0) idle = setTimeout(stopThreads, KEPT_FOR).unref();
  }
}

/** Makes each call that no other thread has taken first. The count never passes the last, since more may be added. */
export function* callInTurn({ calls, counts }: Omit<Share, 'port'>): Generator<[index: number, answer: Answer]> {
  while (Atomics.load(counts, TIMED_OUT) === 0) {
    const index = Atomics.load(counts, NEXT);
    const call = calls[index];
    if (!call) return;
    if (Atomics.compareExchange(counts, NEXT, index, index + 1) !== index) continue;
    const answer = callTool(call);
    if (answer.failure === 'timeout') Atomics.store(counts, TIMED_OUT, 1);
    yield [index, answer];
  }
}

function join(thread: Worker, calls: readonly Call[], counts: Int32Array): MessagePort {
  const { port1, port2 } = new MessageChannel();
  thread.postMessage({ calls, counts, port: port2 } satisfies Share, [port2]);
  return port1;
}

function startThread(): Worker {
  const thread = new Worker(SCRIPT, { execArgv: [] });
  thread.on('error', (error) => process.emitWarning(`a thread of envlift died: ${error.message}`)).unref();
  return thread;
}

function stopThreads(): void {
  for (const thread of threads.splice(0)) void thread.terminate();
}
