import { Folder } from '@envlift/testing';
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
