import { refusal, unlessRefused } from '@envlift/workspace';
import type { Repository } from './repository.js';

/** The commit of a branch, a tag or a revision. */
export function resolveRef(repository: Repository, ref: string): string {
  // CI often has a branch only as the remote's. Git reads a name a line.
  for (const name of /[\r\n\0]/.test(ref) ? [] : [ref, `origin/${ref}`]) {
    // Git gives up at some names, such as the upstream of a branch that has none.
    const commit = unlessRefused(() => repository.git.revision(`${name}^{commit}`));
    if (commit) return commit;
  }
  throw missingRef(repository, `this clone has no "${ref}"`);
}

export function missingRef({ at }: Repository, message: string): Error {
  if (!at.shallow)
    return refusal('unknown-commit', message, {
      hint: 'name a branch, a tag or a commit; if it was made elsewhere, run git fetch',
    });
  return refusal('shallow-clone', message, {
    hint: 'run git fetch --unshallow origin "+refs/heads/*:refs/remotes/origin/*"',
  });
}
