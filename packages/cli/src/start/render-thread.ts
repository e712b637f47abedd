// The script of a worker thread. It runs the code that the command has compiled.
import { Bundles } from './bundles.js';

export const start = (): Promise<void> => new Bundles(__dirname, process.argv.slice(2)).entries().renderInThread();
