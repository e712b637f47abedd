import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { ALL_TESTS, Folder, host, refused, standIn } from '@envlift/testing';
import { codes, overlay, PIPELINE, Story } from '@envlift/testing/story';
import { describe, expect, test, vi } from 'vitest';
import { rollout, verify } from '../src/index.js';

const pipeline = (check, rest = '') =>
  `version: 1\nenvironments:\n  dev: {}\n  staging:\n    from: dev\n    verify: {for: 1s, every: 1s, checks: [${check}]}\n${rest}`;

/** Staging has gone from a1 to a2. */
async function released(check, rest) {
  const story = Story.unpromoted({ [PIPELINE]: pipeline(check, rest) });
  await story.promote();
  await story.release('tag: a2\n');
  return story;
}
const run = (story, progress) => verify({ cwd: story.cwd, env: 'staging', rollback: true }, host, progress);

describe('verify', () => {
  test.runIf(ALL_TESTS)('passes, doubts and rolls back by what a real Prometheus says', async () => {
    let rate = '0.001';
    const app = await standIn(() => ({ text: `error_rate ${rate}\n` }));
    const free = await standIn(() => ({}));
    free.close();
    const { cwd } = Folder.create({
      'prometheus.yml': `global: {scrape_interval: 200ms}\nscrape_configs: [{job_name: app, static_configs: [{targets: ["${new URL(app.url).host}"]}]}]\n`,
    });
    const flags = [
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      `--web.listen-address=${new URL(free.url).host}`,
    ];
    const prometheus = spawn('prometheus', flags, { cwd, stdio: 'ignore' });
    const scraped = (value) => {
      rate = value;
      const ask = async () => (await fetch(`${free.url}/api/v1/query?query=error_rate`)).text();
      return vi.waitFor(async () => expect(await ask()).toContain(`"${value}"`), { timeout: 60_000 });
    };
    const check = (query) => `{prometheus: "${free.url}", query: "${query}", max: 0.01}`;
    const story = await released(check('error_rate'));
    const doubt = async (each) => {
      const before = each.state();
      const [{ code, message }] = await refused(() => run(each));
      expect([code, each.state()]).toEqual(['inconclusive', before]);
      return message;
    };
    try {
      await scraped('0.001');
      const lines = [];
      await run(story, (line) => lines.push(line));
      expect(lines[0]).toBe('staging at 0s of 1s, passed: error_rate is 0.001');
      expect(lines.length).toBeGreaterThan(1);

      expect(await doubt(await released(check('no_such_metric')))).toContain('there is no data');
      expect(await doubt(await released(check('rate(')))).toContain('parse error');
      await scraped('NaN');
      expect(await doubt(story)).toContain('it is NaN');

      await scraped('0.2');
      expect(await refused(() => run(story))).toMatchObject([
        { code: 'verify-failed', message: 'staging failed verification: error_rate is 0.2, above 0.01' },
      ]);
      expect([story.values().tag, (await story.promote()).changed]).toEqual(['a1', false]);
    } finally {
      prometheus.kill('SIGKILL');
      await once(prometheus, 'close');
    }
    expect(await doubt(story)).toContain('did not answer');
  });

  test('leaves alone a release that someone else pushed, and that it has not checked', async () => {
    const remote = (await released('{run: ["false"]}')).clone('--bare');
    const [stale, other] = [remote.clone(), remote.clone()];
    other.edit({ [overlay('dev')]: 'tag: a3\n' });
    await other.promote({ push: true });
    const problems = await refused(() => verify({ cwd: stale.cwd, env: 'staging', rollback: true, push: true }, host));
    expect([codes(problems), remote.clone().values().tag]).toEqual([['out-of-date', 'verify-failed'], 'a3']);
  });

  test('a rollout pushes what an earlier run only committed', async () => {
    const remote = (await released('{run: ["true"]}')).clone('--bare');
    const story = remote.clone();
    await story.release('tag: a3\n');
    await rollout({ cwd: story.cwd, to: 'staging', push: true }, host);
    expect([remote.clone().values().tag, remote.tags().at(-1)]).toEqual(['a3', 'staging/v3']);
  });

  test('rolls back only when asked, and never twice in a row', async () => {
    const story = await released('{run: ["false"]}');
    expect(codes(await refused(() => verify({ cwd: story.cwd, env: 'staging' }, host)))).toEqual(['verify-failed']);
    expect(story.values().tag).toBe('a2');
    await refused(() => run(story));
    expect((await refused(() => run(story)))[0].hint).toContain('is itself a rollback');
    expect([story.values().tag, story.tags().length]).toEqual(['a1', 3]);
  });
});

describe('notify', () => {
  const notify = (format) => `notify: [{webhook: {env: HOOK}, format: ${format}}]\n`;
  async function listening(answer = () => ({})) {
    const hook = await standIn(answer);
    host.env.HOOK = `${hook.url}/a-secret-path`;
    return { ...hook, bodies: () => hook.requests.map(({ body }) => JSON.parse(body)) };
  }

  test('sends promotions, failed verifications and rollbacks as CloudEvents', async () => {
    const { bodies, requests } = await listening();
    const story = await released('{run: ["false"]}', notify('cloudevents'));
    await refused(() => run(story));
    expect(bodies().map(({ type, subject, data }) => [type, subject, data.services])).toEqual([
      ['envlift.promoted', 'staging/v1', ['api', 'worker']],
      ['envlift.promoted', 'staging/v2', ['api']],
      ['envlift.verification-failed', 'staging/v2', ['api']],
      ['envlift.rolled-back', 'staging/v3', ['api']],
    ]);
    expect(requests[0].type).toBe('application/cloudevents+json');
  });

  test('carries each changed key with secrets masked, and the hazards', async () => {
    const { bodies } = await listening();
    const claim = 'templates/api/files/claim.yaml';
    const story = await released('{run: ["true"]}', notify('cloudevents'));
    story.edit({ [claim]: 'apiVersion: v1\nkind: PersistentVolumeClaim\nmetadata: {name: uploads}\n' });
    await story.promote();
    story.write({ [claim]: null });
    await story.release('tag: a3\ndbPassword: hunter2\n');
    expect(bodies().at(-1).data).toMatchObject({
      changes: expect.arrayContaining([
        { service: 'api', layer: 'overlay', key: 'tag', from: 'a2', to: 'a3' },
        { service: 'api', layer: 'overlay', key: 'dbPassword', to: '***' },
        { service: 'api', layer: 'base', key: 'files/claim.yaml' },
      ]),
      hazards: [{ kind: 'deletes-data', object: 'PersistentVolumeClaim/uploads' }],
    });
  });

  test('waits for the push where there is a remote, and keeps a reason as text in Slack', async () => {
    const { bodies, requests } = await listening();
    const story = (await released('{run: ["true"]}', notify('slack'))).clone('--bare').clone();
    requests.length = 0;
    await story.release('tag: a3\n');
    expect(requests).toEqual([]);
    story.git('push', 'origin', 'HEAD^:main');
    await story.rollback({ env: 'staging', push: true, reason: '<!channel> & co' });
    expect(bodies().at(-1).text).toBe(
      'Rolled staging back (staging/v4): api\n&lt;!channel&gt; &amp; co\napi: tag a3 → a2',
    );
  });

  test('gives up after three tries, keeps the release, and does not show the address', async () => {
    const { requests } = await listening(() => ({ status: 503 }));
    const story = Story.unpromoted({ [PIPELINE]: pipeline('{run: ["true"]}', notify('slack')) });
    const { warnings } = await story.promote();
    expect([requests.length, codes(warnings), story.tags()]).toEqual([3, ['notice'], ['staging/v1']]);
    expect(JSON.stringify(warnings)).not.toContain('a-secret-path');
  });
});
