import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { LEAST_WORK, startThread, type RenderThread } from '@envlift/renderer/start-thread';
import { CACHE_FOLDER, gitDirOf } from '@envlift/workspace/git-folder';
import { ENVIRONMENTS, TEMPLATES } from '@envlift/workspace/paths';

const COMMANDS = ['render', 'validate', 'check', 'status'];
/** The options that leave every service of every environment to be rendered. */
const OF_WHOLE_RUN = /^--(json|no-cache|dry-run|base=.*|format=.*)$/;

/**
 * A thread takes as long to start as the command does. So where a run is all but sure to want one, the two start side by
 * side. No result depends on the guess: a thread that is not wanted is never given work.
 */
export function earlyThread(folder: string, args: readonly string[]): RenderThread | undefined {
  try {
    return rendersMany(args) ? startThread(join(folder, 'render-thread.cjs')) : undefined;
  } catch {
    // This is not the top of a workspace, or the command will say what is wrong with it.
    return undefined;
  }
}

function rendersMany([command = '', ...options]: readonly string[]): boolean {
  if (!COMMANDS.includes(command) || !options.every((option) => OF_WHOLE_RUN.test(option))) return false;
  if (!options.includes('--no-cache') && mayHaveCache()) return false;
  const environments = readdirSync(ENVIRONMENTS, { withFileTypes: true }).filter((each) => each.isDirectory()).length;
  if (environments < 2 || environments * readdirSync(TEMPLATES).length < LEAST_WORK) return false;
  return process.getBuiltinModule('node:os').availableParallelism() > 1;
}

function mayHaveCache(): boolean {
  const gitDir = gitDirOf(process.cwd());
  // eslint-disable-next-line no-restricted-properties -- there is no Host yet
  return Boolean(process.env.ENVLIFT_CACHE_DIR) || (gitDir !== undefined && existsSync(join(gitDir, CACHE_FOLDER)));
}
