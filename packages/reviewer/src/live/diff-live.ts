import { describeObject } from '@envlift/artifacts';
import { Repository, resolveRef } from '@envlift/git';
import { compareLive } from '@envlift/promoter';
import { redact } from '@envlift/schema';
import {
  findWorkspace,
  listOf,
  pathOf,
  Problems,
  refusal,
  selectUnits,
  servicesFor,
  Workspace,
  type Host,
} from '@envlift/workspace';
import type { DiffOptions, DiffResult, LiveDiff } from '../results.js';
import { describeLive } from './describe-live.js';
import { differencesOf } from './differences.js';

const KUBECTL_TIMEOUT = 120_000;

/** Compares an environment's committed artifacts with a cluster, through the user's kubectl. */
export async function diffLive(options: DiffOptions, host: Host): Promise<DiffResult> {
  const { context, namespace } = options;
  const name = requireOneEnvironment(options);
  const repository = await Repository.open(findWorkspace(options.cwd), host);
  const workspace =
    options.head === undefined
      ? repository.workspace()
      : new Workspace(repository.tree(resolveRef(repository, options.head)));
  const environment = workspace.environment(name);
  const rendered = environment.tree.list(pathOf(environment, 'rendered')).filter((each) => !each.startsWith('.'));
  const selected = selectUnits(workspace.servicesNamed(options.service), () => [...environment.units(), ...rendered]);
  const services = selected ? servicesFor(environment, selected) : rendered;
  const [{ sightings, notCompared }, uncommitted] = await Promise.all([
    compareLive(environment, services, () => ({ context, namespace }), { host, timeout: KUBECTL_TIMEOUT }),
    options.head === undefined ? repository.uncommitted([pathOf(environment, 'rendered')]) : [],
  ]);

  const problems = new Problems();
  if (uncommitted.length > 0)
    problems.warn('uncommitted', 'artifacts that are not committed are left out', { hint: 'commit them' });
  const unknown = [
    ...notCompared.filter(({ isUnknown }) => isUnknown).map(({ service, what, why }) => ({ service, what, why })),
    ...sightings.flatMap(({ artifact, found }) =>
      found.state === 'unknown' ? { service: artifact.service, what: describeObject(artifact), why: found.why } : [],
    ),
  ];
  const compared = sightings.filter(({ found }) => found.state !== 'unknown').length;
  if (compared === 0 && unknown[0])
    throw refusal('cannot-tell', `envlift cannot tell what runs in ${name}: ${await redact(unknown[0].why)}`, {
      hint: 'see that kubectl get works with this --context, and that its account may read these objects',
    });
  if (sightings.length + notCompared.length === 0)
    throw refusal(
      'cannot-tell',
      `${name} has no committed artifact${selected ? ' of those services' : ''} to compare with the cluster`,
      {
        hint: `promote to it, or run envlift render --env=${name} and commit the result`,
      },
    );
  const live: LiveDiff = await redact({
    environment: name,
    compared,
    differences: differencesOf(environment, sightings),
    unknown,
    notCompared: notCompared.filter(({ isUnknown }) => !isUnknown),
  });
  return {
    changed: live.differences.length > 0,
    environments: [],
    live,
    text: describeLive(live),
    warnings: problems.all,
  };
}

function requireOneEnvironment({ env, base, downstream, comment, format = 'text' }: DiffOptions): string {
  const [name, other] = listOf(env);
  if (name === undefined || other !== undefined)
    throw refusal('usage', '--live needs one --env', { hint: 'name the environment that the cluster runs' });
  const [flag] = Object.entries({ base, downstream, comment, format: format !== 'text' }).find(([, is]) => is) ?? [];
  if (flag !== undefined) throw refusal('usage', `--live does not go with --${flag}`, { hint: `leave out --${flag}` });
  return name;
}
