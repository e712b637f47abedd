import { brief } from '@envlift/testing';
import { expect, test } from 'vitest';
import { output, templateErrors } from './service.js';

const VALUES = `
v: 3.10
pem: "L1\\nL2\\n"
evil: "x\\nroot: true"
quote: it's "so" \\ done
res: {cpu: [1, two], mem: {}}
mode: 0644
none: null
key: taken
`;

test.each([
  ['image: app:{{v}}\ntag: "{{v}}"\nn: {{v}}\n', 'image: app:3.10\ntag: "3.10"\nn: 3.10\n'],
  ['s: {{v}}{{v}}\nt: 1{{mode}}\n', 's: 3.103.10\nt: "10644"\n'],
  ['tls:\n  ca: {{pem}}\n  next: 1\n', 'tls:\n  ca: |\n    L1\n    L2\n  next: 1\n'],
  ['ca: {{pem}} # why\n', 'ca: "L1\\nL2\\n" # why\n'],
  ['# {{evil}}\na: 1 # {{res}}\n', '# "x\\nroot: true"\na: 1 # {cpu: [1, two], mem: {}}\n'],
  ["a: '{{quote}}'\n", `a: 'it''s "so" \\ done'\n`],
  [
    '- name: a\n  res: {{res}}\n- {{res}}\n',
    '- name: a\n  res:\n    cpu:\n      - 1\n      - two\n    mem: {}\n- cpu:\n    - 1\n    - two\n  mem: {}\n',
  ],
  ['a: {r: {{res}}, n: {{none}}}\n', 'a: {r: {cpu: [1, two], mem: {}}, n: null}\n'],
  ['a: >-\n  one {{v}}\n  two\n', 'a: >-\n  one 3.10\n  two\n'],
  ['a: |\n  start\n  {{evil}}\nb: 1\n', 'a: |\n  start\n  x\n  root: true\nb: 1\n'],
  ['a: !Sub "${AWS::Region}-{{v}}"\nb: !Ref {{key}}\n', 'a: !Sub "${AWS::Region}-3.10"\nb: !Ref taken\n'],
  ['a: {{{evil}}}\n', 'a: x\nroot: true\n'],
  [
    'f: |\n  app:\n    {{res}}\n  ca:\n    {{pem}}\n',
    'f: |\n  app:\n    cpu:\n      - 1\n      - two\n    mem: {}\n  ca:\n    L1\n    L2\n',
  ],
  ['a: {{pem}}', 'a: |\n  L1\n  L2\n'],
  ['a: 1\n---\na: {{v}}\n', 'a: 1\n---\na: 3.10\n'],
  ['a: "{{ $labels.pod }} \\{{x}}"\n', 'a: "{{ $labels.pod }} {{x}}"\n'],
])('YAML %j', (template, expected) => {
  expect(output(VALUES, template, 'o.yaml')).toBe(expected);
});

test('strings that some YAML reader would retype are quoted, and others are not', () => {
  const quoted = ['off', 'Y', '22:22', '019', '2025-01-31', 'null', '~', '1_0', '0b1', '1e3', '.5', '<<', '=', ''];
  const plain = ['500m', '1.42.0', '--flag', 'http://h:80/a?b#c', 'a"b', 'é'];
  const lines = [...quoted.map((text) => `- "${text}"\n`), ...plain.map((text) => `- ${text}\n`)];
  expect(output(`l: ${JSON.stringify([...quoted, ...plain])}`, '{{l}}\n', 'o.yml')).toBe(lines.join(''));
});

test.each([
  [
    '{"a":"{{quote}}","b":{{quote}},"n":{{v}}}',
    '{"a":"it\'s \\"so\\" \\\\ done","b":"it\'s \\"so\\" \\\\ done","n":3.10}',
  ],
  ['{{{key}}: {{none}}, "m": "{{mode}}"}', '{"taken": null, "m": "0644"}'],
  ['{\n  "r": {{res}}\n}', '{\n  "r": {\n    "cpu": [\n      1,\n      "two"\n    ],\n    "mem": {}\n  }\n}'],
])('JSON %j', (template, expected) => {
  expect(output(VALUES, template, 'o.json')).toBe(`${expected}\n`);
});

test('a number that JSON cannot spell is reported where it was set', async () => {
  const [error] = await templateErrors(VALUES, '[{{mode}}]', 'o.json');
  expect(error).toMatchObject({ code: 'unwritable-value', file: 'templates/api/values.yaml', line: 7 });
  expect(error.message + error.hint).toMatch(/0644.*quote it/);
});

test.each([
  ['o.yaml', 'a: 1\n{{#if v}}\nb: c: {{v}}\n{{/if}}\n', 3],
  ['o.yaml', 'a: 1\na: 2\n', 2],
  ['o.yaml', 'taken: 1\n{{key}}: 2\n', 2],
  ['o.yaml', '{{key}}: 1\n"{{key}}": 2\n', 2],
  ['o.yaml', 'a: &{{key}} 1\n', 1],
  ['o.yaml', 'a: *nowhere\n', 1],
  ['o.json', '[\n{{#each res}}1,{{/each}}\n]', 3],
  ['o.json', '{"taken": 1,\n"{{key}}": 2}', 2],
  ['o.json', '{"a": {{v}}px}', 1],
])('%s from %j is refused at line %i', async (name, template, line) => {
  expect(brief(await templateErrors(VALUES, template, name))).toEqual([
    `invalid-output templates/api/files/${name}.hbs:${line}`,
  ]);
});
