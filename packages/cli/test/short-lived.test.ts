import { Folder } from '@envlift/testing';
import { expect, test } from 'vitest';
import { envlift } from './envlift.js';

const workspace = () =>
  Folder.create({
    'environments/pipeline.yaml': 'version: 1\nenvironments:\n  dev: {}\n',
    'environments/dev/local/api.yaml': 'db: {port: 5432}\n',
    'templates/api/values.yaml': 'db: {name: shop, host: !expand "db.${@env}"}\n',
    'templates/api/files/app.yaml.hbs': 'env: {{@env}}\ndb: {{db}}\n',
  });

test('a copy has its own name and values, and the workspace is not touched', async () => {
  const [folder, out] = [workspace(), Folder.create()];
  const before = folder.files();
  expect((await envlift(folder, `render --env=dev --as=pr-42 --set db.name=42 --out=${out.cwd}`)).status).toBe(0);
  expect(out.read('api/app.yaml')).toContain('env: pr-42\ndb:\n  name: "42"\n  host: db.pr-42\n  port: 5432\n');
  expect(folder.files()).toEqual(before);
});

test.each(['--as=pr-42', '--as=a:b --out=copy', '--set db.name=x', '--as=pr-42 --out=environments/pr-42'])(
  '%s is refused',
  async (flags) => {
    const folder = workspace();
    const before = folder.files();
    expect((await envlift(folder, `render --env=dev ${flags}`)).stderr).toContain('error[usage]');
    expect(folder.files()).toEqual(before);
  },
);
