// What CI and someone on call wait for: every run is in a clone that has just been made.
import { once } from 'node:events';
import { chmodSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { delimiter, join } from 'node:path';
import { HUGE, LARGE, sizeOf, type Bench } from './bench.js';
import { writeReleases } from './charts.js';
import { put, type Fleet } from './fleet.js';
import { floorOfAsking } from './floors.js';
import { measure, run, type Work } from './measure.js';
import { HELM, writeHelm } from './peers.js';
import { envlift, envliftProcess, ENVIRONMENT, git } from './programs.js';

const RELEASES: Fleet = { services: 40, environments: 4 };
const CHANGED = 'check --base=main --changed';

/** A branch that changes one image tag in the first stage. */
function openRequest(root: string): void {
  git(root, ['switch', '--quiet', '--force-create', 'request', 'main']);
  envlift(root, 'set image.tag=v2 --env=env0 --service=svc0002 --commit');
  git(root, ['switch', '--quiet', 'main']);
}

/** Work in a new clone of that branch. Old clones are moved away, since a file system is slow after many deletions. */
function inClone(root: string, work: (clone: string) => Work): Work {
  const clone = `${root}-clone`;
  const { before, ...rest } = work(clone);
  rmSync(clone, { recursive: true, force: true });
  return {
    ...rest,
    before: () => {
      git(root, ['clone', '--quiet', '--branch=request', root, clone]);
      before?.();
    },
    after: () => renameSync(clone, mkdtempSync(`${clone}-`)),
  };
}

const command =
  (line: string) =>
  (clone: string): Work => ({ processes: [envliftProcess(clone, line)] });

/** Counted apart from the timing, through a script that notes each run. */
async function runsOfHelm(root: string, line: string): Promise<number> {
  const bin = mkdtempSync(`${root}-bin-`);
  put(bin, 'runs', '');
  put(bin, 'helm', `#!/bin/sh\n[ "$1" != template ] || printf x >> '${bin}/runs'\nexec '${HELM}' "$@"\n`);
  chmodSync(join(bin, 'helm'), 0o755);
  const { before, processes, after } = inClone(root, command(line));
  before?.();
  for (const each of processes) await run({ ...each, env: { PATH: bin + delimiter + ENVIRONMENT.PATH } });
  after?.();
  return readFileSync(join(bin, 'runs')).length;
}

export async function fresh(bench: Bench): Promise<void> {
  const large = bench.workspace(LARGE);
  openRequest(large);
  const got = await measure(bench.runs, {
    changed: inClone(large, command(CHANGED)),
    helm: { processes: writeHelm(bench.folderOf(LARGE), LARGE) },
  });
  bench.compare(`\`check --changed\`, one edit, ${sizeOf(LARGE)}, fresh clone`, got.changed, 'Helm', got.helm, 0.1);

  const root = join(bench.folderOf(RELEASES), 'charts');
  const helm = writeReleases(root, RELEASES);
  openRequest(root);
  const chart = await measure(bench.runs, {
    changed: inClone(root, command(CHANGED)),
    promote: inClone(root, command('promote --to=env1')),
    status: inClone(root, command('status')),
    helm: { processes: helm },
  });
  for (const [name, line, mostRuns, most] of [
    ['changed', CHANGED, 4, 0.1],
    ['promote', 'promote --to=env1', 4, undefined],
    ['status', 'status', RELEASES.services, undefined],
  ] as const) {
    bench.compare(
      `\`${line}\`, a chart, ${sizeOf(RELEASES)}, fresh clone`,
      chart[name],
      'Helm, for each',
      chart.helm,
      most,
    );
    const runs = await runsOfHelm(root, line);
    bench.row([
      'its runs of Helm',
      String(runs),
      String(helm.length),
      '',
      `≤ ${mostRuns}`,
      runs <= mostRuns ? 'met' : 'missed',
    ]);
  }
}

/** The job that the generated pipelines run for a pull request, with a forge on loopback that takes its comment. */
export async function request(bench: Bench): Promise<void> {
  let comments = 0;
  const forge = createServer(({ method, url = '' }, response) => {
    if (method === 'POST') comments++;
    response.end(method === 'GET' && url.includes('comments') ? '[]' : '{"id":1,"login":"bench"}');
  }).listen(0, '127.0.0.1');
  await once(forge, 'listening');
  const remote = `http://127.0.0.1:${(forge.address() as AddressInfo).port}/acme/config.git`;
  const lines = [CHANGED, 'diff --base=main --head=HEAD --downstream --comment'];
  const job = (clone: string): Work => ({
    processes: [
      {
        cwd: clone,
        args: ['sh', '-c', lines.map((line) => `"$0" "$1" ${line}`).join(' && '), ...envliftProcess(clone, '').args],
        env: { GITHUB_TOKEN: 'made-up', GITHUB_REF: 'refs/pull/1/merge' },
      },
    ],
    before: () => {
      git(clone, ['remote', 'set-url', 'origin', remote]);
      git(clone, ['config', 'envlift.forge', 'github']);
    },
  });
  try {
    const [huge, large] = [HUGE, LARGE].map((fleet) => bench.workspace(fleet)) as [string, string];
    for (const root of [huge, large]) openRequest(root);
    const runs = Math.min(bench.runs, 3);
    const got = await measure(runs, {
      huge: inClone(huge, job),
      large: inClone(large, job),
      floor: inClone(huge, floorOfAsking),
    });
    if (comments !== 2 * (runs + 1)) throw new Error(`the forge got ${comments} comments`);
    bench.compare(`a request's job, ${sizeOf(HUGE)}, fresh clone`, got.huge, sizeOf(LARGE), got.large, 4);
    const { megabytes } = got.huge;
    bench.row(['its memory', `${megabytes.toFixed(0)} MB`, '', '', '≤ 400', megabytes <= 400 ? 'met' : 'missed']);
    bench.compare('its floor: only asking git what differs', got.floor, `the job, ${sizeOf(LARGE)}`, got.large);
  } finally {
    forge.close();
  }
}
