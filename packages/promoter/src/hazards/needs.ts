import type { Hazard } from '@envlift/artifacts';
import type { Repository } from '@envlift/git';
import { versionsOf } from '@envlift/renderer';
import {
  meetsNeed,
  needsIn,
  partsOf,
  pathOf,
  remember,
  renamedTo,
  servicesFor,
  TEMPLATES,
  unlessRefused,
  type Environment,
  type Need,
} from '@envlift/workspace';
import type { Context } from '../snapshots/history/context.js';
import type { EnvironmentChange } from './change.js';

/** Past this many services, it is quicker to ask git which of them have `needs` than to read each. */
const FEW_SERVICES = 50;

const needsOf = (environment: Environment, service: string): Need[] =>
  unlessRefused(() =>
    environment.renders(service) ? partsOf(environment, service).flatMap(({ settings }) => needsIn(settings)) : [],
  ) ?? [];

/** The name that a service has in a state, where it has been renamed since `needs` was written. */
const nameIn = (state: Environment, service: string): string =>
  state.unitFolder(service) === undefined ? (renamedTo(state, service)[0] ?? service) : service;

/** Null if the service is not there, and undefined if it has no version. */
function versionOf(environment: Environment, written: string): string | undefined | null {
  const service = nameIn(environment, written);
  if (unlessRefused(() => environment.renders(service)) === false) return null;
  return Object.values(versionsOf(environment, service) ?? {})[0];
}

/** The `needs` that a change breaks: those that it brings, and those on the services that it moves. */
export async function brokenNeeds(context: Context, { before, after, services }: EnvironmentChange): Promise<Hazard[]> {
  const changed = new Set(services);
  const holds = (state: Environment, need: Need): boolean | undefined => {
    const version = versionOf(state, need.service);
    return version !== null && meetsNeed(need, version);
  };
  return [...new Set([...services, ...(await mayHaveNeeds(context, before))])].flatMap((service) =>
    needsOf(after, service).flatMap((need): Hazard[] => {
      const other = nameIn(after, need.service);
      if (!changed.has(service) && !changed.has(other)) return [];
      const answer = holds(after, need);
      const version = versionOf(after, need.service);
      const isKnown = needsOf(before, service).some(
        (each) => each.service === need.service && each.range === need.range,
      );
      const wasSo =
        isKnown && holds(before, need) === answer && (answer === false || versionOf(before, need.service) === version);
      if (answer === true || wasSo) return [];
      const state = version === null ? 'is not there' : version === undefined ? 'has no version' : `is at ${version}`;
      const wayRound =
        answer === undefined
          ? 'that cannot be compared, so name its version first in "versionKeys"'
          : isKnown
            ? `take ${service} back first, or with it`
            : `promote ${need.service} first, or with it`;
      // The service at fault is the one that moves, so that it is the one that waits.
      const cause = isKnown && changed.has(other) ? other : service;
      const message = `${service} needs ${need.service} ${need.range}, which ${state}; ${wayRound}`;
      return [
        {
          kind: answer === undefined ? 'cannot-tell' : 'missing-dependency',
          env: after.name,
          service: cause,
          object: service,
          message,
        },
      ];
    }),
  );
}

async function mayHaveNeeds({ repository }: Context, environment: Environment): Promise<string[]> {
  const folders = [pathOf(environment, 'base'), ...(environment.live ? [TEMPLATES] : [])];
  const ids = folders.flatMap((folder) => (environment.tree.entry(folder) ? [environment.tree.entry(folder)?.id] : []));
  const count = folders.reduce((sum, folder) => sum + environment.tree.list(folder).length, 0);
  if (repository && count > FEW_SERVICES && ids.every((id) => id !== undefined)) {
    const units = await Promise.all(ids.map((id) => unitsThatSayNeeds(repository, id)));
    if (units.every((each) => each !== undefined))
      return units.flat().length === 0 ? [] : servicesFor(environment, units.flat());
  }
  const all = environment.services();
  environment.tree.prefetch(folders);
  return all;
}

/** By git's id of a base. Down a pipeline, most environments have the same one. */
const searched = new WeakMap<Repository, Map<string, Promise<string[] | undefined>>>();

/** The units of a base whose `service.yaml` has that word. Undefined if git cannot search it. */
function unitsThatSayNeeds(repository: Repository, base: string): Promise<string[] | undefined> {
  const known = searched.get(repository) ?? new Map<string, Promise<string[] | undefined>>();
  searched.set(repository, known);
  return remember(known, base, async () => {
    // With a letter between each two, this finds the word in UTF-16 too.
    const grep = ['grep', '-lzaE', '--no-color', '--full-name', 'n.?e.?e.?d.?s'];
    const { ok, stdout, stderr } = await repository.git.try([...grep, base, '--', ':(top,glob)*/service.*']);
    return ok || stderr === '' ? stdout.split('\0').flatMap((found) => /:([^/]+)\//.exec(found)?.[1] ?? []) : undefined;
  });
}
