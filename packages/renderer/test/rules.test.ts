import { ALL_TESTS, brief, host, refused } from '@envlift/testing';
import { describe, expect, test } from 'vitest';
import { check, render, validate } from '../src/index.js';
import { service } from './service.js';

const withRules = (rules, parts) =>
  service({ ...parts, more: { 'environments/pipeline.yaml': `environments: {dev: {}}\n${rules}`, ...parts.more } });
const faults = (rules, parts) => refused(() => validate(withRules(rules, parts)));
const policy = (rule) => `policies: [{rule: ${JSON.stringify(rule)}, message: not so}]`;

describe('policies', () => {
  const parts = {
    values: 'replicas: 3\ncpu: 0.5\nlabels: {a.b/c: x}\npass: !secret vault:a\nconstructor: 1',
    local: '\nreplicas: 1',
  };

  test.each([
    'values.replicas < 2 && values.cpu < 1 && values.replicas > 0.5',
    "values.labels['a.b/c'].matches('^x$') && env == 'dev' && service == 'api'",
    "values.pass.provider == 'vault' && values.constructor == 1 && !has(values.toString)",
  ])('%s holds', (rule) => {
    expect(validate(withRules(policy(rule), parts)).warnings).toEqual([]);
  });

  test('one that is broken points at the value, and stops render', async () => {
    const folder = withRules(policy('values.replicas >= 2'), parts);
    expect(await refused(() => render(folder))).toMatchObject([
      { code: 'policy', file: 'environments/dev/local/api.yaml', line: 2, message: expect.stringContaining('not so') },
    ]);
    expect(folder.has('environments/dev/rendered')).toBe(false);
  });

  test.each(['values.replicas >=', 'valeus.x', '1 + 1', 'values.nope > 1', 'values.replicas'])(
    '%s never passes for true',
    async (rule) => {
      expect((await faults(policy(rule), parts))[0].code).toBe('invalid-policy');
    },
  );

  test('may be for one environment, and for some services', async () => {
    const pipeline = 'environments:\n  dev: {}\n  live: {policies: [{rule: "false", services: ["w*"]}]}';
    const found = await refused(() =>
      validate(service({ more: { 'environments/pipeline.yaml': pipeline, 'templates/web/values.yaml': '' } })),
    );
    expect(found).toMatchObject([{ environment: 'live', service: 'web' }]);
  });

  test('may look at each rendered document', async () => {
    const files = {
      'a.yaml.hbs': 'kind: Pod\nimage: a:1\n---\nkind: Pod\nimage: b:latest\n---\nkind: Other\n',
      'b.txt': 'x',
    };
    const found = await faults(policy("document.kind != 'Pod' || !document.image.endsWith(':latest')"), { files });
    expect(brief(found)).toEqual(['policy environments/dev/rendered/api/a.yaml:4']);
  });
});

describe('kubernetes: true', () => {
  const object = (apiVersion, kind, rest) => ({
    files: { 'o.yaml': `apiVersion: ${apiVersion}\nkind: ${kind}\nmetadata: {name: a}\n${rest}` },
  });
  const pod = (container) => object('v1', 'Pod', `spec: {containers: [{${container}}]}`);

  test.each([
    pod(
      'name: a, image: a, resources: {limits: {cpu: 1, memory: 1Gi}}, readinessProbe: {tcpSocket: {port: http}}, args: null',
    ),
    object('example.com/v1', 'Deployment', 'anything: 1'),
    object('kustomize.config.k8s.io/v1beta1', 'Kustomization', 'resources: []'),
    { files: { 'Chart.yaml': 'apiVersion: v2\nname: a', 'list.json': '[1]' } },
  ])('passes %j', (parts) => {
    expect(validate(withRules('kubernetes: true', parts)).warnings).toEqual([]);
  });

  test.each([
    [pod('name: a, imgae: b'), 'did you mean "image"?'],
    [pod('image: b'), 'spec.containers.0.name of Pod/a is required'],
    [pod('name: a, env: [{name: A, value: 1}]'), 'must be a string'],
    [pod('name: a, imagePullPolicy: always'), 'one of Always'],
    [pod('name: a, resources: {limits: {memory: 1GB}}'), 'quantity'],
    [object('v1', 'ConfigMap', 'data: {a: no}'), 'must be a string'],
    [object('apps/v1', 'Deployment', 'spec: {replicas: "2", selector: {}, template: {}}'), 'must be a whole number'],
    [pod('name: a, ports: [{containerPort: 80.5}]'), 'whole number'],
    [object('v1', 'Secret', 'data: {a: not base64}'), 'is not base64'],
    [{ files: { 'o.yaml': 'apiVersion: v1\nkind: Namespace\nmetadata: {name: My_App}' } }, 'lower-case'],
    [{ files: { 'o.yaml': 'kind: Deployment\nmetadata: {name: a}' } }, 'no apiVersion'],
    [object('extensions/v1beta1', 'Ingress', ''), 'apiVersion: networking.k8s.io/v1'],
    [object('apps/v1', 'Deploymnet', ''), 'did you mean "Deployment"?'],
  ])('refuses %j', async (parts, words) => {
    const [error, ...others] = await faults('kubernetes: true', parts);
    expect([`${error.message} ${error.hint}`, others]).toEqual([expect.stringContaining(words), []]);
    expect(validate(withRules('', parts)).artifacts).toBe(1);
  });
});

describe('validators', () => {
  async function checked(validator, parts) {
    const folder = withRules(`validators: [${JSON.stringify(validator)}]`, parts);
    render(folder);
    return check(folder, host).then(
      () => [],
      (error) => error.problems,
    );
  }

  test.runIf(ALL_TESTS)('promtool checks the rules, and sees the files beside its own', async () => {
    const files = {
      'rules.yaml.hbs': 'groups: [{name: a, rules: [{alert: A, expr: {{expr}}}]}]',
      'prometheus.yml': 'rule_files: [rules.yaml]',
    };
    for (const validator of [
      { files: '**/rules.yaml', run: ['promtool', 'check', 'rules'] },
      { files: 'prometheus.yml', run: ['promtool', 'check', 'config'] },
    ]) {
      expect(await checked(validator, { values: 'expr: up == 0', files })).toEqual([]);
      const [error] = await checked(validator, { values: 'expr: up === 0', files });
      expect(error.details.join('\n')).toMatch(/\senvironments\/dev\/rendered\/api\/rules\.yaml.*parse error/);
    }
  });

  test.runIf(ALL_TESTS)('nginx -t checks a configuration', async () => {
    const validator = {
      files: '*.conf',
      run: ['nginx', '-t', '-e', 'stderr', '-c', '{file}', '-g', 'pid {file}.pid;'],
    };
    const files = { 'nginx.conf.hbs': 'events { worker_connections {{n}}; }\n' };
    expect(await checked(validator, { values: 'n: 64', files })).toEqual([]);
    expect((await checked(validator, { values: 'n: many', files }))[0].details.join()).toContain(
      'invalid number "many"',
    );
  });

  test('there is no shell, and a name is one argument', async () => {
    const script = 'console.log(JSON.stringify(process.argv.slice(1))); process.exit(3)';
    const [error] = await checked(
      { files: '*', run: [process.execPath, '-e', script, '$HOME; x'] },
      { files: { 'a b$(c)': '' } },
    );
    expect(error).toMatchObject({
      message: expect.stringContaining('exited with 3'),
      details: ['["$HOME; x","environments/dev/rendered/api/a b$(c)"]'],
    });
  });

  test.each([
    [{ run: ['sh', '-c', 'sleep 600 & sleep 600'], timeout: '200ms' }, 'did not end within 0.2 s'],
    [{ run: ['no-such-program'] }, 'is not installed'],
  ])('%j fails', async (validator, words) => {
    expect((await checked({ files: '*', ...validator }, {}))[0].message).toContain(words);
  });

  test.each(['{files: a}', '{files: a, run: "promtool check"}', '{files: a, run: [b], timeout: 5}'])(
    '%s is refused',
    async (validator) => {
      expect((await faults(`validators: [${validator}]`, {}))[0].code).toBe('invalid-setting');
    },
  );
});
