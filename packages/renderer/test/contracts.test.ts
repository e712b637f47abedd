import { brief } from '@envlift/testing';
import { expect, test } from 'vitest';
import { errors, rendered } from './service.js';

const CLOSED = 'additionalProperties: false\nproperties: {workers: {type: integer}}';

test('defaults lie below every layer, and fill only maps that are there', () => {
  const { files } = rendered({
    schema: `properties:
      ratio: {default: 1.50}
      gone: {default: 1}
      db: {properties: {port: {default: 5432}, host: {default: a}}}
      tls: {properties: {port: {default: 443}}}
      made: {default: {}, properties: {x: {default: 1}}}
      list: {items: {properties: {w: {default: 2}}}}`,
    values: 'db: {host: b}\nlist: [{}]',
    overlay: 'gone: null',
  });
  expect(files['out.yaml']).toBe('ratio: 1.50\nmade:\n  x: 1\ndb:\n  port: 5432\n  host: b\nlist:\n  - w: 2\n');
});

test('an unknown key is reported where it was written, with the nearest name', async () => {
  const [error] = await errors({ schema: CLOSED, local: '# why\nwrokers: 4' });
  expect(error).toMatchObject({
    code: 'unknown-key',
    file: 'environments/dev/local/api.yaml',
    line: 2,
    column: 1,
    hint: 'did you mean "workers"?',
  });
});

test('a closed schema ignores keys that are meant for everyone, unless the service sets them too', async () => {
  const more = {
    'templates/_shared/values.yaml': 'team: a',
    'environments/dev/environment.yaml': 'values: {region: eu}',
  };
  expect(rendered({ schema: CLOSED, more }).data).toEqual({ team: 'a', region: 'eu' });
  expect(brief(await errors({ schema: CLOSED, values: 'region: us', more }))).toEqual([
    'unknown-key templates/api/values.yaml:1',
  ]);
});

test("the schemas of a service and its kits all apply, and know one another's keys", async () => {
  const parts = {
    schema: 'additionalProperties: false\nproperties: {queue: {type: string}}',
    more: { 'templates/api/service.yaml': 'uses: [web]', 'templates/_web/schema.yaml': CLOSED },
  };
  expect(rendered({ ...parts, values: 'queue: q\nworkers: 1' }).data).toEqual({ queue: 'q', workers: 1 });
  const found = await errors({ ...parts, values: 'queue: []\nworkers: many\nother: 1' });
  expect(brief(found).sort()).toEqual([
    'invalid-value templates/api/values.yaml:1',
    'invalid-value templates/api/values.yaml:2',
    'unknown-key templates/api/values.yaml:3',
  ]);
});

test.each([
  'http://json-schema.org/draft-04/schema#',
  'http://json-schema.org/draft-07/schema#',
  'https://json-schema.org/draft/2019-09/schema',
  'https://json-schema.org/draft/2020-12/schema',
])('%s is read with its formats, and the error is at the layer that set the value', async (draft) => {
  const schema = `$schema: ${draft}\nx-team: a\nproperties: {mail: {type: string, format: email}}`;
  const found = await errors({ schema, values: 'mail: a@example.com', overlay: '\nmail: nobody' });
  expect(brief(found)).toEqual(['invalid-value environments/dev/overlays/api.yaml:2']);
});

test('a misspelt keyword or format is warned of', () => {
  const { warnings } = rendered({
    schema: 'properties:\n  a: {maximun: 1}\n  b: {format: emial}\n  c: {x-locla: true, x-note: hi}',
    values: 'a: 2',
  });
  expect(warnings.map(({ hint }) => hint)).toEqual([
    'did you mean "maximum"?',
    'did you mean "email"?',
    'did you mean "x-local"?',
  ]);
});

test('a broken schema is reported at its line', async () => {
  expect(brief(await errors({ schema: 'properties:\n  a: {type: text}' }))).toEqual([
    'invalid-schema templates/api/schema.yaml:2',
  ]);
});

test('failed branches make one error', async () => {
  const found = await errors({
    schema: 'properties: {a: {anyOf: [{type: integer}, {type: boolean}]}}',
    values: 'a: x',
  });
  expect(brief(found)).toEqual(['invalid-value templates/api/values.yaml:1']);
});

test('a required value names the key and where to set it', async () => {
  const [error] = await errors({ schema: 'required: [host]\nproperties: {host: {x-local: true}}' });
  expect(error).toMatchObject({ code: 'missing-value', key: 'host', file: 'environments/dev/local/api.yaml' });
});

test('x-local keeps a key out of overlays only', async () => {
  const schema = 'properties: {db: {properties: {url: {x-local: true}}}}';
  expect(rendered({ schema, values: 'db: {url: a}', local: 'db: {url: b}' }).data).toEqual({ db: { url: 'b' } });
  expect(brief(await errors({ schema, overlay: 'db:\n  url: c' }))).toEqual([
    'local-in-overlay environments/dev/overlays/api.yaml:2',
  ]);
});

test('a branch of the schema types a value only if it applies', () => {
  const schema = `if: {properties: {kind: {const: web}}}
then: {properties: {port: {type: string}, tls: {type: boolean}}}
properties: {either: {anyOf: [{type: string}, {minimum: 1}]}}`;
  const values = (kind) => rendered({ schema, values: `{kind: ${kind}, port: 80, tls: off, either: 1}` }).data;
  expect([values('web'), values('job')]).toMatchObject([
    { port: '80', tls: false, either: 1 },
    { port: 80, tls: 'off' },
  ]);
});

test('an object that may be null gets its defaults, and ignores keys that are meant for everyone', () => {
  const schema =
    'properties: {db: {anyOf: [{type: "null"}, {$ref: "#db"}]}}\n$defs: {db: {$anchor: db, additionalProperties: false, properties: {port: {default: 1}}}}';
  expect(rendered({ schema, more: { 'templates/_shared/values.yaml': 'db: {zone: a}' } }).data).toEqual({
    db: { port: 1, zone: 'a' },
  });
});

test('branches behind $ref make one error too, and a bad name is named', async () => {
  const schema = `properties: {db: {oneOf: [{$ref: "#/$defs/a"}, {$ref: "#/$defs/b"}]}, env: {propertyNames: {pattern: "^[A-Z]+$"}}}
$defs: {a: {required: [host]}, b: {required: [path]}}`;
  const found = await errors({ schema, values: 'db: {hots: a}\nenv:\n  lower: 1' });
  expect(brief(found)).toEqual([
    'invalid-value templates/api/values.yaml:1',
    'invalid-value templates/api/values.yaml:3',
  ]);
});

test('a schema may refer to itself, and a loop in one is refused', async () => {
  expect(
    rendered({ schema: 'properties: {v: {type: string}, next: {$ref: "#"}}', values: 'next: {next: {v: 1.0}}' }).data
      .next.next.v,
  ).toBe('1.0');
  expect((await errors({ schema: '$ref: "#/$defs/a"\n$defs: {a: {allOf: [{$ref: "#/$defs/a"}]}}' }))[0].code).toMatch(
    /limit|invalid-schema/,
  );
});

test('to repeat a null changes nothing', () => {
  expect(rendered({ schema: 'properties: {a: {default: null}}', values: 'a: null\nb:', overlay: 'b:' }).data).toEqual({
    a: null,
    b: null,
  });
});

test('a guard with a wrong value is an error, and not off', async () => {
  expect(brief(await errors({ schema: 'properties: {a: {x-local: yes}}' }))).toEqual([
    'invalid-schema templates/api/schema.yaml:1',
  ]);
});

test('$ref reads files of the base, with their own references, defaults and types', async () => {
  const parts = {
    schema: '$id: https://example.com/api\nproperties: {db: {$ref: "../_shared/schemas/db.json#/$defs/db"}}',
    more: {
      'templates/_shared/schemas/db.json':
        '{"$id": "db", "$defs": {"db": {"properties": {"v": {"$ref": "#/$defs/s"}, "port": {"$ref": "port.yaml"}}}, "s": {"type": "string"}}}',
      'templates/_shared/schemas/port.yaml': 'maximum: 9\ndefault: 5',
    },
  };
  expect(rendered({ ...parts, values: 'db: {v: 1.10}' }).data).toEqual({ db: { port: 5, v: '1.10' } });
  expect(brief(await errors({ ...parts, local: 'db:\n  port: 10' }))).toEqual([
    'invalid-value environments/dev/local/api.yaml:2',
  ]);
});

test.each(['https://example.com/a.json', '../../environments/pipeline.yaml', '/etc/a.json', 'missing.yaml'])(
  '$ref to %s is refused',
  async (ref) => {
    expect(brief(await errors({ schema: `properties:\n  a: {$ref: "${ref}"}` }))).toEqual([
      'invalid-schema templates/api/schema.yaml:2',
    ]);
  },
);
