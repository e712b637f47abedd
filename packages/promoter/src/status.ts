import { redact, renderEnvironment } from '@envlift/renderer';
import {
  findWorkspace,
  isKit,
  isWithin,
  listOf,
  Problems,
  selectUnits,
  servicesFor,
  TEMPLATES,
  Workspace,
  type Environment,
  type Problem,
} from '@envlift/schema';
import { isPinned } from './base-files.js';
import { Repository } from './git/repository.js';
import { describeHolds } from './holds.js';
import { settle } from './merge-unit.js';
import { alters } from './promotion/kit-changes.js';
import { takeOffer } from './promotion/take-offer.js';
import { offerFor } from './promotion/offer.js';
import { upstreamOf } from './promotion/origin.js';
import { closedGates } from './gates/gates.js';
import type { ClosedGate, EnvironmentStatus, ServiceStatus, StatusOptions, StatusResult } from './results.js';
import { ownSnapshots } from './rollback/own-snapshots.js';
import { currentSnapshot, listSnapshots } from './snapshots.js';
import { changeOf, unitsKnownTo } from './unit-state.js';

/** Where every service stands, in the working tree. It describes, so what other commands refuse is a warning here. */
export async function status({ cwd, env, service }: StatusOptions = {}): Promise<StatusResult> {
  const root = findWorkspace(cwd);
  const workspace = Workspace.onDisk(root);
  const chosen = workspace.environments(listOf(env));
  const known = [...new Set(workspace.environments().flatMap(unitsKnownTo))].sort();
  const selected = selectUnits(listOf(service), () => known);
  const problems = new Problems();
  const repository = await problems.attemptAsync(async () => {
    const opened = await Repository.open(root);
    opened.workspace();
    return opened;
  });
  const [snapshots, uncommitted] = repository
    ? await Promise.all([listSnapshots(repository), repository.uncommitted(['environments', TEMPLATES])])
    : [[], []];

  const environments: EnvironmentStatus[] = [];
  for (const environment of chosen) {
    const { name, from, folder, live } = environment;
    const tagged = snapshots.filter((each) => each.environment === name);
    const own = repository ? await ownSnapshots(repository, environment, tagged) : tagged;
    const committed = repository?.workspace().has(name) ? repository.workspace().environment(name) : undefined;
    const edited = uncommitted.some((file) => isWithin(file, folder) || (live && isWithin(file, TEMPLATES)));
    const unchanged = repository && committed && !edited && currentSnapshot(repository, committed, own) !== undefined;

    const faults = new Problems();
    const { stale, failed } = renderEnvironment(environment, selected && servicesFor(environment, selected), faults);
    const services: ServiceStatus[] = [];
    for (const unit of selected ?? known) {
      const flow = await faults.attemptAsync(() => flowOf(committed && repository, environment, unit));
      const present = environment.unitFolder(unit) !== undefined;
      const excluded = present && !isKit(unit) && faults.attempt(() => environment.renders(unit)) === false;
      services.push({
        name: unit,
        presence: excluded ? 'excluded' : present ? 'present' : 'absent',
        ...(flow ?? { pending: [], conflicts: [], hotfixes: [] }),
        pinned: isPinned(environment, unit),
        stale: stale.filter((each) => each.service === unit).map(({ file }) => file),
        invalid: !flow || failed.includes(unit),
      });
    }
    await faults.attemptAsync(() => noteHeldKits(environment, services));
    const gates =
      committed && repository ? await faults.attemptAsync(() => gatesOf(repository, committed, services)) : [];
    problems.add(...faults.all.filter(({ severity }) => severity === 'error'));
    environments.push({
      name,
      from,
      snapshot: own.at(-1)?.name,
      changedSinceSnapshot: own.length > 0 && !unchanged,
      gates: gates ?? [],
      services,
    });
  }
  for (const { service: name, key = '' } of problems.all.filter(({ code }) => code === 'plain-secret')) {
    const services = environments.flatMap((each) => each.services.filter((other) => other.name === name));
    const changes = services.flatMap(({ pending, conflicts, hotfixes }) => [...pending, ...conflicts, ...hotfixes]);
    for (const change of changes.filter(({ path }) => key.startsWith(path)))
      Object.assign(change, { from: change.from && '***', to: change.to && '***' });
  }
  return redact({
    environments,
    warnings: problems.all.map((problem): Problem => ({ ...problem, severity: 'warning' })),
  });
}

async function flowOf(
  repository: Repository | undefined,
  environment: Environment,
  unit: string,
): Promise<Pick<ServiceStatus, 'pending' | 'conflicts' | 'hotfixes' | 'held'>> {
  const origin = upstreamOf(environment);
  const offer = await offerFor(repository, origin, environment, unit);
  const { taken, kept, conflicts } = settle(offer, undefined);
  return {
    pending: taken.map((each) => changeOf(each)),
    conflicts: conflicts.map((each) => changeOf(each)),
    hotfixes: [...kept, ...conflicts].map((each) => changeOf(each, true)),
    held: offer.held.length > 0 ? describeHolds(offer.held, origin.label) : undefined,
  };
}

async function gatesOf(
  repository: Repository,
  target: Environment,
  services: readonly ServiceStatus[],
): Promise<ClosedGate[]> {
  const { soak, alsoIn } = target.stage.gates;
  const arrivals = [];
  for (const { name } of (soak ?? alsoIn) === undefined
    ? []
    : services.filter(({ pending, held }) => pending.length > 0 && held === undefined)) {
    arrivals.push({
      unit: name,
      changes: settle(await offerFor(undefined, upstreamOf(target), target, name), undefined).taken,
    });
  }
  const waiting = arrivals.filter(({ changes }) => changes.length > 0);
  return closedGates({
    repository,
    tip: repository.at.head,
    target,
    arrivals: waiting,
    byRequest: false,
    runsChecks: false,
    isSkipped: () => false,
  });
}

/** Promote also keeps back a service whose output a held kit would alter. */
async function noteHeldKits(environment: Environment, services: readonly ServiceStatus[]): Promise<void> {
  const origin = upstreamOf(environment);
  for (const kit of services.filter(({ name, held }) => isKit(name) && held !== undefined)) {
    const { edits } = takeOffer(
      await offerFor(undefined, origin, environment, kit.name),
      origin,
      environment,
      { to: environment.name },
      true,
    );
    for (const service of services.filter(({ name, pending }) => !isKit(name) && pending.length > 0)) {
      if (alters(environment, edits, service.name)) service.held ??= `it uses ${kit.name}, which is held`;
    }
  }
}
