import { delimiter } from 'node:path';
import { ALL_TESTS, copyProject, Folder, FOR_REGISTRY, PROJECT, shell } from '@envlift/testing';
import { expect, test } from 'vitest';
import { fetchProgram, isOnPath } from '../testing/real-tools.js';
import { tarball } from './tarball.js';

const PROGRAM = `
import { EnvliftError, promote, status, type ReleaseResult } from 'envlift';
import { createClient } from 'envlift/runtime';

const result: ReleaseResult = await promote({ to: 'production', dryRun: true });
const { environments } = await status();
// @ts-expect-error: the types are real, and not any
const refused = await promote({ too: 'x' }).catch((error: unknown) => error instanceof EnvliftError && error.problems[0]?.code);
const { dependencies } = await createClient<{ dependencies: object }>({ file: 'package.json' }).get();
console.log(result.plan.source, environments.length, refused, Object.keys(dependencies)[0]);
`;

test.for([
  ['a tarball', 'this Node'],
  ['git', 'this Node'],
  ['a tarball', 'Node 24'],
])('installed from %s, it runs without Nx on %s', { timeout: 400_000 }, async ([way, node], { skip }) => {
  const isOther = node === 'Node 24';
  if (isOther && !ALL_TESTS && !isOnPath('micromamba')) skip();
  // Its first releases have the most surprises.
  const PATH = [...(isOther ? [fetchProgram('nodejs=24.4')] : []), process.env.PATH].join(delimiter);
  const run = (command, { cwd }) => {
    const { status, output } = shell(command, cwd, { ...FOR_REGISTRY, PATH });
    expect(status, output).toBe(0);
    return output;
  };
  const [project, user] = [Folder.create(), Folder.create({ 'package.json': '{}', '.gitignore': 'node_modules\n' })];
  if (way === 'git') copyProject(project);
  run(
    `npm install --prefer-offline --no-audit "${way === 'git' ? `git+file://${project.cwd}` : await tarball()}"`,
    user,
  );
  expect(user.has('node_modules/nx')).toBe(false);

  expect(run('node --version', user)).toContain(isOther ? 'v24.4' : process.version);

  user.git('init');
  run('npx envlift init', user);
  user.commit();
  run('npx envlift promote --to=staging', user);
  const first = user.files('environments/staging/rendered');
  run('npx envlift render', user.write({ 'environments/dev/overlays/api.yaml': 'image: {tag: 2.10}\n' }));
  user.commit();
  expect(run('npx envlift promote --to=staging', user)).toContain('api:2.10');
  run(
    'ln -s nowhere environments/dev/rendered/api/left && npx envlift render && test ! -L environments/dev/rendered/api/left',
    user,
  );
  run('npx envlift rollback --tag=staging/v1 && npx envlift check', user);
  expect(user.files('environments/staging/rendered')).toEqual(first);

  run(
    `"${PROJECT}/node_modules/.bin/tsc" --strict --module nodenext --target es2022 --skipDefaultLibCheck program.mts`,
    user.write({ 'program.mts': PROGRAM }),
  );
  expect(run('node program.mjs', user)).toBe('staging 3 usage envlift\n');
});
