import { Folder } from '@envlift/testing';
import { lstatSync } from 'node:fs';
import { expect, test } from 'vitest';
import { edit, envlift, started } from './envlift.js';

test.each([[[]], [['--sparse-index']]])(
  'what a sparse checkout %j leaves out is not taken for deleted',
  async (flags) => {
    const folder = await started();
    await edit(folder, { 'templates/cron/files/jobs.txt': 'nightly\n' });
    folder.git('sparse-checkout', 'set', ...flags, 'environments', 'templates/api');
    for (const line of ['render', 'check']) {
      expect(await envlift(folder, line)).toMatchObject({
        status: 1,
        stderr: expect.stringContaining('templates/cron is not checked out'),
      });
    }
    expect([(await envlift(folder, 'render --service=api')).status, folder.git('status', '--porcelain')]).toEqual([
      0,
      '',
    ]);
  },
);

test('nor is a local file that git was told to skip', async () => {
  const [folder, local] = [await started(), 'environments/dev/local/api.yaml'];
  folder.git('update-index', '--skip-worktree', local);
  expect((await envlift(folder.write({ [local]: null }), 'set image.tag=2 --env=dev --service=api')).stderr).toContain(
    'not-checked-out',
  );
});

test('check names each file that it reads and git ignores, and no other', async () => {
  const folder = await started();
  await edit(folder, { '.gitignore': '*.local\nstaging/\n/environments/staging/local\nnode_modules\n' });
  folder.write({
    'templates/api/files/a.local': 'a',
    'environments/staging/local/api.yaml': 'replicas: 2\n',
    'templates/api/node_modules/x': '',
  });
  await envlift(folder, 'render');
  expect(
    JSON.parse((await envlift(folder, 'check --json')).stdout).problems.map(({ code, file }) => `${code} ${file}`),
  ).toEqual([
    'ignored-file environments/dev/rendered/api/a.local',
    'ignored-file environments/staging/local/api.yaml',
    'ignored-file templates/api/files/a.local',
  ]);
});

test('init writes the branch that is deployed, and a release on another says so last', async () => {
  const folder = Folder.create();
  folder.git('init', '--initial-branch=trunk');
  await envlift(folder, 'init');
  folder.commit();
  folder.git('switch', '--create', 'feature');
  expect((await envlift(folder, 'promote --to=staging')).stdout).toMatch(/\nThis is not on trunk, .*\n$/);
});

test('the report is written through a link', async () => {
  const folder = (await started()).write({ 'real.html': 'old' }).link('link.html', 'real.html');
  await envlift(folder, 'report --out=link.html');
  expect([lstatSync(folder.path('link.html')).isSymbolicLink(), folder.read('real.html')]).toEqual([
    true,
    expect.stringContaining('<html'),
  ]);
});
