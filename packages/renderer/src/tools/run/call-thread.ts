// The script of a worker thread.
import { parentPort } from 'node:worker_threads';
import { claimed, SENT, type Round } from './call-together.js';
import { callTool } from './call-tool.js';

parentPort?.on('message', ({ calls, counts, port }: Round) => {
  for (const [index, call] of claimed({ calls, counts })) {
    port.postMessage([index, callTool(call)]);
    Atomics.add(counts, SENT, 1);
    Atomics.notify(counts, SENT);
  }
});
