import { refusal, servicesFor, type Environment } from '@envlift/schema';
import { filesOf, sameFiles } from '../base-files.js';
import type { Repository } from '../git/repository.js';
import { currentSnapshot, FETCH_TAGS, parseSnapshotName, type Snapshot } from '../snapshots.js';
import { prefetchUnits } from '../unit-state.js';

const numberOf = (name: string | undefined): number | undefined => parseSnapshotName(name ?? '')?.number;

/**
 * The state before this one, for some units or for all. After v1, v2, v3 and a rollback, v4 is v2 again: going on
 * from where v2 stood gives v1. Nothing that was rolled back from is returned to, even one service's part of it.
 */
export function previousSnapshot(
  repository: Repository,
  environment: Environment,
  snapshots: readonly Snapshot[],
  units: readonly string[] | undefined,
): Snapshot {
  const byNumber = new Map(snapshots.map((snapshot) => [snapshot.number, snapshot]));
  const at = ({ commit }: Snapshot): Environment => repository.environmentAt(commit, environment.name);
  const rollbacks = snapshots.filter(({ action }) => action === 'rollback');
  const rejected = new Set(rollbacks.map(({ replaces }) => numberOf(replaces)));
  const covers = ({ services }: Snapshot): boolean =>
    !services || (units?.every((unit) => services.includes(unit)) ?? false);
  const returnsTo = (candidate: Snapshot, rollback: Snapshot): boolean => {
    const bad = byNumber.get(numberOf(rollback.replaces) ?? 0);
    if (!bad || rollback.number <= candidate.number) return false;
    const services = units ? servicesFor(environment, units) : at(bad).tree.list(`${environment.folder}/rendered`);
    const [undone, left, offered] = [at(bad), at(rollback), at(candidate)];
    return services.some((service) => {
      const [was, became, would, is] = [undone, left, offered, environment].map(
        ({ tree, folder }) => tree.entry(`${folder}/rendered/${service}`)?.id,
      );
      return was !== undefined && was !== became && would === was && is !== was;
    });
  };

  const start = (currentSnapshot(repository, environment, snapshots) ? 0 : 1) + (snapshots.at(-1)?.number ?? 0);
  for (let number = start; number > 0;) {
    const candidate = byNumber.get(number);
    if (!candidate && number !== start) throw lacking(environment, number);
    if (!candidate) {
      number--;
      continue;
    }
    const same = sameContent(environment, at(candidate), units);
    if (!same && !rejected.has(number) && !rollbacks.some((rollback) => returnsTo(candidate, rollback)))
      return candidate;
    const restored = covers(candidate) ? numberOf(candidate.restores) : undefined;
    number = restored !== undefined && restored < number ? restored : number - 1;
  }
  if (repository.at.shallow && snapshots.length === 0) throw lacking(environment, undefined);
  throw refusal('unknown-snapshot', `${environment.name} has no earlier state to go back to`, {
    hint:
      snapshots.length === 0
        ? `it has no snapshots here; if they were made elsewhere, run ${FETCH_TAGS}`
        : 'to return to any snapshot, name it with --tag; git tag --list shows them',
  });
}

function lacking({ name }: Environment, number: number | undefined): Error {
  const what = number === undefined ? `the snapshots of ${name}` : `${name}/v${number}`;
  return refusal('shallow-clone', `this clone lacks ${what}, so the state before this one is not known`, {
    hint: `run ${FETCH_TAGS}, or name a snapshot with --tag`,
  });
}

/** Whether going back would change nothing that is rendered or written by people. */
function sameContent(now: Environment, then: Environment, units: readonly string[] | undefined): boolean {
  const all = units ?? [...new Set([...now.units(), ...then.units()])];
  const names = [...new Set([now, then].flatMap(({ tree, folder }) => tree.list(folder)))];
  const paths = (
    units ? units.flatMap((unit) => now.pathsOf(unit)) : names.map((name) => `${now.folder}/${name}`)
  ).filter((path) => /^environments\/[^/]+\/(?!(base|received)(\/|$))/.test(path));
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
