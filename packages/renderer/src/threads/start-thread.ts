import type { MessagePort, Worker } from 'node:worker_threads';

/** With fewer services to render, a thread has not paid for its start and its warming up. */
export const LEAST_WORK = 1500;

/** Whatever goes wrong in a thread, even in loading it, comes back as a message: an event would come too late. */
const START = `
const { workerData: { script, port } } = require('node:worker_threads');
(async () => require(script).start(port))().catch((error) => port.postMessage(String(error?.stack ?? error)));`;

/** A thread that loads the renderer, and then waits at its port to be told what to render. */
export interface RenderThread {
  worker: Worker;
  port: MessagePort;
}

let spare: RenderThread | undefined;

/** Leaves a thread that was started early for the first run that wants one. */
export function keepSpare(thread: RenderThread | undefined): void {
  spare = thread;
}

export function startThread(script: string): RenderThread {
  const thread = spare;
  spare = undefined;
  if (thread) return thread;
  // Not imported, since the launcher has this file, and most commands do without.
  const threads = process.getBuiltinModule('node:worker_threads');
  const { port1, port2 } = new threads.MessageChannel();
  // The arguments say whose compiled code it starts with.
  const argv = process.argv.slice(2);
  const workerData = { script, port: port2 };
  const worker = new threads.Worker(START, { eval: true, workerData, transferList: [port2], execArgv: [], argv });
  // Only a thread that was killed, as for want of memory, gets here.
  worker.on('error', (error) => process.emitWarning(`a render thread of envlift died: ${error.message}`)).unref();
  return { worker, port: port1 };
}
