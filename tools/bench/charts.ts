import { deepStrictEqual, strictEqual } from 'node:assert';
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { sizeOf, type Bench } from './bench.js';
import { environmentsOf, put, servicesOf, type Fleet } from './fleet.js';
import { floorOfTools } from './floors.js';
import { measure } from './measure.js';
import { HELM } from './peers.js';
import { envlift, envliftProcess, git, type Process } from './programs.js';
import { objectsIn } from './same-objects.js';

const RELEASES: Fleet = { services: 20, environments: 5 };
const CHART = 'templates/_web/chart';
const OBJECTS_OF_A_RELEASE = 3;

/** Many releases of the chart that `helm create` writes, against one `helm template` for each. */
export async function charts(bench: Bench): Promise<void> {
  const root = join(bench.folderOf(RELEASES), 'charts');
  const helm = writeReleases(root, RELEASES);
  const rendered = (env: string): string => join(root, 'environments', env, 'rendered');
  let edits = 0;
  const got = await measure(bench.runs, {
    render: bench.coldRenderOf(root, RELEASES),
    helm: { processes: helm },
    floor: floorOfTools(root, helm),
    firstCheck: { processes: [envliftProcess(root, 'check')] },
    check: {
      processes: [envliftProcess(root, 'check')],
      before: () => {
        put(root, 'environments/env0/overlays/svc0002.yaml', { image: { tag: `v2.${++edits}` } });
        envlift(root, 'render --env=env0 --service=svc0002');
      },
      after: () => void git(root, ['checkout', '--quiet', '--', 'environments/env0']),
    },
  });
  for (const env of environmentsOf(RELEASES)) {
    const files = readdirSync(rendered(env), { recursive: true, encoding: 'utf8' }).filter((name) =>
      name.endsWith('.yaml'),
    );
    const ours = objectsIn(files.map((name) => join(rendered(env), name)));
    strictEqual(ours.size, RELEASES.services * OBJECTS_OF_A_RELEASE);
    deepStrictEqual(ours, objectsIn(helm.flatMap(({ output = '' }) => (output.endsWith(`${env}.out`) ? output : []))));
  }
  bench.compare(
    `\`render\` of a chart, ${sizeOf(RELEASES)}, equal objects`,
    got.render,
    'Helm, for each',
    got.helm,
    1.05,
  );
  bench.compare('its floor: only those runs, from Node, and the writing', got.floor, 'Helm, for each', got.helm);
  bench.compare('its `check` after one edit, warm', got.check, 'Helm, for each', got.helm, 0.1);
}

/** Gives the runs of Helm that render the same. */
export function writeReleases(root: string, fleet: Fleet): Process[] {
  rmSync(root, { recursive: true, force: true });
  const environments = environmentsOf(fleet);
  const stages = environments.map(
    (env, stage) => [env, stage === 0 ? {} : { from: environments[stage - 1] ?? '' }] as const,
  );
  put(root, 'environments/pipeline.yaml', { environments: Object.fromEntries(stages) });
  put(root, 'templates/_web/service.yaml', 'helm: {}\n');
  execFileSync(HELM, ['create', CHART], { cwd: root });
  const processes = servicesOf(fleet).flatMap((service, index) => {
    const overlay = `environments/env0/overlays/${service}.yaml`;
    put(root, `templates/${service}/service.yaml`, 'uses: [web]\n');
    put(root, overlay, { image: { tag: `v1.${index}` } });
    return environments.map((env, stage) => {
      const local = `environments/${env}/local/${service}.yaml`;
      put(root, local, { replicaCount: stage + 1 });
      const flags = ['-n', env, '--kube-version=1.33.0', '--skip-tests', '-f', overlay, '-f', local];
      return { cwd: root, args: [HELM, 'template', service, CHART, ...flags], output: `${root}-${service}-${env}.out` };
    });
  });
  git(root, ['init', '--quiet', '--initial-branch=main']);
  envlift(root, 'render');
  git(root, ['add', '--all']);
  git(root, ['commit', '--quiet', '--message=Start']);
  for (const env of environments.slice(1)) envlift(root, `promote --to=${env}`);
  return processes;
}
