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
