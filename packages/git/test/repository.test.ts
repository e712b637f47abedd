import { symlinkSync } from 'node:fs';
import { Folder, host, refused } from '@envlift/testing';
import { editsOf } from '@envlift/workspace';
import { expect, test } from 'vitest';
import { Git } from '../src/git.js';
import { everDeleted } from '../src/history/ever-deleted.js';
import { listIgnored } from '../src/ignored.js';
import { listEverything } from '../src/list-checkout.js';
import { mergeLines } from '../src/merge-lines.js';
import { Repository } from '../src/repository.js';
import { resolveRef } from '../src/resolve-ref.js';
import { exclusively } from '../src/transaction/lock.js';
import { transact } from '../src/transaction/transaction.js';

const LOCAL = 'environments/dev/local/api.yaml';

/** A repository whose workspace is in a folder. */
function committed(files = {}) {
  const top = Folder.create();
  top.git('init', '--quiet', '--initial-branch=main');
  const folder = new Folder(top.path('config'));
  folder.commit({ 'environments/pipeline.yaml': 'environments: {dev: {}}\n', [LOCAL]: 'a: 1\n', ...files });
  return { top, folder, open: () => Repository.open(folder.cwd, host) };
}

const release = {
  commit: { edits: editsOf({ [LOCAL]: 'a: 2\n' }), message: 'Change a' },
  tags: [{ name: 'dev/v1', on: 'new', message: 'First' }],
  identity: {},
};

test("a commit's tree has what was committed, whatever the disk has", async () => {
  const { folder, open } = committed({ 'templates/api/files/a b.sh': '#!/bin/sh\n' });
  folder.write({ [LOCAL]: 'edited', 'templates/api/new.yaml': '' });
  const repository = await open();
  const { tree } = repository.workspace();
  expect([tree.source(LOCAL).text, tree.read('templates/api/files/a b.sh').executable]).toEqual(['a: 1\n', true]);
  expect((await repository.uncommitted(['environments', 'templates'])).sort()).toEqual([
    LOCAL,
    'templates/api/new.yaml',
  ]);
});

test('a transaction commits and tags its own edits, and leaves staged work staged', async () => {
  const { top, open } = committed();
  top.write({ 'notes.txt': 'mine' }).git('add', 'notes.txt');
  const commit = await transact(await open(), release);
  expect(top.git('rev-parse', 'dev/v1^{commit}', 'HEAD')).toBe(`${commit}\n${commit}`);
  expect(top.git('show', '--format=%s', '--name-only')).toBe(`Change a\n\nconfig/${LOCAL}`);
  expect(top.git('status', '--porcelain')).toBe('A  notes.txt');
});

test('a transaction whose push fails leaves nothing', async () => {
  const { top, open } = committed();
  const before = top.state();
  const push = () => Promise.reject(new Error('no remote'));
  await expect(transact(await open(), { ...release, push })).rejects.toThrow('no remote');
  expect(top.state()).toEqual(before);
});

test('a second run is kept out until the first is done', async () => {
  const { cwd } = Folder.create();
  const second = () => exclusively(cwd, () => Promise.resolve('ran'));
  expect(await exclusively(cwd, () => refused(second))).toMatchObject([{ code: 'git-busy' }]);
  expect(await second()).toBe('ran');
});

test('a file that was deleted is known, though it has come back since', async () => {
  const { folder, open } = committed({ 'environments/dev/local/web.yaml': '' });
  folder.commit({ [LOCAL]: null });
  folder.commit({ [LOCAL]: 'a: 3\n' });
  expect(await everDeleted(await open(), 'environments/dev/local')).toEqual(['api.yaml']);
});

test('of the files that git ignores, only those that envlift reads or writes are listed', async () => {
  const { folder } = committed({ '.gitignore': '*.env\n*.json\n' });
  const read = [
    'environments/dev/local/api/app.env',
    'environments/dev/overlays/api.json',
    'templates/api/files/a.env',
  ];
  const others = ['environments/dev/notes.json', 'environments/dev/overlays/a.env', 'templates/api/a.env'];
  folder.write(Object.fromEntries([...read, ...others].map((path) => [path, ''])));
  expect(await listIgnored(folder.cwd, ['environments', 'templates'], host)).toEqual(read);
});

test('a merge of lines gives one text for each winner, and they differ only where the sides clash', async () => {
  const texts = { ancestor: 'a\n-\n-\nb\n', source: 'A\n-\n-\nsource\n', target: 'a\n-\n-\ntarget\n' };
  expect(await mergeLines(texts, host)).toEqual({ source: 'A\n-\n-\nsource\n', target: 'A\n-\n-\ntarget\n' });
});

test('two processes that share the folders of a checkout find what one does, and each thing once', async () => {
  const { top, folder, open } = committed({
    'environments/prod/local/api.yaml': 'a: 1\n',
    'environments/prod/local/api.yaml~': 'litter',
    'environments/prod-eu/local/api.yaml': 'a: 1\n',
  });
  symlinkSync('api.yaml', folder.path('environments/prod/local/web.yaml'));
  top.commit({ 'environments/prod/kept.yaml': '', '.gitignore': '*.tmp\n' });
  top.git('update-index', '--assume-unchanged', 'config/environments/prod/local/api.yaml');
  const untracked = ['dev/local/new.yaml', 'prod/local/new.tmp', 'prod/overlays/new.yaml', 'prod-eu/new.yaml', 'qa/a'];
  folder.write(Object.fromEntries(untracked.map((path) => [`environments/${path}`, ''])));
  top.write({ 'environments/prod/outside.yaml': '' });
  const repository = await open();
  const found = async (apart) => {
    const { marked, litter, links } = await listEverything(new Git(folder.cwd, host.env), repository, apart);
    return { marked: marked.map(({ mark, path }) => `${mark} ${path}`).sort(), litter, links };
  };
  const expected = {
    marked: [
      '? ../environments/prod/outside.yaml',
      '? environments/dev/local/new.yaml',
      '? environments/prod-eu/new.yaml',
      '? environments/prod/local/new.tmp',
      '? environments/prod/overlays',
      '? environments/qa',
      'h environments/prod/local/api.yaml',
    ],
    litter: ['environments/prod/local/api.yaml~'],
    links: ['environments/prod/local/web.yaml'],
  };
  expect(await found([])).toEqual(expected);
  expect(await found(['environments/prod', 'environments/qa'])).toEqual(expected);
});

test.each(['@{upstream}', 'main@{9}', 'main\nmain', '--all', 'main:config', 'main main', ''])(
  '%j is no commit, and git still answers after it',
  async (ref) => {
    const repository = await committed().open();
    expect(() => resolveRef(repository, ref)).toThrow('this clone has no');
    expect(resolveRef(repository, 'main')).toBe(repository.at.head);
  },
);
