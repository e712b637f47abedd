import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { isOfVouchedFolders, type Differences, type Host } from '@envlift/workspace';
import { askCheckout, fromWorkspace, type Checkout } from './ask-checkout.js';
import { Git, type RunOptions } from './git.js';
import type { Repository } from './repository.js';
import { resolveRef } from './resolve-ref.js';

/** So many paths fit on any command line. */
const MOST_NAMED = 200;

/** What git says of a checkout, and where it differs from a ref. It needs no history. Undefined if git cannot answer. */
export async function differencesFrom(
  repository: Repository,
  ref: string,
  host: Host,
): Promise<{ checkout: Checkout; differences: Differences } | undefined> {
  const { git, at } = repository;
  // Git would read the whole index for these questions, and has no use for it.
  const withoutIndex = { env: { GIT_INDEX_FILE: join(at.gitDir, 'envlift-no-index') } };
  const asked = askCheckout(at.root, host, repository);
  // The scan is the longest wait, so it gets a turn to start first.
  await setImmediate();
  const commit = resolveRef(repository, ref);
  const base = repository.tree(commit);
  const committed = await git.try(
    ['diff-tree', '-r', '-z', '--name-only', '--ignore-submodules=none', commit, at.head],
    withoutIndex,
  );
  const checkout = await asked;
  if (!checkout || !committed.ok) return undefined;
  const outside = checkout.untracked.filter((path) => !isOfVouchedFolders(path));
  const untracked = await notIgnored(outside, new Git(at.root, host.env), withoutIndex);
  const isOutside = new Set(outside);
  const paths = [
    ...committed.stdout.split('\0').flatMap((path) => (path === '' ? [] : fromWorkspace(at.prefix, path))),
    ...checkout.doubted.filter((path) => !isOutside.has(path)),
    ...untracked,
  ];
  return { checkout, differences: { base, paths, untracked, links: checkout.links } };
}

/** The files at or below some untracked paths that git does not ignore. If git cannot say, that is all of those paths. */
async function notIgnored(paths: readonly string[], git: Git, options: RunOptions): Promise<readonly string[]> {
  if (paths.length === 0 || paths.length > MOST_NAMED) return paths;
  const pathspecs = paths.map((path) => `:(literal)${path}`);
  const { ok, stdout } = await git.try(
    ['ls-files', '-z', '--others', '--exclude-standard', '--', ...pathspecs],
    options,
  );
  return ok ? stdout.split('\0').slice(0, -1) : paths;
}
