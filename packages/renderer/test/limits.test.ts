import { expect, test } from 'vitest';
import { errors } from './service.js';

const list = (length) => `[${'1,'.repeat(length)}]`;
const doubling = (first) =>
  [`s0: ${first}`, ...Array.from({ length: 40 }, (_, n) => `s${n + 1}: !expand "\${s${n}}\${s${n}}"`)].join('\n');

test.each([
  ['a million nodes', () => ({ values: `a: ${list(1_000_001)}` })],
  ['nesting 100 deep', () => ({ values: `a: ${'['.repeat(4_000_000)}` })],
  ['nesting 100 deep', () => ({ values: `a:\n${'- '.repeat(100_000)}1` })],
  [
    '64 MB of output',
    () => ({
      values: `s: ${'x'.repeat(100_000)}\nl: ${list(1000)}`,
      files: { 'o.hbs': '{{#each l}}{{../s}}{{/each}}' },
    }),
  ],
  ['64 MB of output', () => ({ values: doubling('x') })],
  [
    '64 MB of output',
    () => ({
      values: `s: &s ${'x'.repeat(100_000)}\nl: [${'*s,'.repeat(1000)}]`,
      files: { 'o.hbs': '{{@configHash}}' },
    }),
  ],
  ['nesting 100 deep', () => ({ files: { 'o.hbs': '{{#if a}}'.repeat(20_000) } })],
  ['nesting 100 deep', () => ({ files: { 'o.json.hbs': '['.repeat(20_000) } })],
  [
    'template steps',
    () => ({
      values: `l: ${list(1000)}`,
      files: { 'o.hbs': '{{#each l}}{{#each ../l}}{{#each @values.l}}{{/each}}{{/each}}{{/each}}' },
    }),
  ],
])('the limit of %s is named', async (words, parts) => {
  expect(await errors(parts())).toMatchObject([{ code: 'limit', message: expect.stringContaining(words) }]);
});
