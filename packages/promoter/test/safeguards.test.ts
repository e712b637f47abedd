import { chmodSync, renameSync } from 'node:fs';
import { brief, refused } from '@envlift/testing';
import { describe, expect, test } from 'vitest';
import { changes, codes, local, overlay, Story } from '@envlift/testing/story';
import { Sketch } from './sketch.js';

const pending = Story.told(async (files = {}) => {
  const story = await Story.start();
  story.edit({ [overlay('dev')]: 'tag: a2\n', ...files });
  return story;
});

async function expectRefusal(story, expected, options = {}) {
  const before = story.state();
  const errors = await refused(() => story.promote(options));
  expect(brief(errors)).toEqual(expected);
  expect(story.state()).toEqual(before);
  return errors;
}

test('a commented overlay changes in one line only', async () => {
  const text = (tag) =>
    `# staging, by hand\n\nlimits: &l {cpu: '1'}   # agreed\njob: *l\n\n# the release\ntag: ${tag}  # see the log\n`;
  const story = await Sketch.start();
  story.edit({ [overlay('staging')]: text('a1') });
  await story.release('tag: a2\n');
  expect(story.read(overlay('staging'))).toBe(text('a2'));
});

test('an overlay keeps its name, encoding and line ends', async () => {
  const [path, saved] = ['environments/staging/overlays/api.yml', (text) => Buffer.from(text, 'utf16le')];
  const story = await Story.start();
  story.edit({ [overlay('staging')]: null, [path]: saved('\uFEFF# é\ntag: a1\r\nz: 1') });
  story.git('config', 'core.autocrlf', 'true');
  await story.release('tag: a2\n');
  expect(story.files('environments/staging/overlays', 'hex')['api.yml']).toBe(
    saved('\uFEFF# é\ntag: a2\nz: 1').toString('hex'),
  );
});

test('uncommitted changes in the source or the target are named', async () => {
  const story = (await pending()).write({
    'templates/api/values.yaml': 'port: 1\n',
    [local('staging')]: 'a: 1\n',
    [local('prod')]: 'a: 1\n',
  });
  await expectRefusal(story, ['uncommitted templates/api/values.yaml', `uncommitted ${local('staging')}`]);
});

describe('with --service, whose files are read and not asked about', () => {
  const VALUES = 'templates/api/values.yaml';
  const ADDED = 'templates/api/files/new.txt';

  test.each([
    ['an edit of the same size', overlay('dev'), (story) => story.write({ [overlay('dev')]: 'tag: a3\n' })],
    ['a new file', ADDED, (story) => story.write({ [ADDED]: 'a' })],
    ['an ignored file', ADDED, (story) => story.write({ [ADDED]: 'a', '.git/info/exclude': 'new.txt\n' })],
    ['a removal', VALUES, (story) => story.write({ [VALUES]: null })],
    ['a change of mode', VALUES, (story) => chmodSync(story.path(VALUES), 0o755)],
    [
      'an edit that only the index has',
      overlay('dev'),
      (story) => {
        story.write({ [overlay('dev')]: 'tag: a3\n' }).git('add', overlay('dev'));
        story.write({ [overlay('dev')]: 'tag: a2\n' });
      },
    ],
  ])('%s is named', async (_, file, change) => {
    const story = await pending();
    change(story);
    await expectRefusal(story, [`uncommitted ${file}`], { service: 'api' });
  });

  test('a folder above them that has become a link is named', async () => {
    const story = await pending({ [local('staging')]: 'zone: 1\n' });
    renameSync(story.path('environments/staging/local'), story.path('mine'));
    story.link('environments/staging/local', '../../mine');
    await expectRefusal(story, [`uncommitted ${local('staging')}`], { service: 'api' });
  });

  test("an editor's backup of a folder is no service", async () => {
    const story = await pending({ 'environments/staging/base/api~/values.yaml': 'a: 1\n' });
    await expectRefusal(story, ['unknown-service'], { service: 'api~', to: 'prod' });
    expect(brief(await refused(() => story.rollback({ env: 'staging', service: 'api~' })))).toEqual([
      'unknown-service',
    ]);
  });

  test('line ends that git has changed, and litter, are no edit', async () => {
    const story = await pending();
    story.git('config', 'core.autocrlf', 'true');
    story.write({ [overlay('dev')]: null, 'templates/api/.DS_Store': 'a' }).git('checkout', '--', overlay('dev'));
    expect(story.read(overlay('dev'))).toBe('tag: a2\r\n');
    expect((await story.promote({ service: 'api' })).changed).toBe(true);
  });
});

test('a file that git ignores is not overwritten', async () => {
  const story = await pending({
    '.gitignore': `${overlay('staging', 'mail')}\n`,
    'templates/mail/values.yaml': '',
    [overlay('dev', 'mail')]: 'a: 1\n',
  });
  await expectRefusal(story.write({ [overlay('staging', 'mail')]: 'mine: 1\n' }), [
    `uncommitted ${overlay('staging', 'mail')}`,
  ]);
});

test('stale artifacts in the source are named', async () => {
  const story = await Story.start();
  story.commit({ [overlay('dev')]: 'tag: a2\n' });
  await expectRefusal(story, ['stale environments/dev/rendered/api/app.yaml']);
});

test('--dry-run gives the plan, and writes nothing', async () => {
  const story = await pending();
  const before = story.state();
  const dry = await story.promote({ dryRun: true });
  expect(story.state()).toEqual(before);
  expect(dry.plan).toEqual((await story.promote()).plan);
});

test('it warns of a picked value that a local one hides, or that names the source', async () => {
  const story = await Story.start({ [local('staging')]: 'tag: pinned\n' });
  const { warnings } = await story.release('tag: a2\ndb: dev-db.internal\ndisk: device\n');
  expect(brief(warnings)).toEqual([`hidden-by-local ${local('staging')}:1`, `names-source ${overlay('dev')}:2`]);
});

describe('local values', () => {
  const NEEDS_HOST = { 'templates/api/files/db.txt.hbs': '{{db.host}}', [local('dev')]: 'db: {host: d}\n' };
  const closed = (keys) => `additionalProperties: false\nproperties: {port: {}, tag: {}, ${keys}}\n`;

  test('a new one that is needed is named, and --with-local takes it along', async () => {
    const story = await pending(NEEDS_HOST);
    const [error] = await expectRefusal(story, ['missing-value environments/staging/base/api/files/db.txt.hbs:1']);
    expect(error.hint).toBe(`set "db.host" in ${local('staging')}, then promote again with --with-local`);
    const result = await story.write({ [local('staging')]: 'db: {host: s}\n' }).promote({ withLocal: true });
    expect(changes(result)).toContain('api added db.host');
    expect([
      story.git('show', 'staging/v2:environments/staging/rendered/api/db.txt'),
      story.git('status', '--porcelain'),
    ]).toEqual(['s', '']);
  });

  test('an old one that has become wrong is named', async () => {
    const story = await Story.start({ 'templates/api/schema.yaml': closed('old: {}'), [local('staging')]: 'old: 1\n' });
    story.edit({ 'templates/api/schema.yaml': closed('new: {}') });
    await expectRefusal(story, [`unknown-key ${local('staging')}:1`]);
    await story.write({ [local('staging')]: null }).promote({ withLocal: true });
    expect(story.git('status', '--porcelain')).toBe('');
  });

  test('one that is set ahead of time is a warning until it arrives', async () => {
    const story = await Story.start({ 'templates/api/schema.yaml': closed('') });
    story.edit({ 'templates/api/schema.yaml': closed('soon: {}'), [local('staging')]: 'soon: 1\n' });
    expect(codes((await story.check()).warnings)).toEqual(['early-key']);
    await story.promote();
    expect((await story.check()).warnings).toEqual([]);
  });
});

describe('hooks', () => {
  test.each(['pre-commit', 'commit-msg'])('a failing %s hook leaves the repository exactly as it was', async (hook) => {
    const story = await pending({ 'templates/mail/files/a': 'a', [overlay('dev', 'worker')]: null });
    story
      .write({ [`.git/hooks/${hook}`]: '#!/bin/sh\necho not on a Friday >&2\nexit 1\n', 'notes.txt': 'staged' })
      .git('add', 'notes.txt');
    const [error] = await expectRefusal(story, ['git-failed']);
    expect(error.details).toEqual(['not on a Friday']);
  });

  test('a hook sees the promotion, and only that, as staged', async () => {
    const story = (await pending()).write({
      '.git/hooks/pre-commit': '#!/bin/sh\ngit diff --cached --name-only > .git/seen\n',
      x: '',
    });
    story.git('add', 'x');
    await story.promote();
    expect(story.read('.git/seen').trim()).toBe(story.git('show', '--format=', '--name-only'));
    expect(story.read('.git/seen')).toMatch(/^(environments\/staging\/.*\n){3}$/);
  });

  test('a hook that rewrites an artifact undoes the promotion', async () => {
    const file = 'environments/staging/rendered/api/app.yaml';
    const story = (await pending()).write({
      '.git/hooks/pre-commit': `#!/bin/sh\necho '# tidy' >> ${file}\ngit add ${file}\n`,
    });
    await expectRefusal(story, ['git-failed']);
  });

  test('a tag that cannot be signed takes the commit back with it', async () => {
    const story = await pending();
    story.git('config', 'tag.gpgSign', 'true');
    story.git('config', 'gpg.program', 'false');
    await expectRefusal(story, ['git-failed']);
  });

  test('a locked index takes the commit back too', async () => {
    await expectRefusal((await pending()).write({ '.git/index.lock': '' }), ['git-failed']);
  });
});

test("the user's staged and unstaged work stays as it is", async () => {
  const story = await pending({ 'README.md': 'one\n' });
  story.write({ 'README.md': 'two\n', 'new.txt': 'new' }).git('add', '.');
  story.write({ 'README.md': 'three\n', 'loose.txt': '' });
  const before = story.git('status', '--porcelain');
  await story.promote();
  expect([
    story.git('status', '--porcelain'),
    story.git('show', ':README.md'),
    story.git('show', 'HEAD:README.md'),
  ]).toEqual([before, 'two', 'one']);
});

test('a reason stays text', async () => {
  const story = await pending();
  await story.promote({ reason: '--amend $(touch x)\nEnvlift-Action: rollback' });
  expect(story.git('tag', '--list', '--format=%(contents:body)', 'staging/v2').split('\n')).toEqual([
    'Envlift-Action: promote',
    'Envlift-Replaces: staging/v1',
    'Envlift-Reason: --amend $(touch x) E\u200Bnvlift-Action: rollback',
  ]);
});

test('an edit that git was told to overlook is not overwritten', async () => {
  const story = await pending();
  story.git('update-index', '--assume-unchanged', overlay('staging'));
  await expectRefusal(story.write({ [overlay('staging')]: 'mine: 1\n' }), [`uncommitted ${overlay('staging')}`]);
});

test('--with-local does not take along a file for no service', async () => {
  const story = (await pending()).write({ [local('staging', 'wroker')]: 'a: 1\n' });
  await expectRefusal(story, [`unknown-service ${local('staging', 'wroker')}`], { service: 'api', withLocal: true });
});

test("a link to another environment's overlay is refused", async () => {
  const story = (await Story.start()).link(overlay('prod'), '../../staging/overlays/api.yaml');
  story.commit();
  await expectRefusal(story, [`unsafe-link ${overlay('prod')}`], { to: 'prod' });
});
