import type { MessagePort } from 'node:worker_threads';
import { callTool, type Answer, type Call } from './call-tool.js';

/** The cells of the memory that the threads share: the next call to take, how many answers have been sent, and whether to start no more. */
export const NEXT = 0;
export const SENT = 1;
export const STOPPED = 2;

/** What a thread is told: all calls so far, of which it takes the next that is left. Its answers go to the port. */
export interface Share {
  calls: readonly Call[];
  counts: Int32Array;
  port: MessagePort;
}

export type Answered = [index: number, answer: Answer];

/** Makes the first call that no thread has taken, if there is one. The count never passes the last, since more may be added. */
export function callNext({ calls, counts }: Omit<Share, 'port'>): Answered | undefined {
  while (Atomics.load(counts, STOPPED) === 0) {
    const index = Atomics.load(counts, NEXT);
    const call = calls[index];
    if (!call) break;
    if (Atomics.compareExchange(counts, NEXT, index, index + 1) !== index) continue;
    const answer = callTool(call);
    if (answer.failure === 'timeout') Atomics.store(counts, STOPPED, 1);
    return [index, answer];
  }
  return undefined;
}
