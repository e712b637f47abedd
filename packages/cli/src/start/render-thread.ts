// The script of a worker thread. It runs the code that the command has compiled.
import type { MessagePort } from 'node:worker_threads';
import { Bundles } from './bundles.js';

export const start = (port: MessagePort): Promise<void> =>
  new Bundles(__dirname, process.argv.slice(2)).entries().renderInThread(port);
