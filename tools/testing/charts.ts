import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { delimiter } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { FOR_REGISTRY, host } from './host.js';
import { Folder, type Files } from './index.js';
import { ALL_TESTS } from './programs.js';
import { fetchRegistry, fetchSingle, fetchTools, isOnPath, type HelmMajor, type SingleProgram } from './real-tools.js';
import { standIn } from './server.js';

/** The versions of Helm to try. Undefined is the one on the PATH, or else 4. */
export const HELMS: (HelmMajor | undefined)[] = ALL_TESTS ? [3, 4] : [undefined];

/** Puts Helm and kubectl on the test's PATH. */
export function useTools(major?: HelmMajor): void {
  if (major === undefined && isOnPath('helm') && isOnPath('kubectl')) return;
  host.env.PATH = [fetchTools(major ?? 4, { ...host.env, ...FOR_REGISTRY }), host.env.PATH].join(delimiter);
}

/** Whether a program's tests run: they are wanted, and it is on the PATH or can be fetched. */
export function canRun(program: SingleProgram): boolean {
  if (!ALL_TESTS) return false;
  if (isOnPath(program) || isOnPath('micromamba')) return true;
  process.stderr.write(`${program} is not installed, so the tests that run it are left out.\n`);
  return false;
}

/** Puts programs on the test's PATH, of which `canRun` has said yes. */
export function usePrograms(...programs: SingleProgram[]): void {
  const folders = programs
    .filter((each) => !isOnPath(each))
    .map((each) => fetchSingle(each, { ...host.env, ...FOR_REGISTRY }));
  host.env.PATH = [host.env.PATH, ...folders].join(delimiter);
}

export function helm({ cwd }: Folder, ...args: string[]): string {
  return execFileSync('helm', args, { cwd, env: { ...host.env, HOME: cwd }, encoding: 'utf8', stdio: 'pipe' });
}

export const DEPLOYMENT = `apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ .Release.Name }}
  namespace: {{ .Release.Namespace }}
  labels: {helm.sh/chart: api-{{ .Chart.Version }}}
spec:
  replicas: {{ .Values.replicas }}
  selector: {matchLabels: {app: api}}
  template:
    metadata:
      labels: {app: api}
      annotations: {{ toJson .Values.annotations }}
    spec:
      containers:
        - name: app
          image: "shop/api:{{ .Values.image.tag }}"
`;

export const chartFiles = (version = '1.0.0', more: Files = {}): Files => ({
  'Chart.yaml': `apiVersion: v2\nname: api\nversion: ${version}\n`,
  'values.yaml': 'replicas: 1\nimage: {tag: v0}\nannotations: {debug: "on", team: shop}\n',
  'templates/deployment.yaml': DEPLOYMENT,
  ...more,
});

export const under = (folder: string, files: Files): Files =>
  Object.fromEntries(Object.entries(files).map(([path, contents]) => [`${folder}/${path}`, contents]));

/** A chart repository that Helm itself has packed and indexed. */
export async function chartRepository(
  versions: Record<string, Files>,
): Promise<{ url: string; home: Folder; requests: unknown[] }> {
  const home = Folder.create();
  for (const [version, more] of Object.entries(versions))
    helm(home, 'package', Folder.create(chartFiles(version, more)).cwd);
  helm(home, 'repo', 'index', '.');
  const { url, requests } = await standIn(({ path = '' }) =>
    home.has(path) ? { text: readFileSync(home.path(path)) } : { status: 404 },
  );
  return { url, home, requests };
}

/** Whether the real registry can be had. If not, says that its tests are left out; in CI they run and fail. */
export function hasRegistry(): boolean {
  try {
    return fetchRegistry(host.env) !== '';
  } catch {
    process.stderr.write('docker-registry cannot be had from apt, so the tests that run it are left out.\n');
    return ALL_TESTS;
  }
}

/** A real registry on loopback that lives as long as the test. Gives its host and port. `users` is an htpasswd file. */
export async function startRegistry(users?: string): Promise<string> {
  const { url, close } = await standIn(() => ({}));
  close();
  const addr = new URL(url).host;
  const home = Folder.create({ users });
  const auth = users === undefined ? {} : { auth: { htpasswd: { realm: 'test', path: home.path('users') } } };
  const settings = {
    version: '0.1',
    storage: { inmemory: {} },
    http: { addr },
    log: { accesslog: { disabled: true } },
    ...auth,
  };
  home.write({ 'config.yml': JSON.stringify(settings) });
  const child = spawn(fetchRegistry(host.env), ['serve', 'config.yml'], {
    cwd: home.cwd,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const closed = once(child, 'close');
  onTestFinished(async () => {
    child.kill();
    await closed;
  });
  const said: string[] = [];
  for await (const line of createInterface(child.stderr)) {
    said.push(line);
    if (!line.includes('listening on')) continue;
    child.stderr.resume();
    return addr;
  }
  throw new Error(`the registry did not start:\n${said.join('\n')}`);
}
