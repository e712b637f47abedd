import { refused } from '@envlift/testing';
import { expect, test } from 'vitest';
import { promote, status } from '../src/library.js';
import { started } from './envlift.js';

test('each function takes the flags of its command as options', async () => {
  const { cwd } = await started();
  expect(await promote({ cwd, to: 'production', service: ['api'], dryRun: true, from: undefined })).toMatchObject({
    changed: true,
    dryRun: true,
  });
  expect((await status({ cwd, env: 'dev' })).environments).toHaveLength(1);
});

test.each([{ dryrun: true }, { dryRun: 'yes' }, { service: [] }, { prefer: 'mine' }, { to: undefined }])(
  '%j is wrong usage, and promotes nothing',
  async (options) => {
    const folder = await started();
    const before = folder.state();
    expect(await refused(() => promote({ cwd: folder.cwd, to: 'production', ...options }))).toMatchObject([
      { code: 'usage' },
    ]);
    expect(folder.state()).toEqual(before);
  },
);
