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

/** What the trailers of a commit or a tag say. */
export function lineageIn(message: string): Lineage {
  const trailers = new Map([...message.matchAll(/^Envlift-(\w+): (.*)$/gm)].map(([, key, value]) => [key, value]));
  const action = trailers.get('Action');
  return {
    action: action === 'promote' || action === 'rollback' ? action : 'snapshot',
    replaces: trailers.get('Replaces'),
    restores: trailers.get('Restores'),
    undoes: trailers.get('Undoes'),
    services: trailers.get('Services')?.split(','),
    reason: trailers.get('Reason'),
  };
}

/** The tags that are named as snapshots are, by their numbers. Only an annotated one is a snapshot. */
export interface Tags {
  snapshots: Snapshot[];
  lightweight: string[];
}

export async function listTags({ git }: Repository, environment?: string): Promise<Tags> {
  const format =
    '--format=%(refname:lstrip=2)%00%(*objectname)%00%(contents:body)%00%(taggername)%00%(creatordate:unix)%00';
  const listed = await git.run(['for-each-ref', format, `refs/tags/${environment ?? '*'}/v*`]);
  const tags: Tags = { snapshots: [], lightweight: [] };
  for (const record of listed.split('\0\n')) {
    const [name = '', commit = '', body = '', tagger = '', time] = record.split('\0');
    const parsed = parseSnapshotName(name);
    if (parsed && commit === '') tags.lightweight.push(name);
    else if (parsed) tags.snapshots.push({ name, ...parsed, commit, tagger, time: Number(time), ...lineageIn(body) });
  }
  tags.snapshots.sort((a, b) => a.number - b.number);
  return tags;
}

/** The snapshots of one environment, or of all. */
export async function listSnapshots(repository: Repository, environment?: string): Promise<Snapshot[]> {
  return (await listTags(repository, environment)).snapshots;
}

export async function findSnapshot(repository: Repository, name: string): Promise<Snapshot> {
  const { snapshots: all, lightweight } = await listTags(
    repository,
    parseSnapshotName(name) && repository.workspace().environment(name.split('/')[0] ?? '').name,
  );
  const found = all.find((snapshot) => snapshot.name === name);
  if (found) return found;
  if (lightweight.includes(name)) {
    throw refusal('unknown-snapshot', `${name} is a lightweight tag, and only an annotated one is a snapshot`, {
      hint: `if a checkout stripped it, run ${FETCH_TAGS} --force; to make it one, git tag --force --message=... ${name} ${name}`,
    });
  }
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

/** The tags of an environment, as far as its numbering goes. */
export interface Numbering {
  highest: number;
  /** Gives the next free name each time. */
  next(): string;
}

/** A shallow clone may lack tags, so its remote is asked, and no number is used twice. */
export async function numberingOf(
  repository: Repository,
  environment: string,
  { snapshots, lightweight }: Tags,
  problems: Problems | 'offline',
): Promise<Numbering> {
  const own = snapshots.findLast((each) => each.environment === environment)?.number ?? 0;
  const remote = repository.at.shallow && problems !== 'offline' ? await remoteOf(repository) : undefined;
  const theirs = remote && (await remoteTags(repository, remote, `${environment}/v`));
  if (remote && !theirs && problems !== 'offline') {
    const message = `this clone is shallow, and ${remote.name} cannot be asked which snapshots of ${environment} exist`;
    if (own === 0) throw refusal('shallow-clone', message, { hint: `run ${FETCH_TAGS} when it can be reached` });
    problems.warn('shallow-clone', message, {
      hint: `numbering goes on from v${own}; if that is not the latest, the new tag cannot be pushed`,
    });
  }
  // Git lists an annotated tag a second time, with ^{} after its name.
  const annotated = (theirs ?? []).flatMap(
    (tag) => (tag.endsWith('^{}') ? parseSnapshotName(tag.slice(0, -3)) : undefined) ?? [],
  );
  const highest = annotated.reduce((most, { number }) => Math.max(most, number), own);
  const taken = new Set([...lightweight, ...(theirs ?? [])]);
  let number = highest;
  const next = (): string => {
    do number++;
    while (taken.has(`${environment}/v${number}`));
    return `${environment}/v${number}`;
  };
  return { highest, next };
}
