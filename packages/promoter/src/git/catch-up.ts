import { refusal } from '@envlift/schema';
import type { Remote } from './remote.js';
import type { Repository } from './repository.js';

/** After a push was refused: fetches, and moves the branch forward to the remote's. Says whether there was anything new. */
export async function catchUp({ git, at }: Repository, { name, ref }: Remote, environment: string): Promise<boolean> {
  const tags = `refs/tags/${environment}/v*`;
  const listTags = (): Promise<string> => git.run(['for-each-ref', '--format=%(refname)', tags]);
  const [before, tip] = [await listTags(), `refs/remotes/${name}/${at.branch ?? ''}`];
  if (
    !(
      await git.try([
        'fetch',
        '--quiet',
        '--no-tags',
        '--no-prune',
        '--no-write-fetch-head',
        '--',
        name,
        `+${ref ?? ''}:${tip}`,
        `${tags}:${tags}`,
      ])
    ).ok
  )
    return false;
  const isAncestor = async (a: string, b: string): Promise<boolean> =>
    (await git.try(['merge-base', '--is-ancestor', a, b])).ok;
  if (await isAncestor(tip, at.head)) return (await listTags()) !== before;
  if (!(await isAncestor(at.head, tip))) {
    throw refusal('git-failed', `${name} has moved on, and this branch has commits of its own that it lacks`, {
      hint: 'nothing was released; run git pull --rebase and envlift check, then the command again',
    });
  }
  await git.run(['merge', '--quiet', '--ff-only', '--no-autostash', tip]);
  return true;
}
