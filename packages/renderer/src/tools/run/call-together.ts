import { existsSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { MessageChannel, receiveMessageOnPort, Worker, type MessagePort } from 'node:worker_threads';
import { callTool, type Answer, type Call } from './call-tool.js';

const MOST_LANES = 8;
/** It is there only in the built package. */
const SCRIPT = new URL('./call-thread.js', import.meta.url);

/** The cells of the memory that the threads share: the next call to take, and how many answers have been sent. */
export const NEXT = 0;
export const SENT = 1;

/** Some calls, of which each thread takes the next that is left. Its answers go to the port. */
export interface Round {
  calls: readonly Call[];
  counts: Int32Array;
  port: MessagePort;
}

/** In milliseconds. One environment's round follows another's, and a thread costs as much to start as a run of Helm. */
const KEPT_FOR = 1000;

const threads: Worker[] = [];
let idle: NodeJS.Timeout | undefined;

/** Makes some calls, as many at once as there are cores. After one has run out of time, no more are started. */
export function callTogether(calls: readonly Call[], answered: (index: number, answer: Answer) => void): void {
  const counts = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  const lanes = existsSync(SCRIPT) ? Math.min(MOST_LANES, availableParallelism(), calls.length) : 1;
  const ports = Array.from({ length: lanes - 1 }, (_, lane) => join((threads[lane] ??= startThread()), calls, counts));
  const waiting = new Set(calls.keys());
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
    for (let index = Atomics.add(counts, NEXT, 1); index < calls.length; index = Atomics.add(counts, NEXT, 1)) {
      take(index, callTool(calls[index] as Call));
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
