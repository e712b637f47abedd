import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { PROGRESS, type Progress } from '@envlift/workspace/progress';
import { REAL_HOST } from './real-host.js';
import { run } from './run.js';

const MANY_SERVICES = 100;
/** Milliseconds of work, by when the libraries are loaded and the other threads have started. */
const UNDER_WAY = 100;
/** Each is read once, before a function is handed to the optimiser. To change one that it reads while at work crashes V8. */
const FLAGS = process.version.startsWith('v20.')
  ? {
      tuned: '--no-turbo-inlining --ticks-before-optimization=10',
      usual: '--turbo-inlining --ticks-before-optimization=3',
    }
  : { tuned: '--no-turbo-inlining', usual: '--turbo-inlining' };

/** Runs a command line in this process's own terminal. */
export function main(args: readonly string[]): Promise<number> {
  // Small files share these pools, and each new pool is costly.
  Buffer.poolSize = 256 * 1024;
  const { stdout, stderr } = process;
  // A reader such as `head` may close the pipe early, and that is no fault.
  for (const stream of [stdout, stderr]) {
    stream.on('error', (error: NodeJS.ErrnoException) => {
      if (error.code !== 'EPIPE') throw error;
    });
  }
  const putBack = args[0] === 'serve' ? undefined : tuneCompiler();
  return run(args, { stdout, stderr, cwd: '.', host: REAL_HOST }).finally(putBack);
}

/**
 * A large run is over before inlining has paid for its compiling, and so is most other optimising in Node 20, whose only
 * optimiser is a slow one. V8 takes no kept code while its flags are changed, so that is done late. Gives a function that
 * puts them back.
 */
function tuneCompiler(): () => void {
  const setFlags = (flags: string): void => process.getBuiltinModule('node:v8').setFlagsFromString(flags);
  let started: number | undefined;
  const watch = (progress: unknown): void => {
    if ((progress as Progress).total < MANY_SERVICES) return;
    const now = REAL_HOST.clock.elapsed();
    if (now - (started ??= now) < UNDER_WAY) return;
    unsubscribe(PROGRESS.name, watch);
    setFlags(FLAGS.tuned);
  };
  subscribe(PROGRESS.name, watch);
  return () => {
    const wasSet = !unsubscribe(PROGRESS.name, watch);
    if (wasSet) setFlags(FLAGS.usual);
  };
}
