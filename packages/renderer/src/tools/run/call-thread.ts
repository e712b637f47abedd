// The script of a worker thread.
import { parentPort } from 'node:worker_threads';
import { callInTurn, SENT, type Share } from './call-together.js';

parentPort?.on('message', ({ calls, counts, port }: Share) => {
  for (const answered of callInTurn({ calls, counts })) {
    port.postMessage(answered);
    Atomics.add(counts, SENT, 1);
    Atomics.notify(counts, SENT);
  }
});
