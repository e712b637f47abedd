import { askCheckout } from '@envlift/git';
import { check } from '@envlift/renderer';
import { ALL_TESTS, Folder, host } from '@envlift/testing';
import { local, overlay, Story } from '@envlift/testing/story';
import { isWorthAskingGit } from '@envlift/workspace';
import fc from 'fast-check';
import { spawnSync } from 'node:child_process';
import { chmodSync, mkdirSync, statSync, utimesSync } from 'node:fs';
import { expect, test } from 'vitest';
import { envlift } from './envlift.js';

const SEED = Number(process.env.SEED ?? 20260105);
const STEPS = Number(process.env.RUNS ?? 100) * 0.18;
const SLOWEST_STEP = 7000;
const CACHE = '.git/envlift-cache';
/** A workspace counts as large by the names in templates/. */
const PADDING = Object.fromEntries(Array.from({ length: 110 }, (_, n) => [`templates/.${n}`, '']));

const large = Story.told(async () => {
  const story = Story.unpromoted({ ...PADDING, 'common/port.yaml': 'size: 1\n', [local('staging')]: 'zone: 1\n' });
  story.link(local('dev', 'worker'), '../../../common/port.yaml').edit({});
  await story.promote();
  await story.promote({ to: 'prod' });
  return story;
});

const tryGit = ({ cwd }, ...args) => spawnSync('git', args, { cwd, env: host.env, encoding: 'utf8' }).stdout;
const digit = (text) => text.replace(/\d(?=\D*$)/, (old) => String((Number(old) + 1) % 10));

const MOVES = {
  edit: (story, file) => story.write({ [file]: digit(story.read(file)) }),
  async editAndRender(story, file) {
    await envlift(MOVES.edit(story, file), 'render');
  },
  sameSizeAndTime(story, file) {
    const { atime, mtime } = statSync(story.path(file));
    MOVES.edit(story, file);
    utimesSync(story.path(file), atime, mtime);
    // Twice within one second, this can deceive git itself, and envlift goes no further than git.
    if (tryGit(story, 'status', '--porcelain', '--', file) === '') utimesSync(story.path(file), 1000, 1000);
  },
  unwatched(story, file, pick) {
    tryGit(story, 'update-index', pick(['--assume-unchanged', '--skip-worktree']), file);
    MOVES.edit(story, file);
  },
  ignored: (story, _, pick) =>
    story.write({
      '.git/info/exclude': 'new.*\n',
      [pick(['templates/api/files/new.txt', 'environments/prod/rendered/api/new.txt'])]: 'x',
    }),
  emptyFolder: (story, _, pick) =>
    mkdirSync(story.path(pick(['templates/api/filse', 'environments/prod/overlay'])), { recursive: true }),
  litter: (story) =>
    story.write({ 'environments/prod/base/gone/.DS_Store': 'x' }).git('add', '--force', 'environments'),
  remove: (story, file) => story.write({ [file]: null }),
  runBit: (story, file) => chmodSync(story.path(file), 0o755),
  stageAndUndo(story, file) {
    const text = story.read(file);
    tryGit(MOVES.edit(story, file), 'add', file);
    story.write({ [file]: text });
  },
  commit: (story) => story.commit(),
  stash: (story, _, pick) => tryGit(story, 'stash', ...pick([[], ['--include-untracked'], ['pop']])),
  checkOut: (story, _, pick) => tryGit(story, 'checkout', pick(['HEAD^', 'main', 'staging/v1'])),
  promote: (story, _, pick) =>
    envlift(story, pick(['promote --to=staging', 'promote --to=prod', 'rollback --env=staging'])),
  damage(story, _, pick) {
    const [name, text] = pick(Object.entries(story.files(CACHE)));
    story.write({
      [`${CACHE}/${name}`]: pick([
        null,
        '',
        text.slice(0, -9),
        digit(text),
        story.files(CACHE)[pick(Object.keys(story.files(CACHE)))],
      ]),
    });
  },
  tidy(story) {
    // Git would miss for good an edit that it was told to overlook, if it kept the size and came in the checkout's second.
    for (const [, file] of story.git('ls-files', '-v').matchAll(/^[a-zS] (.+)/gm))
      if (story.has(file)) utimesSync(story.path(file), 1000, 1000);
    for (const flag of ['--no-assume-unchanged', '--no-skip-worktree'])
      tryGit(story, 'update-index', flag, ...story.git('ls-files').split('\n'));
    story.git('checkout', '--force', '-B', 'main', 'prod/v1');
    story.git('clean', '-fdx');
  },
};

test.each(ALL_TESTS ? [SEED, SEED + 1] : [SEED])(
  'whatever is done to a checkout, warm and --no-cache agree, seed %i',
  async (seed) => {
    const story = await large();
    const dice = fc.sample(fc.noBias(fc.nat(1e6)), { seed, numRuns: 10 * STEPS }).values();
    const pick = (choices) => choices[dice.next().value % choices.length];
    const told = [];
    for (let step = 0; step < STEPS; step++) {
      const tracked = story.git('ls-files').split('\n');
      const file = pick(
        tracked.filter((path) => /\.(yaml|hbs)$/.test(path) && !path.includes('pipeline') && story.has(path)),
      );
      const move = step % 6 === 0 ? 'tidy' : pick(Object.keys(MOVES));
      told.push(`${move} ${file}`);
      await MOVES[move](story, file, pick);
      for (const line of ['check --json', 'status --json'])
        expect(await envlift(story, line), told.join('\n')).toEqual(await envlift(story, `${line} --no-cache`));
      expect(isWorthAskingGit(story, host)).toBe(true);
    }
  },
  STEPS * SLOWEST_STEP,
);

test('a warm check reads no file that git vouches for, and --no-cache reads them all', async () => {
  const story = await large();
  await envlift(story, 'check');
  // Git's word, and then edits that it has not heard of, show which files are read.
  const checkout = await askCheckout(story.cwd, host);
  story.write({
    [overlay('prod')]: '[',
    'templates/api/values.yaml': '[',
    'environments/staging/rendered/api/app.yaml': '',
  });
  expect((await check(story, host, checkout)).artifacts).toBe(6);
  expect((await envlift(story, 'check --no-cache')).stderr).toContain('3 errors');
});

test('an edit to what a link leads to is seen, though no folder that git vouches for has changed', async () => {
  const story = await large();
  for (let run = 0; run < 3; run++) await envlift(story, 'check');
  expect((await envlift(story.write({ 'common/port.yaml': 'size: 2\n' }), 'check')).stderr).toContain('is stale');
});

test('in a workspace below the top, and with ids in SHA-256, a change is still seen', async () => {
  const top = Folder.create();
  top.git('init', '--object-format=sha256');
  await envlift(top, ['init', '-C', 'my config']);
  const inner = new Folder(top.path('my config')).write(PADDING);
  top.commit();
  for (let run = 0; run < 3; run++) expect((await envlift(inner, 'check')).status).toBe(0);
  inner.write({ [overlay('dev')]: 'image: {tag: other}\n' });
  expect((await envlift(inner, 'check')).stderr).toContain('is stale');
  top.commit();
  expect((await envlift(inner, 'check')).stderr).toContain('is stale');
});
