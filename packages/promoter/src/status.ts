import { KnownSecrets, redact, Survey } from '@envlift/renderer';
import {
  findWorkspace,
  isKit,
  isWithin,
  listOf,
  Problems,
  selectUnits,
  TEMPLATES,
  Workspace,
  type Environment,
  type Problem,
} from '@envlift/schema';
import { advance } from '@envlift/schema/progress';
import { isPinned } from './base-files.js';
import { withoutSecrets } from './draft.js';
import { Repository } from './git/repository.js';
import { HoldJudge } from './holds/judge.js';
import { settle } from './merge-unit.js';
import { alters, kitsOf } from './promotion/kit-changes.js';
import { isInStep, offerFor, type Offer } from './promotion/offer.js';
import { upstreamOf, type Origin } from './promotion/origin.js';
import { closedGates } from './gates/gates.js';
import { editsOfSource } from './promotion/take-offer.js';
import type { Change, ClosedGate, EnvironmentStatus, ServiceStatus, StatusOptions, StatusResult } from './results.js';
import { meanwhile } from './read-ahead.js';
import { latestOwn } from './rollback/own-snapshots.js';
import { currentSnapshot, listSnapshots, type Snapshot } from './snapshots.js';
import { changeOf, unitsKnownTo } from './unit-state.js';

/** Where every service stands, in the working tree. It describes, so what other commands refuse is a warning here. */
export async function status({ cwd, env, service, cache = true }: StatusOptions = {}): Promise<StatusResult> {
  const root = findWorkspace(cwd);
  const workspace = Workspace.onDisk(root);
  const chosen = workspace.environments(listOf(env));
  const known = (): string[] => [...new Set(workspace.environments().flatMap(unitsKnownTo))].sort();
  const selected = selectUnits(listOf(service), known);
  const problems = new Problems();
  const survey = new Survey({ root, selected, cache }, chosen);
  const environments: EnvironmentStatus[] = [];
  try {
    const repository = await problems.attemptAsync(async () => {
      const opened = await Repository.open(root);
      opened.workspace();
      return opened;
    });
    const [standings, units] = [
      await meanwhile(snapshotsOf(repository, chosen), () => selected ?? known()),
      selected ?? known(),
    ];
    const flows = [];
    for (const environment of chosen) flows.push(await flowsOf(repository, environment, units));
    // Last, so that other threads have done as much of it as they can.
    for (const [index, { environment, services, gates, faults }] of flows.entries()) {
      const own = new Problems();
      const { stale, failed } = survey.of(environment, own);
      const byName = new Map(services.map((each) => [each.name, each]));
      for (const { service: unit, file } of stale) byName.get(unit)?.stale.push(file);
      for (const unit of failed) Object.assign(byName.get(unit) ?? {}, { invalid: true });
      problems.add(...[...own.all, ...faults.all].filter(({ severity }) => severity === 'error'));
      const { name, from } = environment;
      environments.push({
        name,
        from,
        snapshot: undefined,
        changedSinceSnapshot: false,
        ...standings[index],
        gates,
        services,
      });
    }
  } finally {
    survey.end(problems);
  }
  return redact({
    environments,
    warnings: problems.all.map((problem): Problem => ({ ...problem, severity: 'warning' })),
  });
}

async function snapshotsOf(
  repository: Repository | undefined,
  environments: readonly Environment[],
): Promise<Pick<EnvironmentStatus, 'snapshot' | 'changedSinceSnapshot'>[]> {
  if (!repository) return [];
  const latest = async (): Promise<(Snapshot | undefined)[]> => {
    const all = await listSnapshots(repository);
    const own = environments.map((each) =>
      latestOwn(
        repository,
        each,
        all.filter(({ environment }) => environment === each.name),
      ),
    );
    return Promise.all(own);
  };
  const [snapshots, uncommitted] = await Promise.all([latest(), repository.uncommitted(['environments', TEMPLATES])]);
  repository.prefetch(snapshots.flatMap((snapshot) => snapshot?.commit ?? []));
  const committed = repository.workspace();
  return environments.map(({ name, folder, live }, index) => {
    const snapshot = snapshots[index];
    if (!snapshot) return { snapshot: undefined, changedSinceSnapshot: false };
    const edited = uncommitted.some((file) => isWithin(file, folder) || (live && isWithin(file, TEMPLATES)));
    const unchanged =
      committed.has(name) && !edited && currentSnapshot(repository, committed.environment(name), [snapshot]);
    return { snapshot: snapshot.name, changedSinceSnapshot: !unchanged };
  });
}

/** What waits, clashes or is held in an environment. Nothing is rendered yet. */
async function flowsOf(
  repository: Repository | undefined,
  environment: Environment,
  units: readonly string[],
): Promise<{ environment: Environment; services: ServiceStatus[]; gates: ClosedGate[]; faults: Problems }> {
  const { name } = environment;
  const committed = repository?.workspace().has(name) ? repository.workspace().environment(name) : undefined;
  const faults = new Problems();
  const [origin, history] = [upstreamOf(environment), committed && repository];
  const secretsOf = KnownSecrets.in([environment, origin.source ?? []].flat());
  const [services, offers]: [ServiceStatus[], Map<string, Offer>] = [[], new Map<string, Offer>()];
  const read = async (unit: string): Promise<true> => {
    if (!origin.source || !isInStep(origin.source, environment, unit))
      offers.set(unit, await offerFor(history, origin, environment, unit));
    return true;
  };
  for (const unit of units) {
    advance(`Comparing ${name}`, services.length, units.length);
    const invalid = !(await faults.attemptAsync(() => read(unit)));
    const present = environment.unitFolder(unit) !== undefined;
    const excluded = present && !isKit(unit) && faults.attempt(() => environment.renders(unit)) === false;
    const presence = excluded ? 'excluded' : present ? 'present' : 'absent';
    const flow = flowOf(offers.get(unit), origin, (change) => withoutSecrets(change, unit, secretsOf));
    services.push({
      name: unit,
      presence,
      ...flow,
      held: undefined,
      pinned: isPinned(environment, unit),
      stale: [],
      invalid,
    });
  }
  await faults.attemptAsync(async () => {
    // A kit that `--service` leaves out may be what holds a service.
    const kits = new Set([...offers.keys()].flatMap((unit) => kitsOf(unit, [origin.source, environment])));
    for (const kit of [...kits].filter((each) => !units.includes(each))) await read(kit);
    await noteHolds(history, environment, services, [...offers.values()]);
  });
  const gates =
    committed && repository ? await faults.attemptAsync(() => gatesOf(repository, committed, services)) : [];
  return { environment, services, gates: gates ?? [], faults };
}

function flowOf(
  offer: Offer | undefined,
  { label }: Origin,
  hide: (change: Change) => Change,
): Pick<ServiceStatus, 'pending' | 'conflicts' | 'hotfixes'> {
  if (!offer) return { pending: [], conflicts: [], hotfixes: [] };
  const { taken, kept, conflicts } = settle(offer, undefined);
  const absence: Change[] = offer.absence
    ? [{ layer: 'base', path: `${label} lacks it, and ${offer.absence.why}`, outcome: 'kept' }]
    : [];
  return {
    pending: taken.map((each) => hide(changeOf(each))),
    conflicts: [...absence, ...conflicts.map((each) => hide(changeOf(each)))],
    hotfixes: [...kept, ...conflicts].map((each) => hide(changeOf({ ...each, outcome: undefined }, true))),
  };
}

async function gatesOf(
  repository: Repository,
  target: Environment,
  services: readonly ServiceStatus[],
): Promise<ClosedGate[]> {
  const { soak, alsoIn } = target.stage.gates;
  const waiting =
    (soak ?? alsoIn) === undefined
      ? []
      : services.filter(({ pending, held }) => pending.length > 0 && held === undefined);
  const arrivals = [];
  for (const { name } of waiting) {
    const { taken } = settle(await offerFor(repository, upstreamOf(target), target, name), undefined);
    if (taken.length > 0) arrivals.push({ unit: name, changes: taken });
  }
  return closedGates({
    repository,
    tip: repository.at.head,
    target,
    arrivals,
    byRequest: false,
    runsChecks: false,
    isSkipped: () => false,
  });
}

async function noteHolds(
  repository: Repository | undefined,
  environment: Environment,
  services: readonly ServiceStatus[],
  offers: readonly Offer[],
): Promise<void> {
  const origin = upstreamOf(environment);
  const judge = await HoldJudge.of(
    repository,
    environment,
    offers,
    services.map(({ name }) => name),
  );
  const { held } = await judge.against(offers, origin);
  for (const service of services) service.held = held.get(service.name);
  // Promote also keeps back a service whose output a held kit would alter.
  for (const kit of offers.filter(({ unit }) => isKit(unit) && held.has(unit))) {
    const edits = editsOfSource(kit, origin, environment);
    for (const service of services.filter(({ name, pending }) => !isKit(name) && pending.length > 0))
      if (alters(environment, edits, service.name)) service.held ??= `it uses ${kit.unit}, which is held`;
  }
}
