import { brief } from '@envlift/testing';
import { expect, test } from 'vitest';
import { errors, rendered } from './service.js';

const SPEC = 'templates/api/env.spec';
const PIPELINE = 'environments: {dev: {}, prod: {from: dev}, staging: {from: dev}}';
const parts = (spec, local, rest = {}) => ({
  local,
  ...rest,
  more: { [SPEC]: spec, 'environments/pipeline.yaml': PIPELINE, ...rest.more },
});

test('defaults are filled in, and templates get the two halves', () => {
  const spec = `# the api
HOST
NOTE?
PORT: int = 8080   # a comment
DEBUG: bool = no
TAG: str
MODE: enum(fast, "very slow") = "very slow"
COLOUR = "#fff"
[secrets]
PASS
[env: prod]
ONLY_PROD
[secrets]
PROD_KEY
`;
  const files = { 'out.yaml.hbs': 'c: {{@configmap}}\ns: {{@secrets}}\nu: {{url}}\ne: {{env}}\n' };
  const local = 'url: !expand ":${env.PORT}"\nenv: {HOST: h, PORT: "", TAG: 1.10, PASS: !secret "vault:a/${@env}#p"}';
  const { data, warnings } = rendered(parts(spec, local, { files }));
  expect(data).toMatchObject({
    s: { PASS: 'vault:a/dev#p' },
    u: ':8080',
    e: { PORT: 8080, DEBUG: false, TAG: '1.10' },
  });
  expect([data.c, warnings]).toEqual([
    { HOST: 'h', PORT: '8080', TAG: '1.10', DEBUG: 'no', MODE: 'very slow', COLOUR: '#fff' },
    [],
  ]);
});

test('an [env:] heading goes back to not secret, and a service replaces what its kit declares', () => {
  const more = { 'templates/_shared/env.spec': 'A: int\nB = kit' };
  expect(rendered(parts('A\n[secrets]\n[env: dev]\nC = c', 'env: {A: text}', { more })).data.env).toEqual({
    A: 'text',
    B: 'kit',
    C: 'c',
  });
});

test.each([
  ['int', ['1', '"-20"'], ['1.5', 'ten', '[1]']],
  ['bool', ['true', '"FALSE"', '1', '0', 'Yes', 'no'], ['on', '2']],
  ['dsn', ['postgres://u@h:5432/d', 'host=h port=1', 'h:5432'], ['postgres://h:port/d', '"://h"']],
  ['enum(a, 1)', ['a', '1'], ['A']],
])('%s', async (type, good, bad) => {
  for (const value of good) expect(rendered(parts(`K: ${type}`, `env:\n  K: ${value}`)).warnings).toEqual([]);
  for (const value of bad)
    expect(brief(await errors(parts(`K: ${type}`, `env:\n  K: ${value}`)))).toEqual([
      'invalid-value environments/dev/local/api.yaml:2',
    ]);
});

test('a missing, an empty and an undeclared key are all reported', async () => {
  const found = await errors(parts('A\nB\nLEVEL?', 'env:\n  B: ""\n  LEVLE: 1'));
  expect(brief(found)).toEqual([
    'unknown-key environments/dev/local/api.yaml:3',
    `missing-value ${SPEC}:1`,
    'missing-value environments/dev/local/api.yaml:2',
  ]);
});

test('every mistake in a spec is reported at once, with its line', async () => {
  const spec = [
    'A',
    'A',
    'B: int = x',
    'C: enum()',
    'D: float',
    'what?!',
    '[secrets]',
    'E = hunter2',
    '[env: dev]',
    'A',
    'F: int',
    '[env: prod, stagin]',
    'F: bool',
  ];
  const found = await errors(parts(spec.join('\n'), ''));
  expect(found.map(({ line }) => line).sort((a, b) => a - b)).toEqual([2, 3, 4, 5, 6, 8, 10, 12, 13]);
  expect(JSON.stringify(found)).not.toContain('hunter2');
});

test('a spec saved on Windows reads like a clean one', () => {
  expect(rendered(parts(Buffer.from('\uFEFFA = é\r\n[env: dev]\r\nB: int = 1', 'utf16le'), '')).data.env).toEqual({
    A: 'é',
    B: 1,
  });
});
