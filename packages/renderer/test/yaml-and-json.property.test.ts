import fc from 'fast-check';
import { load } from 'js-yaml';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { nested, renderWith, SEEDED, text } from './arbitrary.js';

const value = nested();
const key = text.filter((x) => x !== 'z');
const withLineBreak = (x) => (x.endsWith('\n') ? x : `${x}\n`);

test.each([
  ['{{x}}\n', value, (x) => x],
  ['--- {{x}}', value, (x) => x],
  ['a: {{x}}', value, (x) => ({ a: x })],
  ['a:\n  b: {{x}}\n  z: 1\n', value, (x) => ({ a: { b: x, z: 1 } })],
  ['a:\n    {{x}}\n\nz: 1\n', value, (x) => ({ a: x, z: 1 })],
  ['a: {{x}} # c\nz: 1\n', value, (x) => ({ a: x, z: 1 })],
  ['a: {{x}}\n    # c\nz: 1\n', value, (x) => ({ a: x, z: 1 })],
  ['a: &n {{x}}\nz: *n\n', value, (x) => ({ a: x, z: x })],
  ['a:\n- {{x}}\n- - {{x}}\n  - 1\n-   b: {{x}}\n    z: 1\n', value, (x) => ({ a: [x, [x, 1], { b: x, z: 1 }] })],
  ['a: [{{x}}, {b: {{x}}}]\n', value, (x) => ({ a: [x, { b: x }] })],
  ['# {{x}}\na: 1 # {{x}}\nb: [ # {{x}}\n  1]\nc: | # {{x}}\n  t\n', value, () => ({ a: 1, b: [1], c: 't\n' })],
  ['a: p {{x}}\nb: {{x}}q\nc: [{{x}}-{{x}}]\n', text, (x) => ({ a: `p ${x}`, b: `${x}q`, c: [`${x}-${x}`] })],
  ['a: "\\t{{x}}"\nb: \'{{x}}\'\'\'\nc: "p\n  {{x}}"\n', text, (x) => ({ a: `\t${x}`, b: `${x}'`, c: `p ${x}` })],
  ['{{x}}: 1\nz:\n  - "{{x}}": {{{x}}: 2}\n', key, (x) => ({ [x]: 1, z: [{ [x]: { [x]: 2 } }] })],
  ['a: |-\n  {{x}}\nz: 1\n', text, (x) => ({ a: x, z: 1 })],
  ['a:\n  - |\n    {{x}}\n\n  # c\n  - 1\n', text, (x) => ({ a: [withLineBreak(x), 1] })],
  ['a: |+\n  {{x}}.\n\nz: 1\n', text, (x) => ({ a: `${x}.\n\n`, z: 1 })],
  ['a: |\n    p\n      {{x}} q\n    {{x}}\n    r\n', text, (x) => ({ a: `p\n  ${x} q\n${x}\nr\n` })],
  ['a: >-\n  p\n  {{x}}\n  q\n', text, (x) => ({ a: `p ${x} q` })],
])('YAML %j reads back in 1.1 and in 1.2', (template, arbitrary, expected) => {
  const property = fc.property(arbitrary, (x) => {
    const written = renderWith(x, 'o.yaml', template);
    expect(written).toBeTypeOf('string');
    for (const read of [parse(written, { version: '1.1' }), parse(written, { version: '1.2' }), load(written)]) {
      expect(JSON.stringify(read)).toBe(JSON.stringify(expected(x)));
    }
  });
  fc.assert(property, SEEDED);
});

test.each([
  ['{{x}}', value, (x) => x],
  ['{"a":{{x}},\n  "b":[{{x}},{"c":{{x}}}]}', value, (x) => ({ a: x, b: [x, { c: x }] })],
  ['["{{x}}", "\\"{{x}}\\n{{x}}"]', text, (x) => [x, `"${x}\n${x}`]],
  ['{"{{x}}": {{{x}}: 1}}', text, (x) => ({ [x]: { [x]: 1 } })],
])('JSON %j reads back', (template, arbitrary, expected) => {
  const property = fc.property(arbitrary, (x) => {
    expect(JSON.stringify(JSON.parse(renderWith(x, 'o.json', template)))).toBe(JSON.stringify(expected(x)));
  });
  fc.assert(property, SEEDED);
});
