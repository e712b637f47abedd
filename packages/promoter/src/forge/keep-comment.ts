import { refusal } from '@envlift/schema';
import { requireRemote } from '../git/remote.js';
import type { Repository } from '../git/repository.js';
import { connect, howToConnect } from './connect.js';
import { locateForge } from './locate-forge.js';

/** Keeps one comment up to date on the current request, and gives the request's number. With `onlyUpdate`, it adds none. */
export async function keepComment(repository: Repository, text: string, onlyUpdate: boolean): Promise<number> {
  const address = await locateForge(repository, await requireRemote(repository));
  const forge = connect(address);
  if (!forge) throw refusal('forge', 'there is no forge to comment on', { hint: howToConnect(address) });
  const { GITHUB_REF = '', CI_MERGE_REQUEST_IID } = process.env;
  const { branch, prefix } = repository.at;
  const inCi =
    address.kind === 'github'
      ? /^refs\/pull\/(\d+)\//.exec(GITHUB_REF)?.[1]
      : /^\d+$/.exec(CI_MERGE_REQUEST_IID ?? '')?.[0];
  const number =
    inCi === undefined ? (branch === undefined ? undefined : (await forge.find(branch))?.number) : Number(inCi);
  if (number === undefined)
    throw refusal('forge', 'this branch has no open request', { hint: 'push it, and open one first' });

  // Each workspace of a repository has a comment of its own.
  const marker = `<!-- envlift diff ${Buffer.from(prefix).toString('hex')} -->`;
  const body = `${marker}\n\n${text}`;
  const old = (await forge.ownComments(number)).find((comment) => comment.body.startsWith(marker));
  if (old ? old.body.trim() !== body.trim() : !onlyUpdate) await forge.comment(number, body, old?.id);
  return number;
}
