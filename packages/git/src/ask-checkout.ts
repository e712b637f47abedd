import { availableParallelism } from 'node:os';
import { posix } from 'node:path';
import { type Vouched, unlessRefused, type Host, VOUCHED_FOLDERS, ObjectIds, type Store } from '@envlift/workspace';
import { Git, isClear } from './git.js';
import { listEverything, listWorkspace } from './list-checkout.js';
import { CommitStore } from './objects/commit-store.js';
import { Objects } from './objects/objects.js';
import type { Repository } from './repository.js';

/** What git says of a workspace's files on disk. */
export interface Checkout extends Vouched {
  /** What git does not track, ignored or not. A folder stands for all that is in it. */
  untracked: string[];
  /** The tracked files that differ from HEAD. */
  changed: string[];
  /** The tracked symbolic links and submodules. Only where git was asked about everything. */
  links: string[];
}

/**
 * Git is trusted as far as `git status` goes, and cannot vouch for what it has been told not to look at.
 * Undefined if git cannot answer. Every file is then read. It is asked about the workspace's two folders, or about
 * everything in a `repository` that is open: a path that lies above the workspace then starts with `../`.
 */
export async function askCheckout(root: string, { env }: Host, repository?: Repository): Promise<Checkout | undefined> {
  // Git runs in the workspace, so paths are from there, but for those of `status`.
  const git = new Git(root, env);
  const paths = ['--', ...(repository ? [':/'] : VOUCHED_FOLDERS)];
  const status = ['status', '--porcelain', '-z', '--untracked-files=no', '--no-renames', '--ignore-submodules=all'];
  // With no core to spare, the twenty threads of `status` only starve `ls-files`, which has one and takes longer.
  const threads = availableParallelism() > 2 ? [] : ['-c', 'core.preloadIndex=false'];
  // The slowest starts first.
  const [listing, atHead, differing] = await Promise.all([
    repository ? listEverything(git, repository) : listWorkspace(git),
    readHead(git, repository),
    git.try([...threads, ...status, '--no-branch', ...paths], { env: { GIT_OPTIONAL_LOCKS: '0' } }),
  ]);
  if (!atHead || !isClear(differing) || !listing || (repository?.git ?? git).revision('HEAD') !== atHead.head)
    return undefined;
  const { head, prefix, committed } = atHead;

  const changed = differing.stdout
    .split('\0')
    .slice(0, -1)
    .map((line) => fromWorkspace(prefix, line.slice('XY '.length)));
  const { marked, litter, links } = listing;
  return {
    committed,
    ids: ObjectIds.like(head),
    doubted: [...changed, ...litter, ...marked.flatMap(({ path }) => (path === '.' ? VOUCHED_FOLDERS : path))],
    untracked: marked.flatMap(({ mark, path }) => (mark === '?' ? path : [])),
    changed,
    links,
  };
}

async function readHead(
  git: Git,
  repository: Repository | undefined,
): Promise<{ head: string; prefix: string; committed: Store } | undefined> {
  const at = await (repository?.at ?? locate(git));
  if (!at) return undefined;
  const { head, prefix } = at;
  const objects = repository?.objects ?? new Objects(git.reader);
  const committed = unlessRefused(() => new CommitStore(objects, objects.commit(head).tree, prefix));
  return committed && { head, prefix, committed };
}

async function locate(git: Git): Promise<{ head: string; prefix: string } | undefined> {
  const place = await git.try(['rev-parse', '--show-prefix', 'HEAD']);
  const [prefix = '', head = ''] = place.stdout.split('\n');
  return isClear(place) ? { head, prefix: prefix.replace(/\/$/, '') } : undefined;
}

export const fromWorkspace = (prefix: string, path: string): string => posix.relative(`/${prefix}`, `/${path}`);
