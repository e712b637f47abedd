// The script of a worker thread.
import { parentPort } from 'node:worker_threads';
import { callNext, SENT, type Share } from './call-next.js';

parentPort?.on('message', (share: Share) => {
  const { counts, port } = share;
  for (let answered = callNext(share); answered; answered = callNext(share)) {
    port.postMessage(answered);
    Atomics.add(counts, SENT, 1);
    Atomics.notify(counts, SENT);
  }
});
