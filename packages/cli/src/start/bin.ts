#!/usr/bin/env node
import manifest from '../../../../package.json' with { type: 'json' };
import { Bundles } from './bundles.js';
import { earlyThread } from './early-thread.js';

const WRONG_USAGE = 2;
/** Node's own status for a module that awaits for ever. A script would end with 0. */
const NEVER_ENDED = 13;
const args = process.argv.slice(2);

// Scripts and shell prompts ask for this often, so nothing is loaded for it.
// eslint-disable-next-line no-console -- unlike process.stdout, it bears with a closed pipe
if (args.length === 1 && args[0] === '--version') console.log(manifest.version);
else void start();

async function start(): Promise<void> {
  process.exitCode = NEVER_ENDED;
  const thread = earlyThread(__dirname, args);
  const bundles = new Bundles(__dirname, args);
  const status = await bundles.entries().main(args, thread);
  process.exitCode = status;
  // Another flag or outcome runs other functions.
  const names = args.filter((arg, index) => index === 0 || arg.startsWith('--')).map((arg) => arg.split('=')[0]);
  if (status !== WRONG_USAGE) process.once('exit', () => bundles.keepCompiled([...names, status].join(' ')));
}
