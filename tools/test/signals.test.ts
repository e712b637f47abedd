import { BIN, Folder, host } from '@envlift/testing';
import { chartFiles, under, useTools } from '@envlift/testing/charts';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { delimiter } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';

const ENDLESS = `${'{{ range until 9999 }}'.repeat(3)}${'{{ end }}'.repeat(3)}`;
const PATIENTLY = { timeout: 30_000, interval: 20 };

/** Each starts a child that does not end, and writes down its number. */
const WORKSPACES = {
  'Helm behind a wrapper': (notes, timeout) => {
    useTools();
    const real = spawnSync('sh', ['-c', 'command -v helm'], { env: host.env, encoding: 'utf8' }).stdout.trim();
    const script = `#!/bin/sh\n"${real}" "$@" &\n[ "$1" = version ] || echo $! > "${notes.path('pid')}"\nwait\n`;
    host.env.PATH = notes.write({ helm: script }).cwd + delimiter + host.env.PATH;
    return {
      'environments/pipeline.yaml': `environments: {dev: {}}\ntools: {timeout: ${timeout}}\n`,
      'templates/api/service.yaml': 'helm: {}\n',
      ...under('templates/api/chart', chartFiles('1.0.0', { 'templates/endless.yaml': ENDLESS })),
    };
  },
  'a validator': (notes, timeout) => ({
    'environments/pipeline.yaml': `environments: {dev: {}}\nvalidators: [{files: ["*"], run: [./slow], timeout: ${timeout}}]\n`,
    slow: `#!/bin/sh\nenv -i sleep 600 &\necho $! > "${notes.path('pid')}"\nwait\n`,
    'templates/api/files/app.conf': 'on\n',
  }),
};

function isRunning(pid) {
  try {
    process.kill(pid, 0);
  } catch {
    return false;
  }
  // One that has ended may not have been collected.
  return !new Folder('/proc').has('self') || !/\) Z /.test(spawnSync('cat', [`/proc/${pid}/stat`]).stdout);
}

test.skipIf(process.platform === 'win32').each([
  ['Helm behind a wrapper', 'Ctrl-C', (pid) => process.kill(-pid, 'SIGINT')],
  ['Helm behind a wrapper', 'kill -9', (pid) => process.kill(pid, 'SIGKILL')],
  ['Helm behind a wrapper', 'its timeout', undefined],
  ['a validator', 'Ctrl-C', (pid) => process.kill(-pid, 'SIGINT')],
  ['a validator', 'SIGTERM', (pid) => process.kill(pid, 'SIGTERM')],
  ['a validator', 'its timeout', undefined],
])('%s is ended by %s with all that it started, and its scratch folder goes', async (name, _, stop) => {
  const [notes, scratch] = [Folder.create(), Folder.create()];
  const { cwd } = Folder.create(WORKSPACES[name](notes, stop ? '5m' : '2s'));
  const env = { ...host.env, TMPDIR: scratch.cwd };
  const run = spawn(process.execPath, [BIN, 'check'], { cwd, env, detached: true, stdio: 'ignore' });
  const ended = once(run, 'exit');
  const child = await vi.waitUntil(() => notes.has('pid') && Number(notes.read('pid')), PATIENTLY);
  onTestFinished(() => void (isRunning(child) && process.kill(child, 'SIGKILL')));
  if (stop) expect([isRunning(child), readdirSync(scratch.cwd).length]).toEqual([true, 1]);
  stop?.(run.pid);
  await ended;
  await vi.waitFor(() => expect([isRunning(child), readdirSync(scratch.cwd)]).toEqual([false, []]), PATIENTLY);
});

test.skipIf(process.platform === 'win32')(
  'a chart that hangs everywhere is one error, and no thread starts it twice',
  () => {
    const notes = Folder.create();
    const environments = Array.from({ length: 12 }, (_, index) => `e${index}: {}`).join(', ');
    const { cwd } = Folder.create({
      ...WORKSPACES['Helm behind a wrapper'](notes, '1s'),
      'environments/pipeline.yaml': `environments: {${environments}}\ntools: {timeout: 1s}\n`,
    });
    notes.write({ helm: notes.read('helm').replace('$! >', '$! >>') });
    const { stdout } = spawnSync(process.execPath, [BIN, 'validate', '--json'], {
      cwd,
      env: host.env,
      encoding: 'utf8',
    });
    expect(JSON.parse(stdout).problems).toMatchObject([{ code: 'tool-failed', environment: 'e0' }]);
    expect(notes.read('pid').trim().split('\n').length).toBeLessThanOrEqual(Math.min(8, availableParallelism()));
  },
);

test.skipIf(process.platform === 'win32')(
  'a run that was started ahead, and is not needed after all, is ended',
  async () => {
    const [notes, scratch] = [Folder.create(), Folder.create()];
    const folder = Folder.create({
      ...WORKSPACES['Helm behind a wrapper'](notes, '5m'),
      'environments/pipeline.yaml': 'environments: {dev: {}, qa: {}}\ntools: {timeout: 5m}\n',
      'templates/api/chart/templates/endless.yaml': `{{ if eq .Release.Namespace "qa" }}${ENDLESS}{{ end }}`,
    }).link('environments/qa/local/elsewhere', '/');
    // The main thread leaves both runs to another, and goes on once the second has begun.
    notes.write({
      helm: notes.read('helm').replace('wait', `case "$*" in *namespace=qa*) : > "${notes.path('qa')}" ;; esac\nwait`),
      'wait.cjs': `const { prototype } = require('node:worker_threads').Worker, { postMessage } = prototype;
      require('node:os').availableParallelism = () => 2;
      prototype.postMessage = function (...args) {
        postMessage.apply(this, args);
        while (!require('node:fs').existsSync(__dirname + '/qa'));
      };`,
    });
    const { status, stdout } = spawnSync(process.execPath, ['-r', notes.path('wait.cjs'), BIN, 'validate', '--json'], {
      cwd: folder.cwd,
      env: { ...host.env, TMPDIR: scratch.cwd },
      encoding: 'utf8',
      timeout: PATIENTLY.timeout,
    });
    expect([status, JSON.parse(stdout).problems]).toMatchObject([1, [{ code: 'unsafe-link' }]]);
    expect(readdirSync(scratch.cwd)).toEqual([]);
    await vi.waitFor(() => expect(isRunning(Number(notes.read('pid')))).toBe(false), PATIENTLY);
  },
);
