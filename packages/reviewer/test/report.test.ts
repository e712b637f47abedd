import { execSync } from 'node:child_process';
import { ALL_TESTS, host } from '@envlift/testing';
import { overlay, PIPELINE, Story } from '@envlift/testing/story';
import { chromium } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { diff, report } from '../src/index.js';

const NASTY = '</template></script><img src=x onerror="window.hit=1">';
const CLAIM = 'templates/api/files/claim.yaml';
const PHONE = { viewport: { width: 390, height: 800 } };

/** In staging, api waits with a hazard and has a hotfix, and worker is held. Only docs waits for prod. */
const busy = Story.told(async () => {
  const story = await Story.start({
    [PIPELINE]: 'environments: {dev: {}, staging: {from: dev, gates: {hazards: true}}, prod: {from: staging}}\n',
    [CLAIM]: 'apiVersion: v1\nkind: PersistentVolumeClaim\nmetadata: {name: uploads}\n',
    'templates/api/service.yaml': 'uses: [web]\nlinks: {tag: "https://example.com/${from}...${to}"}\n',
    'templates/docs/service.yaml': 'uses: [web]\n',
    [overlay('dev')]: 'tag: a1\nlib: "3.10"\n',
  });
  await story.promote({ to: 'prod' });
  await story.release('tag: d2\n', 'docs');
  await story.release('tag: bad\n', 'worker');
  await story.rollback({ env: 'staging', reason: NASTY });
  await story.assign({ env: 'staging', service: 'api', assignment: 'lib=3.10.1', commit: true, reason: 'a leak' });
  await story.promote({ to: 'prod', service: 'api' });
  story.edit({ [CLAIM]: null, [overlay('dev')]: JSON.stringify({ tag: 'a2', lib: '3.11', note: NASTY }) });
  return story;
});

describe.runIf(ALL_TESTS)('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await chromium.launch({
      executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim(),
      args: ['--disable-quic'],
    });
  });
  afterAll(() => browser.close());

  async function open(story, options) {
    const page = await browser.newPage(options);
    const noticed = [];
    page
      .on('request', (request) => noticed.push(request.url()))
      .on('console', (message) => noticed.push(message.text()))
      .on('pageerror', (error) => noticed.push(error.message));
    await page.goto(`file://${story.path('report.html')}`);
    const cell = async (name) => {
      await page.click(`[data-cell="${name}"]`);
      const text = await page.locator('dialog').innerText();
      await page.keyboard.press('Escape');
      await page.waitForURL(({ hash }) => !hash.includes('cell'));
      return text;
    };
    return { page, noticed, cell };
  }
  async function reported(story, narrowed, options) {
    await report({ cwd: story.cwd, out: 'report.html', ...narrowed }, host);
    return open(story, options);
  }
  const diffed = async (story, asked, options) =>
    open(
      story.write({ 'report.html': (await diff({ cwd: story.cwd, format: 'html', ...asked }, host)).text }),
      options,
    );

  test('a cell says why it waits, its hazards, its link, its hotfix and the command, and keeps values as text', async () => {
    const { page, noticed, cell } = await reported(await busy());
    expect(await page.locator('main > .alerts').innerText()).toContain('deletes-data · api in staging');
    const api = await cell('staging/api');
    expect(api).toContain('The hazards gate stops deletes-data');
    expect(api).toContain('promote --to=staging --service=api --prefer=source --accept=deletes-data --reason=""');
    expect(api).toMatch(/lib +3\.10 → 3\.10\.1\n +by test on .*: a leak/);
    expect(api).toContain(NASTY.slice(0, 25));
    expect(await page.locator('#details a').getAttribute('href')).toBe('https://example.com/a1...a2');
    expect(await cell('staging/worker')).toMatch(/It is held[^]*--release-hold/);
    expect(await cell('prod/docs')).toMatch(/Nothing stops it[^]*envlift promote --to=prod --service=docs\s/);
    expect(await page.locator('#timeline').innerText()).toMatch(/rolled back to staging\/v2.*<\/template>/);
    expect(await page.locator('#count').innerText()).toBe('3 of 3');

    const paper = () => page.evaluate('getComputedStyle(document.body).backgroundColor');
    const light = await paper();
    await page.click('#theme');
    expect(await paper()).not.toBe(light);
    expect([await page.locator('img').count(), await page.evaluate('window.hit'), noticed.length]).toEqual([
      0,
      undefined,
      1,
    ]);
  });

  test('the address has the view, and Back closes a cell', async () => {
    const { page } = await reported(await busy());
    const view = async () => [
      await page.inputValue('#search'),
      await page.innerText('#count'),
      await page.isVisible('dialog'),
    ];
    await page.fill('#search', 'api');
    await page.click('[data-cell="staging/api"]');
    const other = await browser.newPage();
    await other.goto(page.url());
    expect(await other.innerText('dialog h2')).toContain('api in staging');
    await other.keyboard.press('Escape');
    await other.waitForURL(/#q=api$/);
    await page.reload();
    expect(await view()).toEqual(['api', '1 of 3', true]);
    await page.goBack();
    await page.waitForSelector('dialog', { state: 'hidden' });
    expect(await view()).toEqual(['api', '1 of 3', false]);
  });

  test('the search finds what the page shows under those words, and the arrows reach every cell', async () => {
    const { page } = await reported(await busy());
    const found = async (words) => {
      await page.fill('#search', words);
      return (await page.locator('#fleet tbody th:visible').allInnerTexts()).join();
    };
    for (const [words, rows] of Object.entries({
      waiting: 'api,docs,worker',
      'prod waiting': 'docs',
      rollback: 'worker',
      'Rolled back': 'worker',
      d2: 'docs',
      'worker api': 'api,worker',
      'staging hazard': 'api',
      'docs held': '',
    }))
      expect(await found(words), words).toBe(rows);
    await found('rollback');
    expect(await page.locator('#timeline > li:visible').count()).toBe(1);

    await found('');
    const reached = [];
    for (const key of ['Down', 'Down', 'Down', 'Left', 'Up']) {
      await page.keyboard.press(`Arrow${key}`);
      reached.push(await page.locator(':focus').getAttribute('data-cell'));
    }
    expect(reached).toEqual(['staging/api', 'prod/docs', 'staging/worker', 'prod/docs', 'staging/api']);
  });

  test('on a phone both pages have all of their cells and hazards on screen', async () => {
    const story = await busy();
    for (const { page } of [
      await reported(story, {}, PHONE),
      await diffed(story, { base: 'HEAD~1', downstream: true }, PHONE),
    ]) {
      const edges = await page
        .locator('td:visible, th:visible, .hazard, .stage')
        .evaluateAll((all) => all.map((each) => each.getBoundingClientRect().right));
      expect([edges.length > 8, Math.max(...edges) <= 390]).toEqual([true, true]);
    }
  });

  test("a kit's change shows in the row of a service that is asked for alone", async () => {
    const story = await Story.start();
    story.edit({ 'templates/_web/values.yaml': 'timeout: 30s\nreplicas: 0\n' });
    expect((await story.status('staging', 'worker')).pendingKits).toEqual(['_web']);
    const { cell } = await reported(story, { service: 'worker' });
    expect(await cell('staging/worker')).toMatch(/kit pending[^]*--with-shared[^]*\+replicas: 0/);
  });

  test('an invalid cell has its error, a pinned one the way out, and uncommitted edits are named', async () => {
    const story = await Story.start({ 'templates/api/schema.json': '{"properties": {"port": {"type": "integer"}}}' });
    await story.snapshot({ env: 'dev' });
    story.edit({ 'templates/worker/values.yaml': 'n: 1\n' });
    await story.rollback({ tag: 'dev/v1' });
    story.commit({ [overlay('staging')]: 'tag: a1\nport: eighty\n' });
    const { page, cell } = await reported(story.write({ [overlay('staging', 'worker')]: 'tag: w9\n' }));
    expect(await cell('staging/api')).toContain(`${overlay('staging')}:2`);
    expect(await cell('dev/worker')).toMatch(/pinned[^]*envlift promote --to=dev --service=worker/);
    expect(await page.innerText('#pipeline')).toContain('1 invalid');
    expect(await page.innerText('main > .alerts')).toContain(`not deployed: ${overlay('staging', 'worker')}`);
  });

  test("among 300 services, a search opens one's cell and its lines of a snapshot", async () => {
    const files = (text) =>
      Object.fromEntries(Array.from({ length: 300 }, (_, n) => [`templates/s${n}x/files/a.txt`, text + n]));
    const story = await Story.start(files('old'));
    story.edit(files('new'));
    const { page, cell } = await reported(story, { env: 'staging' });
    await page.fill('#search', 's277x');
    expect(await cell('staging/s277x')).toMatch(/-old277[^]*\+new277/);
    await page.click('#timeline summary');
    expect(await page.locator('#timeline .lines > span:visible').allInnerTexts()).toEqual(['+ s277x   files/a.txt']);
  });

  test('the HTML diff says its base, head and date, and marks the words that change', async () => {
    const story = await busy();
    const { page, noticed } = await diffed(story, { base: 'HEAD~1' });
    const [base, head] = ['HEAD~1', 'HEAD'].map((ref) => story.git('rev-parse', '--short=7', ref));
    expect(await page.innerText('header p')).toBe(
      `From HEAD~1 at ${base} to main at ${head}. Written 2026-01-05 10:00 UTC.`,
    );
    expect(await page.locator('.removed mark').allInnerTexts()).toEqual(expect.arrayContaining(['a1', '10']));
    expect([await page.innerText('pre'), noticed.length]).toEqual([expect.stringContaining('<img src=x'), 1]);
  });
});

test.each([
  [
    'is held',
    '--release-hold',
    async (story) => {
      await story.promote();
      await story.rollback();
    },
  ],
  [
    'has a conflict',
    '--prefer=source',
    (story) => story.edit({ 'environments/staging/base/_web/values.yaml': 'timeout: 50s\n' }),
  ],
])('the command for a service whose kit %s has %s, and works', async (_, flag, happen) => {
  const story = await Story.start();
  story.edit({ 'templates/_web/values.yaml': 'timeout: 40s\n' });
  await happen(story);
  story.edit({ [overlay('dev')]: 'tag: a2\n' });
  await report({ cwd: story.cwd, out: '.git/report.html' }, host);
  const [command] = /envlift promote --to=staging --service=api[^<]*/.exec(story.read('.git/report.html'));
  expect(command).toContain(flag);
  expect(command).toContain('--with-shared');
  const override = flag === '--release-hold' ? { releaseHold: true } : { prefer: 'source' };
  expect((await story.promote({ service: 'api', withShared: true, reason: 'seen', ...override })).changed).toBe(true);
});
