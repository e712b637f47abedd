// The script of a worker thread.
import { parentPort } from 'node:worker_threads';
import { NEXT, SENT, type Round } from './call-together.js';
import { callTool, type Call } from './call-tool.js';

parentPort?.on('message', ({ calls, counts, port }: Round) => {
  for (let index = Atomics.add(counts, NEXT, 1); index < calls.length; index = Atomics.add(counts, NEXT, 1)) {
    port.postMessage([index, callTool(calls[index] as Call)]);
    Atomics.add(counts, SENT, 1);
    Atomics.notify(counts, SENT);
  }
});
