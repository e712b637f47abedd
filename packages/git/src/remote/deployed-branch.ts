import { hasRemote, remoteOf } from './remote.js';
import type { Repository } from '../repository.js';

/** The branch that is deployed, if HEAD is on another. Without `branch` in the pipeline, it is the remote's default. */
export async function deployedElsewhere(repository: Repository, mayAsk: boolean): Promise<string | undefined> {
  const branch = repository.workspace().pipeline.branch ?? (await defaultBranch(repository, mayAsk));
  return repository.at.branch === undefined || branch === repository.at.branch ? undefined : branch;
}

async function defaultBranch(repository: Repository, mayAsk: boolean): Promise<string | undefined> {
  const { git } = repository;
  if (!(await hasRemote(repository))) return undefined;
  const patterns = ['HEAD', 'main', 'master'].map((name) => `refs/remotes/*/${name}`);
  const listed = await git.run(['for-each-ref', '--format=%(refname) %(symref)', ...patterns]);
  // The usual case needs no more questions.
  const defaults = Array.from(
    listed.matchAll(/^refs\/remotes\/([^/]+)\/HEAD refs\/remotes\/\1\/(.+)$/gm),
    ([, , name]) => name,
  );
  if (defaults.length > 0 && defaults.every((name) => name === repository.at.branch)) return defaults[0];
  const remote = listed !== '' || mayAsk ? await remoteOf(repository) : undefined;
  if (!remote) return undefined;
  const prefix = `refs/remotes/${remote.name}/`;
  const refs = new Map(listed.split('\n').map((line) => line.split(' ') as [string, string]));
  const known = refs.get(`${prefix}HEAD`)?.slice(prefix.length);
  if (known) return known;
  // Only a clone is told the remote's default. A repository that was pushed there has to ask, or go by the usual names.
  const answer = mayAsk ? (await git.try(['ls-remote', '--symref', '--', remote.name, 'HEAD'])).stdout : '';
  return (
    /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(answer)?.[1] ?? ['main', 'master'].find((name) => refs.has(prefix + name))
  );
}
