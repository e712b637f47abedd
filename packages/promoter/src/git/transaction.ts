import { copyFileSync, existsSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { isWithin, joinPath, refusal, writeEdits, type Edits } from '@envlift/schema';
import { indexEntries } from './index-entries.js';
import type { Repository } from './repository.js';

const WORKSPACE_FOLDERS = ['environments', 'templates'];

/** Steps that change a repository. If one fails, those before it are undone, newest first. */
export class Transaction {
  private readonly undos: (() => unknown)[] = [];
  private readonly leftovers: string[] = [];

  private constructor(
    private readonly repository: Repository,
    private readonly identity: Record<string, string>,
  ) {}

  static async run<T>(
    repository: Repository,
    identity: Record<string, string>,
    work: (transaction: Transaction) => Promise<T>,
  ): Promise<T> {
    const transaction = new Transaction(repository, identity);
    // Ctrl-C during a slow hook ends git, and this process must outlive it to put things back.
    const outlive = (): void => undefined;
    process.on('SIGINT', outlive);
    try {
      return await work(transaction);
    } catch (error) {
      for (const undo of transaction.undos.reverse()) await undo();
      throw error;
    } finally {
      for (const file of transaction.leftovers) rmSync(file, { force: true });
      process.off('SIGINT', outlive);
    }
  }

  /**
   * Commits the edits and nothing else. They are staged in an index of their own, so that the user's staged work
   * stays staged, and committed by `git commit`, so that hooks and signing work as always.
   */
  async commit(edits: Edits, message: string): Promise<string> {
    const { git, at } = this.repository;
    const index = join(at.gitDir, 'envlift-index');
    const env = { ...this.identity, GIT_INDEX_FILE: index };
    try {
      this.undos.push(writeEdits(at.root, edits));
      // A copy knows which files are unchanged. With a new index, git would read every file in the repository.
      rmSync(`${index}.lock`, { force: true });
      if (existsSync(join(at.gitDir, 'index'))) copyFileSync(join(at.gitDir, 'index'), index);
      const [entries] = await Promise.all([
        indexEntries(this.repository, edits, (path) => path),
        git.run(['read-tree', '--reset', at.head], { env }),
      ]);
      await git.run(['update-index', '-z', '--index-info'], { env, input: entries });
      const planned = (await git.run(['write-tree'], { env })).trim();
      await git.run(['commit', '--cleanup=whitespace', '--file=-'], { env, input: message });

      const commit = (await git.run(['rev-parse', 'HEAD'])).trim();
      const { tree, parents } = this.repository.objects.commit(commit);
      this.undos.push(() => git.run(['update-ref', '-m', 'envlift: undo', 'HEAD', parents[0] ?? at.head, commit]));
      if (parents[0] !== at.head) {
        throw refusal('git-busy', 'another commit was made while envlift was at work', {
          hint: 'run the command again',
        });
      }
      await this.stage(entries + (tree === planned ? '' : await this.addedByHooks(planned, tree)));
      return commit;
    } finally {
      rmSync(index, { force: true });
    }
  }

  async tag(name: string, commit: string, message: string): Promise<void> {
    const { git } = this.repository;
    // Without --annotate, which a message implies, so that tag.forceSignAnnotated holds too.
    await git.run(['tag', '--cleanup=whitespace', '--file=-', name, commit], { env: this.identity, input: message });
    this.undos.push(() => git.run(['tag', '--delete', name]));
  }

  /** Brings the user's index up to the new commit, for the paths that it changed. */
  private async stage(entries: string): Promise<void> {
    const { git, at } = this.repository;
    const [index, saved] = [join(at.gitDir, 'index'), join(at.gitDir, 'envlift-saved-index')];
    if (existsSync(index)) copyFileSync(index, saved);
    this.leftovers.push(saved);
    await git.run(['update-index', '-z', '--index-info'], { input: entries });
    this.undos.push(() => {
      if (existsSync(saved)) renameSync(saved, index);
    });
    // Scripts that ask `git diff-index` would otherwise see these files as changed.
    await git.try(['update-index', '-q', '--refresh']);
  }

  /** A hook may add to a commit, but not to what was planned and shown. */
  private async addedByHooks(planned: string, committed: string): Promise<string> {
    const { git, at } = this.repository;
    const listed = await git.run(['diff-tree', '-r', '-z', '--no-renames', planned, committed]);
    const changes = [...listed.matchAll(/:\d+ (\d+) \w+ (\w+) \w\0([^\0]+)\0/g)];
    const ours = changes
      .map(([, , , path = '']) => path)
      .filter((path) => WORKSPACE_FOLDERS.some((folder) => isWithin(path, joinPath(at.prefix, folder))));
    if (ours.length > 0) {
      throw refusal('git-failed', 'a commit hook changed the files of the workspace, so the commit was undone', {
        details: ours,
        hint: 'have the hook leave environments/ alone, as a formatter would with an ignore file',
      });
    }
    return changes.map(([, mode = '', id = '', path = '']) => `${mode} ${id}\t${path}\0`).join('');
  }
}
