import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ENVIRONMENTS, joinPath, pathOf, VOUCHED_FOLDERS } from '@envlift/workspace';
import { FileListing } from './file-listing.js';
import { isClear, type Git } from './git.js';
import type { Repository } from './repository.js';

/** The size of the index of some 150,000 files. With fewer, a second process has not paid for reading it again. */
const LARGE_INDEX = 16 * 1024 * 1024;
/** A path that means itself as a pattern too. */
const PLAIN_PATH = /^[\w./-]+$/;

const LIST = ['ls-files', '-z', '-v', '--others', '--directory'];

/** The files of the workspace's two folders that git does not vouch for. Undefined if git cannot say. */
export function listWorkspace(git: Git): Promise<FileListing | undefined> {
  return list(git, [[...LIST, '--cached', '--', ...VOUCHED_FOLDERS]]);
}

/**
 * The same for the whole repository, with its links. Git opens every folder in one thread, which is the longest wait of
 * a large checkout. So a second process looks into the folders that are `apart`, and the first passes over them.
 */
export function listEverything(git: Git, { at }: Repository, apart = shareOf(at)): Promise<FileListing | undefined> {
  const passedOver = apart.map((folder) => `--exclude=/${joinPath(at.prefix, folder)}/`);
  const first = [...LIST, '--cached', '--stage', ...passedOver, '--', ':/'];
  return list(git, apart.length === 0 ? [first] : [first, [...LIST, '--', ...apart]]);
}

/** Half of the environments of a large checkout. */
function shareOf({ root, prefix, gitDir }: Repository['at']): string[] {
  if ((statSync(join(gitDir, 'index'), { throwIfNoEntry: false })?.size ?? 0) < LARGE_INDEX) return [];
  return readdirSync(join(root, ENVIRONMENTS), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map((entry) => pathOf(entry))
    .filter((folder, index) => index % 2 === 0 && PLAIN_PATH.test(joinPath(prefix, folder)));
}

async function list(git: Git, commands: readonly string[][]): Promise<FileListing | undefined> {
  const listing = new FileListing();
  const outcomes = await Promise.all(commands.map((args) => git.try(args, { onOutput: listing.reader() })));
  return outcomes.every(isClear) ? listing : undefined;
}
