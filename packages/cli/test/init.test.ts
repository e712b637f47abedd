import { Folder } from '@envlift/testing';
import { Ajv } from 'ajv';
import { load } from 'js-yaml';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { envlift } from './envlift.js';

test.each([[{}], [{ '.gitattributes': '* text=auto\n', 'README.md': 'mine' }]])(
  'init in %j passes check, and keeps what was there',
  async (files) => {
    const folder = Folder.create(files);
    folder.git('init');
    expect((await envlift(folder, 'init')).status).toBe(0);
    expect(await envlift(folder, 'check')).toMatchObject({ status: 0, stderr: '' });
    expect(folder.files()).toMatchObject(files);
    const attribute = (name, path) => folder.git('check-attr', name, path).split(': ').at(-1);
    expect(['templates/a/b', 'environments/a/rendered/b'].map((path) => attribute('text', path))).toEqual([
      'unset',
      'unset',
    ]);
    expect(
      ['base', 'received', 'rendered'].map((name) => attribute('linguist-generated', `environments/a/${name}/b`)),
    ).toEqual(['set', 'set', 'unspecified']);
  },
);

test.each(['environments/pipeline.yaml', 'templates/api/values.yaml'])(
  'init writes nothing where %s exists',
  async (path) => {
    const folder = Folder.create({ [path]: 'mine: 1\n' });
    expect(await envlift(folder, 'init')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('already-exists'),
    });
    expect(folder.files()).toEqual({ [path]: 'mine: 1\n' });
  },
);

test('init gives editors a schema for each of its own files, which agrees with envlift', async () => {
  const folder = Folder.create();
  await envlift(folder, 'init');
  for (const path of [
    'environments/pipeline.yaml',
    'environments/dev/environment.yaml',
    'templates/api/service.yaml',
  ]) {
    const text = folder.read(path);
    const schema = JSON.parse(folder.read(join(dirname(path), /\$schema=(.*)/.exec(text)[1])));
    const valid = new Ajv({ allowUnionTypes: true }).compile(schema);
    expect([valid(load(text)), valid({ ...load(text), other: 1 })]).toEqual([true, false]);
    // Its hint for an unknown key lists the keys that envlift takes.
    const { stderr } = await envlift(folder.write({ [path]: `${text}qqqqqq: 1\n` }), 'validate');
    expect(/choices are: (.*)/.exec(stderr)[1].split(', ').sort()).toEqual(Object.keys(schema.properties).sort());
    folder.write({ [path]: text });
  }
});
