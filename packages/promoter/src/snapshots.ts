import { refusal, suggest, TEMPLATES, type Environment, type Problems } from '@envlift/schema';
import { remoteOf, remoteTags } from './git/remote.js';
import type { Repository } from './git/repository.js';

/** How a snapshot came about. It is kept in the tag's message, as trailers. */
export interface Lineage {
  action: 'snapshot' | 'promote' | 'rollback';
  /** The snapshot of the state that it replaced. */
  replaces?: string;
  /** For a rollback: the snapshot that it went back to, or the one whose changes it reversed. */
  restores?: string;
  undoes?: string;
  /** For a rollback of only some services. */
  services?: string[];
  skipped?: string[];
  reason?: string;
}

export interface Snapshot extends Lineage {
  name: string;
  environment: string;
  number: number;
  commit: string;
  tagger: string;
  /** In seconds since 1970. */
  time: number;
}

export const FETCH_TAGS = 'git fetch --tags';

export function parseSnapshotName(name: string): { environment: string; number: number } | undefined {
  const [, environment, number] = /^([^/]+)\/v([1-9]\d*)$/.exec(name) ?? [];
  return environment === undefined ? undefined : { environment, number: Number(number) };
}

export function trailersOf({ action, replaces, restores, undoes, services, skipped, reason }: Lineage): string {
  const fields = {
    Action: action,
    Replaces: replaces,
    Restores: restores,
    Undoes: undoes,
    Services: services?.join(','),
    Skipped: skipped?.join(','),
    Reason: reason,
  };
  // On one line, so that no text of the user's can pass for another trailer.
  return Object.entries(fields)
    .flatMap(([key, value]) =>
      value === undefined ? [] : [`Envlift-${key}: ${value.replace(/[\s\p{Cc}]+/gu, ' ')}\n`],
    )
    .join('');
}

/** The snapshots of one environment, or of all, oldest first. */
export async function listSnapshots({ git }: Repository, environment?: string): Promise<Snapshot[]> {
  const format =
    '--format=%(refname:lstrip=2)%00%(*objectname)%00%(objectname)%00%(contents:body)%00%(taggername)%00%(creatordate:unix)%00';
  const listed = await git.run(['for-each-ref', format, `refs/tags/${environment ?? '*'}/v*`]);
  const snapshots = listed.split('\0\n').flatMap((record): Snapshot[] => {
    const [name = '', tagged = '', object = '', body = '', tagger = '', time] = record.split('\0');
    const parsed = parseSnapshotName(name);
    if (!parsed) return [];
    const trailers = new Map([...body.matchAll(/^Envlift-(\w+): (.*)$/gm)].map(([, key, value]) => [key, value]));
    const action = trailers.get('Action');
    return [
      {
        name,
        ...parsed,
        commit: tagged === '' ? object : tagged,
        tagger,
        time: Number(time),
        action: action === 'promote' || action === 'rollback' ? action : 'snapshot',
        replaces: trailers.get('Replaces'),
        restores: trailers.get('Restores'),
        undoes: trailers.get('Undoes'),
        services: trailers.get('Services')?.split(','),
        reason: trailers.get('Reason'),
      },
    ];
  });
  return snapshots.sort((a, b) => a.number - b.number);
}

export async function findSnapshot(repository: Repository, name: string): Promise<Snapshot> {
  const all = await listSnapshots(
    repository,
    parseSnapshotName(name) && repository.workspace().environment(name.split('/')[0] ?? '').name,
  );
  const found = all.find((snapshot) => snapshot.name === name);
  if (found) return found;
  const choices =
    all.length === 0
      ? ''
      : `the latest are ${all
          .slice(-5)
          .reverse()
          .map((each) => each.name)
          .join(', ')}; `;
  throw refusal(repository.at.shallow ? 'shallow-clone' : 'unknown-snapshot', `this clone has no snapshot "${name}"`, {
    hint: parseSnapshotName(name)
      ? `${choices}if it was made elsewhere, run ${FETCH_TAGS}`
      : `a snapshot is named <environment>/v<number>; ${suggest(
          name,
          all.map((each) => each.name),
        )}`,
  });
}

/** Whether two commits have an environment in the same state. Git's ids tell, without reading a file. */
export function sameState(a: Environment, b: Environment): boolean {
  return [a.folder, ...(a.live ? [TEMPLATES] : [])].every((path) => a.tree.entry(path)?.id === b.tree.entry(path)?.id);
}

/** The latest snapshot, if the environment is still as it was then. */
export function currentSnapshot(
  repository: Repository,
  environment: Environment,
  snapshots: readonly Snapshot[],
): Snapshot | undefined {
  const latest = snapshots.at(-1);
  return latest && sameState(environment, repository.environmentAt(latest.commit, environment.name))
    ? latest
    : undefined;
}

/** The highest number in use. A shallow clone may lack tags, so its remote is asked, and no number is used twice. */
export async function highestNumber(
  repository: Repository,
  environment: string,
  snapshots: readonly Snapshot[],
  problems: Problems,
): Promise<number> {
  const own = snapshots.at(-1)?.number ?? 0;
  const remote = repository.at.shallow ? await remoteOf(repository) : undefined;
  if (!remote) return own;
  const tags = await remoteTags(repository, remote, `${environment}/v`);
  if (tags) return tags.reduce((highest, tag) => Math.max(highest, parseSnapshotName(tag)?.number ?? 0), own);
  const message = `this clone is shallow, and ${remote.name} cannot be asked which snapshots of ${environment} exist`;
  if (own === 0) throw refusal('shallow-clone', message, { hint: `run ${FETCH_TAGS} when it can be reached` });
  problems.warn('shallow-clone', message, {
    hint: `numbering goes on from v${own}; if that is not the latest, the new tag cannot be pushed`,
  });
  return own;
}
