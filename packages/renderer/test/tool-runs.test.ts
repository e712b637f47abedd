import { appendFileSync, copyFileSync } from 'node:fs';
import { delimiter, dirname } from 'node:path';
import { Folder, host, refused, shell } from '@envlift/testing';
import { chartFiles, under, useTools } from '@envlift/testing/charts';
import { toolAccessOf, Workspace } from '@envlift/workspace';
import { beforeEach, describe, expect, test } from 'vitest';
import { render, validate } from '../src/index.js';
import { Toolbox } from '../src/tools/run/toolbox.js';

const ENVIRONMENTS = ['dev', 'qa', 'demo'];
const FOR_EVER = '{{ range until 100000 }}{{ range until 100000 }}{{ end }}{{ end }}';

function workspace(files = {}) {
  const folder = Folder.create({
    'environments/pipeline.yaml': 'environments: {dev: {}, qa: {}, demo: {}}\n',
    'templates/_web/service.yaml': 'helm: {}\n',
    ...under('templates/_web/chart', chartFiles()),
    'templates/api/service.yaml': 'uses: [web]\n',
    ...files,
  });
  folder.git('init', '--quiet');
  return folder;
}

const realHelm = () => shell('command -v helm', Folder.create().cwd).output.trim();

function idOfHelm({ cwd }) {
  const opened = Workspace.onDisk(cwd, toolAccessOf(host, cwd));
  return Toolbox.of(opened).tool('helm', opened.pipeline.tools).id;
}

/** Puts a Helm on the PATH that first runs a line of shell. */
function beforeHelm(line) {
  const bin = Folder.create({ helm: `#!/bin/sh\n${line}\nexec ${realHelm()} "$@"\n` });
  host.env.PATH = bin.cwd + delimiter + host.env.PATH;
}

/** Gives the runs since it was last asked: for each scratch folder, which service ran in which environment. */
function watchHelm() {
  const bin = Folder.create({ log: '' });
  beforeHelm(`[ "$1" != template ] || echo "$PWD $*" >> ${bin.path('log')}`);
  return () => {
    const rounds = {};
    for (const [, cwd, env, name] of bin.read('log').matchAll(/^(\S+) .*--namespace=(\S+) .* -- (\S+)/gm))
      (rounds[dirname(cwd)] ??= []).push(`${name} in ${env}`);
    bin.write({ log: '' });
    return Object.values(rounds);
  };
}

describe('runs of Helm', () => {
  beforeEach(() => useTools());

  test("every environment's runs are made together, and none twice", () => {
    const folder = workspace();
    const runs = watchHelm();
    render({ cwd: folder.cwd, cache: false }, host);
    expect(runs()).toEqual([ENVIRONMENTS.map((env) => `api in ${env}`)]);
    for (const env of ENVIRONMENTS)
      expect(folder.read(`environments/${env}/rendered/api/deployment-api.yaml`)).toContain(`namespace: ${env}`);
  });

  test('no run is made ahead for what was not asked for, or has not changed', () => {
    const folder = workspace({ 'templates/other/service.yaml': 'uses: [web]\n' });
    const runs = watchHelm();
    render({ cwd: folder.cwd, env: 'dev,demo', service: 'api' }, host);
    expect(runs()).toEqual([['api in dev', 'api in demo']]);
    folder.write({ 'environments/dev/local/api.yaml': 'replicas: 7\n' });
    render({ cwd: folder.cwd, service: 'api' }, host);
    expect(runs()).toEqual([['api in dev', 'api in qa']]);
  });

  test('what goes wrong in a later environment is said once, and of that environment', async () => {
    const folder = workspace({
      'templates/_web/chart/templates/no.yaml': '{{ if eq .Release.Namespace "qa" }}{{ fail "not here" }}{{ end }}',
      'environments/demo/local/api.yaml': 'replicas: [\n',
    });
    const runs = watchHelm();
    const errors = await refused(() => render(folder, host));
    expect(errors.map(({ environment, code }) => `${environment} ${code}`)).toEqual(['qa tool-failed', 'demo syntax']);
    expect(runs()).toEqual([['api in dev', 'api in qa']]);
  });

  test('a tool that is missing is said of each service that needs it, and stops no other', async () => {
    const folder = workspace({
      'templates/built/service.yaml': 'kustomize: {}\n',
      'templates/built/files/kustomization.yaml': 'resources: []\n',
      'environments/pipeline.yaml': 'tools: {kustomize: "99"}\nenvironments: {dev: {}, qa: {}}\n',
    });
    const runs = watchHelm();
    const errors = await refused(() => render(folder, host));
    expect(errors.map(({ service, code }) => `${service} ${code}`)).toContain('built tool');
    expect(errors.filter(({ service }) => service !== 'built')).toEqual([]);
    expect(runs()).toEqual([['api in dev', 'api in qa']]);
  });

  test('a tool that is missing is said in the order of the services', async () => {
    const folder = workspace({
      'environments/pipeline.yaml': 'tools: {helm: "99"}\nenvironments: {dev: {}}\n',
      'templates/worker/values.yaml': 'replicas: [\n',
    });
    const errors = await refused(() => render(folder, host));
    expect(errors.map(({ service, code }) => `${service} ${code}`)).toEqual(['api tool', 'worker syntax']);
  });

  test('a file that is edited while a later batch renders is not remembered as it is afterwards', async () => {
    const plain = (name, more) => under(`templates/${name}`, { 'files/out.yaml.hbs': '{{@values}}\n', ...more });
    const folder = workspace({
      'environments/pipeline.yaml': 'environments: {dev: {}}\n',
      ...plain('a', { 'schema.yaml': 'properties: {port: {maximum: 99}}\n' }),
      ...Object.assign({}, ...Array.from({ length: 60 }, (_, index) => plain(`a${index}`))),
      ...plain('z', { 'schema.yaml': '$ref: ../a/schema.yaml\n', 'values.yaml': 'port: 80\n' }),
    });
    const edit = `echo 'properties: {port: {maximum: 10}}' > ${folder.path('templates/a/schema.yaml')}`;
    beforeHelm(edit);
    render(folder, host);
    const errors = await refused(() => validate(folder, host));
    expect(errors.map(({ service, code }) => `${service} ${code}`)).toEqual(['z invalid-value']);
  });

  test('a run that hangs in a later environment is charged to that one, and hides no error of an earlier one', async () => {
    const folder = workspace({
      'environments/pipeline.yaml': 'tools: {timeout: 2s}\nenvironments: {dev: {}, qa: {}, demo: {}}\n',
      'templates/_web/chart/templates/slow.yaml': `{{ if eq .Release.Namespace "qa" "demo" }}${FOR_EVER}{{ end }}`,
      'templates/api/service.yaml': 'uses: [web]\nkustomize: {}\n',
      'templates/api/files/kustomization.yaml': 'resources: [chart.yaml, {x: 1}]\n',
    });
    const runs = watchHelm();
    const errors = await refused(() => render(folder, host));
    expect(errors.map(({ environment, message }) => `${environment}: ${message}`)).toEqual([
      expect.stringMatching(/^dev: Kustomize cannot build api in dev/),
      'qa: Helm did not end within 2 s for api in qa, and was stopped',
    ]);
    expect(runs()).toEqual([['api in dev', 'api in qa']]);
  });
});

// macOS would not start a program that has been changed.
describe.runIf(process.platform === 'linux')("Helm's own file", () => {
  // The Helm on the PATH may be a script.
  beforeEach(() => useTools(4));

  test('a cache that is carried knows the same Helm in another place', () => {
    const folder = workspace();
    host.env.ENVLIFT_CACHE_DIR = Folder.create().cwd;
    const id = idOfHelm(folder);
    const bin = Folder.create();
    copyFileSync(realHelm(), bin.path('helm'));
    host.env.PATH = bin.cwd;
    expect(idOfHelm(folder)).toBe(id);
  });

  test.each([true, false])('another build in the place of Helm is told from it, in a carried cache: %s', (carried) => {
    const folder = workspace();
    const bin = Folder.create();
    copyFileSync(realHelm(), bin.path('helm'));
    Object.assign(host.env, { PATH: bin.cwd }, carried && { ENVLIFT_CACHE_DIR: Folder.create().cwd });
    const id = idOfHelm(folder);
    expect(idOfHelm(folder)).toBe(id);
    appendFileSync(bin.path('helm'), 'more');
    expect(idOfHelm(folder)).not.toBe(id);
  });
});
