import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { callTool, type Answer, type Call } from './call-tool.js';

const MOST_LANES = 8;
/** It is there only in the built package. */
const SCRIPT = new URL('./call-thread.js', import.meta.url);

/** The cells of the memory that the threads share: the next call to take, and how many answers have been sent. */
const NEXT = 0;
export const SENT = 1;

/** All calls so far, of which each thread takes the next that is left. Its answers go to the port. */
export interface Round {
  calls: readonly Call[];
  counts: Int32Array;
  port: MessagePort;
}

/** In milliseconds. One environment's round follows another's, and a thread costs as much to start as a run of Helm. */
const KEPT_FOR = 1000;

const threads: Worker[] = [];
let idle: NodeJS.Timeout | undefined;

/**
 * Makes some calls, as many at once as there are cores. The other threads begin with the first round while this one asks
 * for the next. `index` counts through all rounds. After a call has run out of time, no more are started.
 */
export function callTogether(
  rounds: Iterable<readonly Call[]>,
  answered: (index: number, answer: Answer) => void,
): void {
  const counts = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  const mostLanes = existsSync(SCRIPT) ? Math.min(MOST_LANES, availableParallelism()) : 1;
  const calls: Call[] = [];
  const ports: MessagePort[] = [];
  const waiting = new Set<number>();
  let hung: Answer | undefined;
  const take = (index: number, answer: Answer): void => {
    if (answer.failure === 'timeout') hung = answer;
    if (waiting.delete(index)) answered(index, answer);
  };
  const receive = (): void => {
    for (const port of ports) {
      for (let got = receiveMessageOnPort(port); got; got = receiveMessageOnPort(port))
        take(...(got.message as [index: number, answer: Answer]));
    }
  };
  try {
    for (const round of rounds) {
      for (const call of round) waiting.add(calls.push(call) - 1);
      for (let lane = 1; lane < Math.min(mostLanes, calls.length); lane++)
        ports.push(join((threads[lane - 1] ??= startThread()), calls, counts));
    }
    for (const [index, call] of claimed({ calls, counts })) {
      take(index, callTool(call));
      receive();
      if (hung) return;
    }
    while (waiting.size > 0 && !hung) {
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
    // A thread that is still in a call would miss the next round.
    if (waiting.size > 0) stopThreads();
    else if (threads.length > 0) idle = setTimeout(stopThreads, KEPT_FOR).unref();
  }
}

/** The calls that no other thread has taken first. The count never passes the last, since a later round may add more. */
export function* claimed({ calls, counts }: Omit<Round, 'port'>): Generator<[index: number, call: Call]> {
  for (let index = Atomics.load(counts, NEXT); index < calls.length; index = Atomics.load(counts, NEXT))
    if (Atomics.compareExchange(counts, NEXT, index, index + 1) === index) yield [index, calls[index] as Call];
}

function join(thread: Worker, calls: readonly Call[], counts: Int32Array): MessagePort {
  const { port1, port2 } = new MessageChannel();
  thread.postMessage({ calls, counts, port: port2 } satisfies Round, [port2]);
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
