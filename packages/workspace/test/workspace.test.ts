import { Folder, refused } from '@envlift/testing';
import { expect, test } from 'vitest';
import { findWorkspace } from '../src/layout/find-workspace.js';
import { Workspace } from '../src/layout/workspace.js';
import { writeEdits } from '../src/tree/write-edits.js';

const open = (pipeline) => Workspace.onDisk(Folder.create({ 'environments/pipeline.yaml': pipeline }).cwd);
const file = (text) => ({ bytes: Buffer.from(text), executable: false });

test('an environment is live if it has no source, or says so', () => {
  const workspace = open('version: 1\nenvironments:\n  a:\n  b: {from: a}\n  c: {from: a, base: live}');
  expect(workspace.environments().map(({ name, live }) => `${name} ${live}`)).toEqual(['a true', 'b false', 'c true']);
});

test.each([
  ['environments: {a: {from: b}, b: {from: a}, c: {from: a}}', 'cycle', 'a ← b ← a'],
  ['environments: {a: {from: a}}', 'cycle', 'a ← a'],
  ['environments: {dev: {}, b: {from: dve}}', 'unknown-environment', 'dve'],
  ['environments: {a: {form: b}}', 'invalid-setting', 'form'],
  ['environments: {a: {base: own}}', 'invalid-setting', 'own'],
  ['environments: {"../x": {}}', 'invalid-setting', '../x'],
  ['environments: [a]', 'invalid-setting', 'a list'],
  ['', 'invalid-setting', 'no environments'],
  ['version: 3\nstages: {}', 'unsupported-version', 'version 1 or 2'],
])('the pipeline %j is refused', async (pipeline, code, words) => {
  expect(await refused(() => open(pipeline))).toMatchObject([{ code, message: expect.stringContaining(words) }]);
});

test('the workspace is the nearest folder above that has a pipeline', async () => {
  const folder = Folder.create({
    'a/environments/pipeline.yaml': '',
    'a/b/environments/pipeline.yaml': '',
    'a/b/c/d': '',
  });
  expect(findWorkspace(folder.path('a/b/c'))).toBe(folder.path('a/b'));
  expect((await refused(() => findWorkspace(folder.cwd)))[0].hint).toContain('envlift init');
});

test('a tree with edits on top lists and reads as the disk would after them', () => {
  const folder = Folder.create({
    'environments/pipeline.yaml': 'environments: {a: {}}',
    't/gone/x': '1',
    't/kept': '2',
    't/turns': '3',
  });
  const edits = new Map([
    ['t/gone/x', null],
    ['t/new/y', file('4')],
    ['t/turns', null],
    ['t/turns/z', file('5')],
  ]);
  const { tree } = Workspace.onDisk(folder.cwd).with(edits);
  const seen = Object.fromEntries(tree.files('t').map((name) => [name, tree.source(`t/${name}`).text]));
  expect(tree.list('t')).toEqual(['kept', 'new', 'turns']);
  writeEdits(folder.cwd, edits);
  expect(folder.files('t')).toEqual(seen);
});

test('edits are written all or not at all, and can be undone', async () => {
  const folder = Folder.create({ 'a/one': '1', 'a/two': '2', blocked: 'a file' });
  const before = folder.files();
  const edits = new Map([
    ['a/one', null],
    ['a/two', file('x')],
    ['b/c/three', file('3')],
  ]);
  writeEdits(folder.cwd, edits)();
  expect([folder.files(), folder.has('b')]).toEqual([before, false]);
  expect((await refused(() => writeEdits(folder.cwd, edits.set('blocked/x', file('')))))[0].code).toBe('file-system');
  expect(folder.files()).toEqual(before);
});

test('a file can take the place of a folder, and of a name that differs only in case', () => {
  const folder = Folder.create({ 'a/one': '1', 'b/App.conf': '2', c: '3' });
  const edits = { a: '1', 'b/app.conf': '2', 'c/inner': '3', 'a/one': null, 'b/App.conf': null, c: null };
  const before = folder.files();
  const undo = writeEdits(folder.cwd, new Map(Object.entries(edits).map(([path, text]) => [path, text && file(text)])));
  expect(folder.files()).toEqual({ a: '1', 'b/app.conf': '2', 'c/inner': '3' });
  undo();
  expect(folder.files()).toEqual(before);
});

test('a file past 16 MB is refused unread', async () => {
  const folder = Folder.create({ 'environments/pipeline.yaml': Buffer.alloc(16 * 1024 * 1024 + 1, '#') });
  expect(await refused(() => Workspace.onDisk(folder.cwd))).toMatchObject([
    { code: 'limit', message: expect.stringContaining('16 MB') },
  ]);
});

test('folders with the same names are told apart by what each name is', () => {
  const { tree } = Workspace.onDisk(
    Folder.create({
      'environments/pipeline.yaml': 'environments: {dev: {}}',
      'templates/a/values.yaml': 'a: 1',
      'templates/b/values.yaml': 'b: 1',
      'templates/c/values.yaml/inner': '',
      'templates/d/values.json': '{}',
    }).cwd,
  );
  expect(tree.files('templates')).toEqual(['a/values.yaml', 'b/values.yaml', 'c/values.yaml/inner', 'd/values.json']);
  expect(['a', 'b'].map((unit) => tree.source(`templates/${unit}/values.yaml`).text)).toEqual(['a: 1', 'b: 1']);
  expect(tree.spellings('templates/d', 'values')).toEqual(['values.json']);
});
