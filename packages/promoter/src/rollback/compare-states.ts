import { Environment, Problems, sameValue, servicesFor, valueAt, type MapValue } from '@envlift/schema';
import { filesOf, sameFiles } from '../base-files.js';
import { twoWay } from '../three-way.js';
import { contentOf, prefetchUnits, stateOf } from '../unit-state.js';

/** What a rollback is to restore. */
export interface Reach {
  units: readonly string[] | undefined;
  keepLocal: boolean;
}

/** Around a past rollback: the state that it undid, and the one that it left. Then the candidate, and today's. */
type States = Record<'undone' | 'left' | 'offered' | 'now', Environment>;

export function sameArtifacts({ undone, left, offered, now }: States, { units }: Reach): boolean {
  return (units ? servicesFor(now, units) : undone.tree.list(`${now.folder}/rendered`)).some((service) => {
    const [was, became, would, is] = [undone, left, offered, now].map(
      ({ tree, folder }) => tree.entry(`${folder}/rendered/${service}`)?.id,
    );
    return was !== undefined && was !== became && would === was && is !== was;
  });
}

export function sameChange({ undone, left, offered, now }: States, { units }: Reach): boolean {
  const ids = (environment: Environment, unit: string): string =>
    environment
      .pathsOf(unit)
      .map((path) => environment.tree.entry(path)?.id)
      .join();
  const changed = (units ?? [...new Set([...undone.units(), ...left.units()])]).filter(
    (unit) => ids(undone, unit) !== ids(left, unit),
  );
  prefetchUnits([undone, left, offered, now], changed);
  return changed.some((unit) => {
    const read = (environment: Environment): MapValue | undefined =>
      new Problems().attempt(() => contentOf(stateOf(environment, unit)));
    const [was, became, would, is] = [undone, left, offered, now].map(read);
    return twoWay(was, became).some(
      ({ path, target }) => sameValue(valueAt(would, path), target) && !sameValue(valueAt(is, path), target),
    );
  });
}

export function isOtherState(now: Environment, then: Environment, reach: Reach): boolean {
  return then.tree.list(`${then.folder}/rendered`).length > 0 && !sameContent(now, then, reach);
}

/** Whether going back would change nothing that is rendered or written by people. */
function sameContent(now: Environment, then: Environment, { units, keepLocal }: Reach): boolean {
  const all = units ?? [...new Set([...now.units(), ...then.units()])];
  const compared = keepLocal ? /^environments\/[^/]+\/overlays/ : /^environments\/[^/]+\/(?!(base|received)(\/|$))/;
  const names = [...new Set([now, then].flatMap(({ tree, folder }) => tree.list(folder)))];
  const paths = (
    units ? units.flatMap((unit) => now.pathsOf(unit)) : names.map((name) => `${now.folder}/${name}`)
  ).filter((path) => compared.test(path));
  if (!paths.every((path) => now.tree.entry(path)?.id === then.tree.entry(path)?.id)) return false;
  const differing = all.filter((unit) => idOf(now, unit) !== idOf(then, unit));
  prefetchUnits([now, then], differing);
  return differing.every((unit) =>
    sameFiles(filesOf(now.tree, now.unitFolder(unit)), filesOf(then.tree, then.unitFolder(unit))),
  );
}

function idOf(environment: Environment, unit: string): string | undefined {
  const folder = environment.unitFolder(unit);
  return folder === undefined ? undefined : environment.tree.entry(folder)?.id;
}
