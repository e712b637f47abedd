import { brief } from '@envlift/testing';
import { createHash } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { errors, output, rendered, templateErrors } from './service.js';

const VALUES = `
a: 3
b: 4
zero: 0
off: false
none: null
blank: ""
name: Shop
json: kept
log: info
list: [x, "y"]
empty: []
map: {k: v, "a.b": dotted}
url: "http://h/?a=1&b='<2>'"
big: 9007199254740993
`;

test.each([
  ['{{a}}{{b}}', '34'],
  ['{{url}}', "http://h/?a=1&b='<2>'"],
  ['{{json}} {{log}}', 'kept info'],
  ['{{@env}}/{{@service}} {{@values.a}} {{@root.b}}', 'dev/api 3 4'],
  ['{{map.[a.b]}} {{list.[1]}} {{list.length}} {{lookup map "a.b"}}', 'dotted y 2 dotted'],
  ['{{#if zero}}T{{/if}}{{#if no.such}}T{{else}}F{{/if}}', 'TF'],
  ['{{#if off}}1{{else if none}}2{{else if blank}}3{{else if empty}}4{{else}}5{{/if}}', '5'],
  ['{{#unless nope}}ok{{/unless}}{{#if (lookup map "z")}}bad{{/if}}', 'ok'],
  ['{{#each list}}{{@index}}{{this}}{{../a}}{{#unless @last}},{{/unless}}{{/each}}', '0x3,1y3'],
  [
    '{{#each map as |v k|}}{{#each @values.list}}{{k}}={{v}}{{.}} {{/each}}{{/each}}',
    'k=vx k=vy a.b=dottedx a.b=dottedy ',
  ],
  ['{{#each empty}}x{{else}}nothing{{/each}}{{#each none}}x{{/each}}', 'nothing'],
  ['{{#with map}}{{k}}{{#if k}}{{../a}}{{/if}}{{/with}}', 'v3'],
  [
    '{{default nope 1.10}} {{default none "n"}} {{default off true}} {{default zero 1}} [{{default blank "x"}}]',
    '1.10 n false 0 []',
  ],
  ['{{default "helm" nope}} {{default "helm" a}} {{required a "why"}} {{required "why" a}}', 'helm 3 3 3'],
  ['{{eq a 3.0}} {{ne name "Shop"}} {{lt a b}} {{gt big 9007199254740992}} {{eq a "3"}}', 'true false true true false'],
  ['{{and a off}} {{or off zero}} {{not blank}}', 'false true true'],
  [
    '{{concat name "-" a}} {{join list "+"}} {{upper name}} {{lower name}} {{base64 name}}',
    'Shop-3 x+y SHOP shop U2hvcA==',
  ],
  ['{{json map}} {{yaml list}}', '{"k":"v","a.b":"dotted"} - x\n- "y"\n'],
  [
    '{{ $labels.job }} {{- $v | printf "%.2f" -}} $host ${x} {{a}}',
    '{{ $labels.job }} {{- $v | printf "%.2f" -}} $host ${x} 3',
  ],
  ['\\{{job}} {{{{raw}}}}{{ .A }} {{b}}}{{{{/raw}}}} {{a}}', '{{job}} {{ .A }} {{b}}} 3'],
  ['{x:{y:{{a}}}} {{{name}}:1} {{{a}}}}', '{x:{y:3}} {Shop:1} 3}'],
  ['{{! {{ $x }}a{{!-- }} --}}  {{~a~}}  b', 'a3b'],
  ['{{#*inline "row"}}<{{this}}>{{/inline}}{{#each list}}{{> row}}{{/each}}', '<x><y>'],
])('%s', (template, expected) => {
  expect(output(VALUES, template)).toBe(expected);
});

describe('a missing value', () => {
  test('is reported with its line and the nearest name', async () => {
    const [error] = await templateErrors('cache: {port: 1}', 'a\nb {{cache.prot}}');
    expect(error).toMatchObject({ code: 'missing-value', line: 2, column: 5, hint: 'did you mean "cache.port"?' });
    expect(error.message).toContain('cache.prot');
  });

  test.each([
    '{{{nope}}}',
    '{{#each nope}}{{/each}}',
    '{{#with nope}}{{/with}}',
    '{{upper nope}}',
    '{{#if (eq nope 1)}}{{/if}}',
    '{{#if (or a nope)}}{{/if}}',
    '{{default nope other}}',
    '{{#*inline "p"}}{{/inline}}{{> p nope}}',
    '{{#*inline "p"}}{{/inline}}{{> p x=nope}}',
    '{{constructor}}',
    '{{map.__proto__}}',
    '{{@nope}}',
    '{{required blank "set it"}}',
  ])('is an error in %s', async (template) => {
    expect(brief(await templateErrors(VALUES, template))).toEqual(['missing-value templates/api/files/out.txt.hbs:1']);
  });

  test('does not hide the next', async () => {
    expect((await templateErrors(VALUES, '{{x}}\n{{y}}\n{{z}}')).map(({ line }) => line)).toEqual([1, 2, 3]);
  });

  test('inside a loop, points the way out', async () => {
    expect((await templateErrors(VALUES, '{{#each list}}{{name}}{{/each}}'))[0].hint).toContain('@values.name');
  });
});

test.each([
  ['{{#if a}}', 'template-syntax'],
  ['{{#if a}}{{/each}}', 'template-syntax'],
  ['{{ .Values.x | quote }}', 'template-syntax'],
  ['{{uper a}}', 'unknown-helper'],
  ['{{#eq a b}}{{/eq}}', 'unknown-helper'],
  ['{{eq a}}', 'invalid-argument'],
  ['{{lt a name}}', 'invalid-argument'],
  ['{{#each name}}{{/each}}', 'invalid-argument'],
  ['{{map}}', 'unwritable-value'],
  ['v{{none}}', 'unwritable-value'],
  ['{{> nope}}', 'unknown-file'],
  ['{{include "../../../environments/pipeline.yaml"}}', 'unknown-file'],
  ['{{include "out.txt"}}', 'cycle'],
  ['{{#*inline "p"}}{{> p}}{{> p}}{{/inline}}{{> p}}', 'limit'],
])('%s is refused as %s', async (template, code) => {
  expect(brief(await templateErrors(VALUES, template))).toEqual([`${code} templates/api/files/out.txt.hbs:1`]);
});

describe('partials', () => {
  const more = {
    'templates/api/service.yaml': 'uses: [web]',
    'templates/_web/partials/labels.hbs': 'app: {{@service}}\nmeta: {{map}}\n',
    'templates/_web/partials/who.hbs': 'kit',
    'templates/api/partials/who.hbs': '{{k}} {{extra}}',
    'templates/_web/partials/box.hbs': '[{{> @partial-block}}]',
    'templates/_web/partials/bad.hbs': 'a: 1\nb: {{a}}\nc: d: e\n',
  };

  test('are indented to fit', () => {
    expect(output(VALUES, 'labels:\n  {{> labels}}\nz: 1\n', 'o.yaml', more)).toBe(
      'labels:\n  app: api\n  meta:\n    k: v\n    a.b: dotted\nz: 1\n',
    );
  });

  test("take a context, named values and a block, and a service's replaces a kit's", () => {
    expect(output(VALUES, '{{> who map extra=a}} {{#> box}}{{#> box}}{{b}}{{/box}}{{/box}}', 'o', more)).toBe(
      'v 3 [[4]]',
    );
  });

  test('fit their place, whether or not their last line is ended', () => {
    for (const end of ['\n', '']) {
      const partials = {
        'templates/api/partials/two.hbs': `p: 1\nq: {{a}}${end}`,
        'templates/api/partials/one.hbs': `{{name}}${end}`,
      };
      expect(output(VALUES, 'l:\n  - {{> two}}\nm:\n  {{> two}}\nn: {{> one}}-x\n', 'o.yaml', partials)).toBe(
        'l:\n  - p: 1\n    q: 3\nm:\n  p: 1\n  q: 3\nn: Shop-x\n',
      );
    }
  });

  test('are blamed for the output that they break', async () => {
    const found = await errors({ values: VALUES, files: { 'o.yaml.hbs': 'x:\n  {{> bad}}\n' }, more });
    expect(brief(found)).toEqual(['invalid-output templates/_web/partials/bad.hbs:3']);
  });
});

test('include and checksum see the rendered text, also of a file that is not written', () => {
  const { files, data } = rendered({
    values: 'port: 80',
    files: {
      '_site.conf.hbs': 'listen {{port}};\n  root /;\n',
      'out.yaml.hbs': 'conf: |\n  {{include "_site.conf"}}\nsum: {{checksum "_site.conf"}}\n',
    },
  });
  expect(Object.keys(files)).toEqual(['out.yaml']);
  expect(data).toEqual({ conf: 'listen 80;\n  root /;\n', sum: createHash('sha256').update(data.conf).digest('hex') });
});

test('@configHash follows the values, and not their order', () => {
  const [one, same, other] = ['a: 1\nb: 2', 'b: 2\na: 1', 'a: 1\nb: 3'].map((values) =>
    output(values, '{{@configHash}}'),
  );
  expect(one).toMatch(/^[0-9a-f]{16}$/);
  expect([same === one, other === one]).toEqual([true, false]);
});

test('a template saved on Windows gives LF and no byte-order mark', () => {
  expect(output('\uFEFFk: |\r\n  p\r\n  q\r\n', '\uFEFFfirst\r\n{{#if k}}\r\n{{k}}{{/if}}')).toBe('first\np\nq\n');
});

test.each([
  ['a\n{{#if a}}\nb\nc\n', 2, 'add {{/if}}'],
  [`"n": "{{a",\n${'"k": "v",\n'.repeat(60)}{`, undefined, 'braces'],
  ['{{ .Values.a }}', 1, 'Go template'],
  ['{{- if a }}', 1, 'Go template'],
  ['{{toYaml a}}', 1, 'write the value alone'],
  ['r:\n  {{yaml map}}\n', 2, 'write {{map}}'],
])('the mistake in %j gets a hint that fits it', async (template, line, hint) => {
  expect((await templateErrors(VALUES, template, 'o.yaml'))[0]).toMatchObject({
    ...(line && { line }),
    hint: expect.stringContaining(hint),
  });
});

test("GitHub's ${{ x }} is warned of when a value has that name", () => {
  const { files, warnings } = rendered({
    values: 'env: {N: 1}',
    files: { 'o.hbs': '${{ env.N }} ${{env.N}} $\\{{ env.N }}' },
  });
  expect([files.o, warnings.map(({ column }) => column)]).toEqual(['$1 $1 ${{ env.N }}', [2]]);
});
