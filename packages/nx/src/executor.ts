import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { argumentsFor, type Context } from './arguments.js';

/** Every envlift target: it runs the command itself, so that Nx and the command line cannot differ. */
export default function executor(
  options: { __unparsed__?: string[] },
  context: Context,
): Promise<{ success: boolean }> {
  const args = argumentsFor(options.__unparsed__ ?? [], context);
  const { status } = spawnSync(process.execPath, ['--', join(__dirname, 'bin.cjs'), ...args], {
    cwd: context.cwd,
    stdio: 'inherit',
  });
  return Promise.resolve({ success: status === 0 });
}
