import { unlessRefused, Tree, splitPath } from '@envlift/workspace';
import { lstatSync, readdirSync, readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import type { Repository } from './repository.js';

/**
 * Whether it is sure that nothing at some paths differs from HEAD or is untracked. It is quicker than `uncommitted`, which
 * is left to say what. The files of a few services are read here: git would hold each path against every file of its index.
 */
export async function isUntouched(repository: Repository, paths: readonly string[], areFew: boolean): Promise<boolean> {
  const { git, at } = repository;
  const named = ['--', ...paths.map((path) => repository.pathspec(path))];
  const differing = ['diff-index', '--name-only', '--ignore-submodules=none'];
  const isSilent = async (args: readonly string[]): Promise<boolean> => {
    const { ok, stdout } = await git.try(args);
    return ok && stdout === '';
  };
  const isOnDisk = async (): Promise<boolean> => {
    // Git gets a turn to start first.
    await setImmediate();
    const { tree } = repository.workspace();
    const areSame = (): boolean => {
      tree.prefetch(paths);
      const folders = new Set(paths.flatMap(foldersAbove));
      return (
        ![...folders].some((folder) => mayBeLink(`${at.root}/${folder}`)) &&
        paths.every((path) => isAsCommitted(at.root, tree, path))
      );
    };
    return unlessRefused(areSame) === true;
  };
  const answers = areFew
    ? [isSilent([...differing, '--cached', at.head, ...named]), isOnDisk()]
    : [isSilent([...differing, at.head, ...named]), isSilent(['ls-files', '--others', ...named])];
  return (await Promise.all(answers)).every(Boolean);
}

function foldersAbove(path: string): string[] {
  const [folder] = splitPath(path);
  return folder === '' ? [] : [folder, ...foldersAbove(folder)];
}

/** The system would follow it, and git does not. */
function mayBeLink(location: string): boolean {
  try {
    return lstatSync(location, { throwIfNoEntry: false })?.isSymbolicLink() === true;
  } catch {
    return true;
  }
}

/** False too for a link, for other line ends and for what cannot be read. Git can judge those. */
function isAsCommitted(root: string, tree: Tree, path: string): boolean {
  const entry = tree.storedEntry(...splitPath(path));
  const location = `${root}/${path}`;
  try {
    const stats = lstatSync(location, { throwIfNoEntry: false });
    if (!entry || !stats) return !entry && !stats;
    if (entry.kind === 'folder' && stats.isDirectory()) {
      const names = new Set([...readdirSync(location), ...tree.list(path)]);
      return [...names].every((name) => isAsCommitted(root, tree, `${path}/${name}`));
    }
    if (entry.kind !== 'file' || !stats.isFile()) return false;
    const { bytes, executable } = tree.readStored(path);
    return (
      stats.size === bytes.length && ((stats.mode & 0o100) !== 0) === executable && readFileSync(location).equals(bytes)
    );
  } catch {
    return false;
  }
}
