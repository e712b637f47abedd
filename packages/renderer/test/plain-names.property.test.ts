import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SEEDED } from './arbitrary.js';
import { parseFully, parseQuickly } from '../src/template/parse-template.js';
import { parsePlainTemplate } from '../src/template/plain-template.js';

const NAMES = [
  '{{a}}',
  '{{ a.b }}',
  '{{@env}}',
  '{{_x1}}',
  '{{as}}',
  '{{elsewhere}}',
  '{{a.this}}',
  '{{true}}',
  '{{this}}',
];
const OTHERS = ['{{~a}}', '{{a~}}', '{{{a}}}', '{{upper a}}', '{{> p}}', '{{! c }}', '{{ $x }}', '{{a-b}}', '{{../a}}'];
const TEXTS = ['\n', '\n', ' ', '  ', '- ', 'k: ', 'x', 'é😀', '\t', '$'];
const SCRAPS = ['{', '}', '{{', '}}', '\\', '"', '{{!', '{{!--', '--}}', '{{upper "', '"}}', '{{else}}', '[', '\u2028'];
const BLOCKS = [
  ['{{#if a}}', '{{else}}', '{{/if}}'],
  ['{{~#each a~}}', '{{~else~}}', '{{~/each~}}'],
  ['{{^if a}}', '{{else}}', '{{/if}}'],
  ['{{#if a}}', '{{else if b}}', '{{/if}}'],
  ['{{#*inline "p"}}', '', '{{/inline}}'],
  ['{{#> p}}', '', '{{/p}}'],
  ['{{{{raw}}}}', '', '{{{{/raw}}}}'],
];

const some = (weight, choices) => ({ weight, arbitrary: fc.constantFrom(...choices) });
const { template } = fc.letrec((again) => ({
  template: fc.array(again('part'), { maxLength: 8 }).map((parts) => parts.join('')),
  part: fc.oneof({ maxDepth: 2 }, some(10, TEXTS), some(8, NAMES), some(3, OTHERS), some(2, SCRAPS), {
    weight: 3,
    arbitrary: fc
      .tuple(fc.constantFrom(...BLOCKS), again('template'), again('template'))
      .map(([[open, middle, close], first, second]) => open + first + middle + second + close),
  }),
}));

test('a template whose plain names Handlebars is not shown reads as Handlebars reads it', () => {
  let quick = 0;
  fc.assert(
    fc.property(template, (text) => {
      const source = { path: 'a.hbs', text };
      const program = parseQuickly(source);
      if (!program) return;
      if (text.includes('{{a}}')) quick++;
      expect(program).toEqual(parseFully(source));
    }),
    { ...SEEDED, numRuns: 20 * SEEDED.numRuns },
  );
  expect(quick).toBeGreaterThan(200);
});

const PLAIN_BLOCKS = [
  ['{{#if a}}', '{{else}}', '{{/if}}'],
  ['{{#each a.b}}', '', '{{/each}}'],
  ['{{#with this}}', '{{else}}', '{{/with}}'],
  ['{{#unless @last}}', '', '{{/unless}}'],
];
const MISTAKES = [
  '{{else}}',
  '{{/if}}',
  '{{#if a}}',
  '{{#if true}}',
  '{{#raw a}}',
  '\u00A0',
  '\f',
  '{',
  '}',
  '}}',
  '\\',
];
const { plain } = fc.letrec((again) => ({
  plain: fc.array(again('part'), { maxLength: 5 }).map((parts) => parts.join('')),
  part: fc.oneof({ maxDepth: 3 }, some(20, [...TEXTS, '\n', '\n ', ' \n']), some(4, NAMES), some(1, MISTAKES), {
    weight: 10,
    arbitrary: fc
      .tuple(fc.constantFrom(...PLAIN_BLOCKS), again('plain'), again('plain'), fc.constantFrom('', '\n', '\n  '))
      .map(([[open, middle, close], first, second, gap]) => [open, first, middle, second, close].join(gap)),
  }),
}));

test('a template that is read without Handlebars reads as Handlebars reads it', () => {
  let withBlocks = 0;
  fc.assert(
    fc.property(fc.oneof(plain, plain, template), (text) => {
      const program = parsePlainTemplate(text);
      if (!program) return;
      if (text.includes('{{#')) withBlocks++;
      expect(program).toEqual(parseFully({ path: 'a.hbs', text }));
    }),
    { ...SEEDED, numRuns: 20 * SEEDED.numRuns },
  );
  expect(withBlocks).toBeGreaterThan(200);
});
