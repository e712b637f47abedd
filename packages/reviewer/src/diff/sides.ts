import { missingRef, resolveRef, type Repository, type Run } from '@envlift/git';
import { findSnapshot, parseSnapshotName } from '@envlift/promoter';
import { DiskStore, PIPELINE, TEMPLATES, Tree, Workspace } from '@envlift/workspace';
import type { DiffOptions } from '../results.js';

export interface Sides {
  before: Workspace;
  after: Workspace;
  /** `after` is the working tree, whose artifacts are what it would render. */
  working: boolean;
  /** The environment that a snapshot on either side is about. */
  environment?: string;
  /** Each as it was named, and its commit. The working tree has HEAD's. */
  base: { name: string; commit: string };
  head: { name: string; commit: string };
}

export async function resolveSides({ repository, host, problems }: Run, options: DiffOptions): Promise<Sides> {
  const { GITHUB_BASE_REF, CI_MERGE_REQUEST_TARGET_BRANCH_NAME } = host.env;
  const inCi = options.comment ? [GITHUB_BASE_REF, CI_MERGE_REQUEST_TARGET_BRANCH_NAME].find(Boolean) : undefined;
  const base = options.base ?? inCi ?? (options.head !== undefined || options.comment ? 'main' : undefined);
  const { at } = repository;
  const uncommitted = options.head === undefined ? await repository.uncommitted(['environments', TEMPLATES]) : [];
  if (base === undefined) {
    const disk = new Tree(new DiskStore(at.root));
    const edits = new Map(
      uncommitted.map((file) => [file, disk.entry(file)?.kind === 'file' ? disk.read(file) : null]),
    );
    const after = new Workspace(repository.tree(at.head).with(edits));
    const before = workspaceAt(repository.tree(at.head), after.tree);
    const named = { base: { name: 'HEAD', commit: at.head }, head: { name: 'the working tree', commit: at.head } };
    return { before, after, working: true, ...named };
  }
  if (uncommitted.length > 0) {
    problems.warn('uncommitted', 'changes that are not committed are left out', {
      hint: 'commit them, or run envlift diff with no refs to see them',
    });
  }

  const from = await resolve(repository, base);
  const to = options.head === undefined ? { commit: at.head } : await resolve(repository, options.head);
  let start = from.commit;
  // Two snapshots are two states, and neither branched from the other.
  if (from.environment === undefined) {
    start = (await repository.git.try(['merge-base', from.commit, to.commit])).stdout.trim();
    if (start === '')
      throw missingRef(repository, `${base} and ${options.head ?? 'HEAD'} have no commit in common here`);
  }
  const after = workspaceAt(repository.tree(to.commit), repository.tree(at.head));
  return {
    before: workspaceAt(repository.tree(start), after.tree),
    after,
    working: false,
    environment: from.environment ?? to.environment,
    base: { name: base, commit: start },
    head: { name: options.head ?? at.branch ?? 'HEAD', commit: to.commit },
  };
}

/** A commit from before the workspace, or with a pipeline that cannot be read, borrows the other side's. */
function workspaceAt(tree: Tree, other: Tree): Workspace {
  try {
    return new Workspace(tree);
  } catch {
    return new Workspace(tree.with(new Map([[PIPELINE, other.read(PIPELINE)]])));
  }
}

async function resolve(repository: Repository, ref: string): Promise<{ commit: string; environment?: string }> {
  if (repository.workspace().has(parseSnapshotName(ref)?.environment ?? '')) return findSnapshot(repository, ref);
  return { commit: resolveRef(repository, ref) };
}
