import { Folder, host, refused, shell } from '@envlift/testing';
import { readdirSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { check, render } from '../src/index.js';

/** Enough services for their files to be staged on disk. */
const fleet = () =>
  Folder.create({
    'environments/pipeline.yaml': 'environments: {a: {}, b: {}}\n',
    'templates/_shared/files/sub/out.yaml.hbs': 'n: {{n}}\n',
    ...Object.fromEntries(Array.from({ length: 130 }, (_, n) => [`templates/s${n}/values.yaml`, `n: ${n}\n`])),
  });
const names = (folder) => readdirSync(folder.path('environments')).sort();

test('a large render writes, replaces and removes, and leaves nothing of its own', async () => {
  const folder = fleet();
  expect(render(folder).written).toHaveLength(260);
  folder.write({
    'templates/_shared/files/sub/out.yaml.hbs': 'm: {{n}}\n',
    'templates/_shared/files/run.sh': '#!/bin/sh\n',
    'environments/a/rendered/s1/run.sh/in-the-way': 'x',
    'templates/s2': null,
  });
  const { written, removed } = render(folder);
  expect([written.length, removed.length, names(folder)]).toEqual([516, 3, ['a', 'b', 'pipeline.yaml']]);
  expect(statSync(folder.path('environments/a/rendered/s1/run.sh')).mode & 0o100).toBe(0o100);
  expect((await check(folder, host)).artifacts).toBe(516);
});

test('nothing is written if the last service of the last environment fails', async () => {
  const folder = fleet().write({ 'environments/b/local/s99.yaml': '[' });
  const before = folder.files();
  await refused(() => render(folder));
  expect([folder.files(), names(folder)]).toEqual([before, ['b', 'pipeline.yaml']]);
});

test('all is put back if a later environment cannot be written', async () => {
  const folder = fleet();
  render({ cwd: folder.cwd, env: 'a' });
  folder.write({ 'templates/_shared/files/sub/out.yaml.hbs': 'm: {{n}}\n', 'elsewhere/.gitkeep': '' });
  const before = folder.files('environments/a');
  folder.link('environments/b/rendered', '../../elsewhere');
  expect((await refused(() => render(folder)))[0].code).toBe('unsafe-link');
  expect([folder.files('environments/a'), readdirSync(folder.path('elsewhere'))]).toEqual([before, ['.gitkeep']]);
});

test('what a killed render left is removed, and what another is still using is not', () => {
  const folder = fleet().write({ 'environments/.envlift-old/a': '', 'environments/.envlift-new/a': '' });
  utimesSync(folder.path('environments/.envlift-old'), 1000, 1000);
  render(folder, host);
  expect(names(folder)).toEqual(['.envlift-new', 'a', 'b', 'pipeline.yaml']);
});

test('a file that cannot be written hides no fault of a later service', async () => {
  const folder = fleet().write({ 'templates/s99/files/a.txt.hbs': '{{nope}}\n' });
  folder.write(Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`templates/s0/files/${n}.txt`, 'x'])));
  // It fits the system's limit on a path below templates/, and not in the deeper folder where it is staged.
  const room = Number(shell('getconf PATH_MAX .', folder.cwd).output) - folder.path('templates/s1/files/').length - 10;
  folder.write({ [`templates/s1/files/${`${'d'.repeat(19)}/`.repeat(Math.floor(room / 20))}a`]: 'x' });
  const problems = await refused(() => render({ cwd: folder.cwd, env: 'a' }));
  expect(problems.map(({ code }) => code)).toEqual(['file-system', 'missing-value']);
});

test('a fault that ends an environment hides none of the services before it', async () => {
  const folder = fleet().write({ 'templates/s99/files/a.txt.hbs': '{{nope}}\n', 'environments/a/rendered/.z/a': '' });
  folder.link('templates/.z', 'nowhere');
  const problems = await refused(() => render({ cwd: folder.cwd, env: 'a' }));
  expect(problems.map(({ code }) => code)).toEqual(['missing-value', 'unsafe-link']);
});

test('services with large artifacts of one length each get their own', async () => {
  const long = 'x'.repeat(100_000);
  const numbers = Array.from({ length: 25 }, (_, n) => n + 10);
  const folder = fleet().write(
    Object.fromEntries(numbers.map((n) => [`templates/s${n}/files/a.txt.hbs`, `${long}${n} {{n}}\n`])),
  );
  expect(render({ cwd: folder.cwd, env: 'a' }).written).toHaveLength(155);
  expect(numbers.map((n) => folder.read(`environments/a/rendered/s${n}/a.txt`).replace(long, ''))).toEqual(
    numbers.map((n) => `${n} ${n}\n`),
  );
});
