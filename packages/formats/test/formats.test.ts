import { stringValue } from '@envlift/workspace';
import { expect, test } from 'vitest';
import { formatOf } from '../src/files/format-of.js';

// The renderer's tests run every format through templates, and against other parsers.

/** `…` stands for the value. */
function write(name, skeleton, text) {
  const at = { source: { path: name, text: skeleton }, start: 0, end: skeleton.length };
  const [before, after] = skeleton.split('…');
  return formatOf(name)([
    { text: before, at },
    { value: stringValue(text), name: 'v', at },
    { text: after, at },
  ]);
}

test.each([
  ['a.yaml', 'a: …\n', 'x: y', 'a: "x: y"\n'],
  ['a.json', '{"a": "is …"}\n', '"', '{"a": "is \\""}\n'],
  ['a.xml', '<a>…</a>\n', '</a>', '<a>&lt;/a&gt;</a>\n'],
  ['a.sh', 'echo …\n', '$(id)', "echo '$(id)'\n"],
])('in %s, %j with %j is %j', (name, skeleton, text, expected) => {
  expect(write(name, skeleton, text)).toBe(expected);
});

test('skeletons that begin alike, or differ only in where a value stands, are told apart', () => {
  const long = `# ${'x'.repeat(20_000)}\n`;
  const cases = [
    ['a: …', 'a: "x: y"\n'],
    ['a: …\nb: 1\n', 'a: "x: y"\nb: 1\n'],
    ['…: 1\n', '"x: y": 1\n'],
    [`${long}a: …\n`, `${long}a: "x: y"\n`],
    [`${long}b: …\n`, `${long}b: "x: y"\n`],
  ];
  for (const [skeleton, expected] of [...cases, ...cases]) expect(write('a.yaml', skeleton, 'x: y')).toBe(expected);
});
