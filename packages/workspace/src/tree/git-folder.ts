import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Where envlift keeps its cache, in the git folder or in one that is given. */
export const CACHE_FOLDER = 'envlift-cache';

/** The top of the checkout around a folder, and its git folder, found without starting git: every command looks there. */
export function checkoutAround(folder: string): { top: string; gitDir: string } | undefined {
  const path = join(folder, '.git');
  if (!existsSync(path)) return dirname(folder) === folder ? undefined : checkoutAround(dirname(folder));
  const gitDir = statSync(path).isDirectory()
    ? path
    : resolve(folder, readFileSync(path, 'utf8').replace('gitdir:', '').trim());
  return { top: folder, gitDir };
}

export const gitDirOf = (folder: string): string | undefined => checkoutAround(folder)?.gitDir;

const MERGE_MARKS = ['MERGE_HEAD', 'MERGE_MSG', 'SQUASH_MSG', 'AUTO_MERGE', 'rebase-merge', 'rebase-apply'];

/** Whether git may have stopped at a conflict. It is told without starting git. */
export function mayBeMerging(folder: string): boolean {
  const gitDir = gitDirOf(folder);
  return gitDir !== undefined && MERGE_MARKS.some((name) => existsSync(join(gitDir, name)));
}

/** What git has found that this checkout's disk cannot hold, as on Windows. Git notes that in the repository's own settings. */
export function diskLacks(folder: string): Record<'links' | 'runBit', boolean> {
  const gitDir = gitDirOf(folder);
  if (gitDir === undefined) return { links: false, runBit: false };
  const read = (path: string): string => (existsSync(path) ? readFileSync(path, 'utf8') : '');
  const settings = read(resolve(gitDir, read(join(gitDir, 'commondir')).trim(), 'config'));
  const isOff = (key: string): boolean =>
    process.platform === 'win32' || new RegExp(`^\\s*${key}\\s*=\\s*(false|no|off|0)\\s*$`, 'im').test(settings);
  return { links: isOff('symlinks'), runBit: isOff('filemode') };
}
