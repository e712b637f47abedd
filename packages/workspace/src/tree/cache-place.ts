import { join, relative, resolve } from 'node:path';
import type { ProcessEnvironment } from '../host.js';
import { CACHE_FOLDER, checkoutAround } from './git-folder.js';
import { listFiles } from './list-files.js';

/** Where a workspace's cache is kept. It is plain data, so that another thread can be given it. */
export interface CachePlace {
  folder: string;
  /** The workspace's path in its repository. Several workspaces may share a folder. */
  workspace: string;
  /** It may be taken to another machine. */
  isCarried?: boolean;
}

/** Below `ENVLIFT_CACHE_DIR`, or else in the git folder. Undefined where there is neither. */
export function cachePlaceOf(root: string, env: ProcessEnvironment = {}): CachePlace | undefined {
  const checkout = checkoutAround(root);
  const workspace = checkout ? relative(checkout.top, root) : root;
  const given = env.ENVLIFT_CACHE_DIR ? resolve(env.ENVLIFT_CACHE_DIR) : undefined;
  if (given !== undefined && !(checkout && isCommitted(checkout.top, join(given, CACHE_FOLDER))))
    return { folder: join(given, CACHE_FOLDER), workspace, isCarried: true };
  return checkout && { folder: join(checkout.gitDir, CACHE_FOLDER), workspace };
}

/** GitLab keeps only folders of the checkout. A pull request could commit a cache there, or a link to one, that says it has passed. */
function isCommitted(top: string, folder: string): boolean {
  const steps = relative(top, folder).split(/[\\/]/);
  const [first = ''] = steps;
  if (first === '..' || first === '.git' || first.endsWith(':')) return false;
  const path = steps.join('/');
  const tracked = listFiles(top, '--cached', [`:(literal)${first}`]);
  return tracked.some((file) => file !== '' && (`${file}/`.startsWith(`${path}/`) || path.startsWith(`${file}/`)));
}
