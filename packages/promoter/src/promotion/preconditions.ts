import { renderEnvironment } from '@envlift/renderer';
import {
  DiskStore,
  isWithin,
  PIPELINE,
  Problems,
  servicesFor,
  TEMPLATES,
  Tree,
  type Edits,
  type Environment,
} from '@envlift/schema';
import { refuseUncommitted, type Repository } from '../git/repository.js';
import { IGNORED_HINT, listIgnored } from '../ignored.js';
import type { Origin } from './origin.js';

/** Refuses uncommitted work in the source or the target. What `--with-local` takes along is given back as edits. */
export async function requireCommitted(
  repository: Repository,
  origin: Origin,
  target: Environment,
  withLocal: boolean,
): Promise<Edits> {
  const read = [target, ...(origin.source && !origin.isSnapshot ? [origin.source] : [])];
  // A file that is picked into templates/ is rendered by every live environment.
  if (origin.sideways && origin.commit && target.live)
    read.push(...target.workspace.environments().filter(({ live }) => live));
  const paths = [PIPELINE, ...read.map(({ folder }) => folder), ...(read.some(({ live }) => live) ? [TEMPLATES] : [])];
  const [changed, ignored] = await Promise.all([repository.uncommitted(paths), listIgnored(repository.at.root, paths)]);
  // An artifact is written anew, or else is stale.
  const files = [...changed, ...ignored.filter((file) => !/^environments\/[^/]+\/rendered\//.test(file))];
  const isLocal = (file: string): boolean =>
    isWithin(file, `${target.folder}/local`) || file.replace(/\.\w+$/, '') === `${target.folder}/environment`;
  refuseUncommitted(
    files.filter((file) => !(withLocal && isLocal(file))),
    (file) =>
      ignored.includes(file)
        ? `git ignores it: ${IGNORED_HINT}`
        : isLocal(file)
          ? 'commit it, or take it into this promotion with --with-local'
          : 'promote reads what is committed: commit it, or stash it',
  );
  const disk = new Tree(new DiskStore(repository.at.root));
  return new Map(files.map((file) => [file, disk.entry(file) ? disk.read(file) : null]));
}

/** What was never rendered upstream was never reviewed or tried there. */
export function requireCurrent(source: Environment, units: readonly string[] | undefined): void {
  const problems = new Problems();
  const { stale } = renderEnvironment(source, units && servicesFor(source, units), problems);
  for (const { file, environment, service } of stale) {
    problems.error('stale', `${file} is stale, as it is committed`, {
      file,
      environment,
      service,
      hint: `run envlift render --env=${environment} and commit the result; see that git does not ignore it`,
    });
  }
  problems.throwIfFailed();
}
