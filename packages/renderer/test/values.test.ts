import { brief } from '@envlift/testing';
import { describe, expect, test } from 'vitest';
import { errors, output, rendered } from './service.js';

describe('layers', () => {
  test('apply in order, from _shared to the local file', () => {
    const from = (first, name) => [...'abcdefgh'].slice(first).map((key) => `${key}: ${name}`);
    const { data } = rendered({
      values: from(3, 'service').join('\n'),
      overlay: from(6, 'overlay').join('\n'),
      local: from(7, 'local').join('\n'),
      more: {
        'templates/_shared/values.yaml': from(0, 'shared').join('\n'),
        'templates/_one/values.yml': from(1, 'one').join('\n'),
        'templates/_two/values.yaml': from(2, 'two').join('\n'),
        'templates/api/service.json': '{"uses": ["one", "two"]}',
        'templates/_shared/profiles/eu.yaml': from(4, 'eu').join('\n'),
        'environments/dev/environment.yaml': `profiles: [eu]\nvalues: {${from(5, 'dev').join(', ')}}`,
      },
    });
    expect(Object.values(data).join(' ')).toBe('shared one two service eu dev overlay local');
  });

  test('inherited keys keep their order, even those that look like numbers', () => {
    const files = { 'o.hbs': '{{#each codes}}{{@key}} {{/each}}' };
    expect(
      rendered({ values: 'codes: {x: 1, 503: 1, 301: 1}', overlay: 'codes: {100: 1, 301: 2}', files }).files.o,
    ).toBe('x 503 301 100 ');
  });

  test('false, zero and empty values replace', () => {
    const { data } = rendered({ values: '{a: true, b: 9, c: z, d: [7]}', overlay: '{a: false, b: 0, c: "", d: []}' });
    expect(data).toEqual({ a: false, b: 0, c: '', d: [] });
  });

  test('null removes what is inherited, and is otherwise null', () => {
    const { data, warnings } = rendered({ values: 'tls: {cert: a, key: b}', overlay: 'tls: {cert: ~, ca: null}' });
    expect(data).toEqual({ tls: { key: 'b', ca: null } });
    expect(warnings).toEqual([]);
  });

  test('a bare key that removes something is warned of', () => {
    const { data, warnings } = rendered({ values: 'cache: {ttl: 1}\nk: 1', overlay: 'new:\ncache:\n  # ttl: 2\n' });
    expect(data).toEqual({ k: 1, new: null });
    expect(brief(warnings)).toEqual(['bare-key environments/dev/overlays/api.yaml:2']);
  });

  test('another kind replaces with a warning that names both files, unless it is tagged', () => {
    const { data, warnings } = rendered({
      values: 'a: [1]\nb: [1]\nc: {x: 1}',
      overlay: 'a: {x: 1}\nb: !override 5\nc: !override {y: 2}',
    });
    expect(data).toEqual({ a: { x: 1 }, b: 5, c: { y: 2 } });
    expect(brief(warnings)).toEqual(['kind-changed environments/dev/overlays/api.yaml:1']);
    expect(warnings[0].message).toContain('templates/api/values.yaml:1');
  });

  test('a list merges by key where the schema asks', () => {
    const { data } = rendered({
      schema: 'properties: {ports: {x-merge-key: id}}',
      values: 'ports: [{id: a, n: 1, keep: 1}, {id: b, n: 2}]',
      overlay: 'ports: [{id: c, n: 3}, {id: a, n: 9}, !delete {id: b}]',
    });
    expect(data.ports).toEqual([
      { id: 'a', n: 9, keep: 1 },
      { id: 'c', n: 3 },
    ]);
  });

  test.each([
    ['an item with no merge key', 'l: [{x: 1}]', 'merge-key'],
    ['two items with one key', 'l: [{id: a}, {id: a}]', 'duplicate-key'],
    ['!delete in a list that does not merge', 'm: [!delete {id: a}]', 'invalid-tag'],
  ])('%s is an error', async (_, overlay, code) => {
    const found = await errors({ schema: 'properties: {l: {x-merge-key: id}}', overlay });
    expect(brief(found)).toEqual([`${code} environments/dev/overlays/api.yaml:1`]);
  });

  test('an override does not reach an alias of the same map', () => {
    const { data } = rendered({ values: 'small: &s {cpu: 1}\njob: *s', overlay: 'small: {cpu: 4}' });
    expect(data).toEqual({ small: { cpu: 4 }, job: { cpu: 1 } });
  });
});

describe('!expand', () => {
  test('sees the merged values, and touches no other string', () => {
    const { data } = rendered({
      values:
        'zone: a.test\nurl: !expand "https://${host}:${port}/$${x}"\nhost: !expand ${@service}.${@env}.${zone}\nport: 8.10\nsh: ${zone} {{ .Go }}',
      local: 'zone: b.test',
    });
    expect(data).toMatchObject({ url: 'https://api.dev.b.test:8.10/${x}', sh: '${zone} {{ .Go }}' });
  });

  test.each([
    ['a: !expand "${b}"\nb: !expand "${a}"', 'cycle'],
    ['a: !expand "${a}"', 'cycle'],
    ['a: !expand "${nope}"', 'missing-value'],
    ['a: !expand "${b}"\nb: [1]', 'unwritable-value'],
    ['a: !expand "${b"', 'syntax'],
  ])('refuses %j', async (values, code) => {
    expect((await errors({ values }))[0].code).toBe(code);
  });
});

describe('types', () => {
  test('a number keeps its spelling', () => {
    const numbers = '1.10 2.0 1e3 0755 9007199254740993 0.00000001 20000000 -0 0x1F';
    const values = `list: [${numbers.replaceAll(' ', ', ')}]`;
    expect(output(values, '{{join list " "}}')).toBe(numbers);
    expect(output(values, 'x: [{{list}}]', 'o.yaml')).toBe(`x: [[${numbers.replaceAll(' ', ', ')}]]\n`);
  });

  test('where the schema says string, the spelling is the string', () => {
    const schema =
      'properties: {rev: {type: string}, tags: {items: {$ref: "#/$defs/s"}}, v: {enum: ["1.20"]}}\n$defs: {s: {type: string}}';
    expect(rendered({ schema, values: 'rev: 987e654\ntags: [3.10]\nv: 1.20' }).data).toEqual({
      rev: '987e654',
      tags: ['3.10'],
      v: '1.20',
    });
  });

  test('yes and no follow the schema, and are warned of where it is silent', () => {
    const { data, warnings } = rendered({
      schema: 'properties: {a: {type: boolean}, b: {type: string}}',
      values: 'a: Off\nb: no\nc: yes\nd: "on"',
    });
    expect(data).toEqual({ a: false, b: 'no', c: 'yes', d: 'on' });
    expect(brief(warnings)).toEqual(['ambiguous-boolean templates/api/values.yaml:3']);
  });

  test.each(['{{#if tls}}x{{/if}}', '{{#unless tls}}x{{/unless}}', '{{not tls}}', '{{eq tls false}}'])(
    '%s refuses an untyped off',
    async (template) => {
      const [error] = await errors({ values: 'tls: off', files: { 'o.hbs': template } });
      expect(error).toMatchObject({ code: 'ambiguous-boolean', message: expect.stringContaining('tls') });
    },
  );
});
