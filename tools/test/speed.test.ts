// What makes the built command quick, and must not change a result. The benchmark has the times.
import { cpSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { check } from '@envlift/renderer';
import { BIN, Folder, host, PROJECT, shell } from '@envlift/testing';
import { expect, test } from 'vitest';

const envlift = (folder, line, env) => shell(`"${process.execPath}" "${BIN}" ${line}`, folder.cwd, env);

const fleet = () =>
  Folder.create({
    'environments/pipeline.yaml': 'environments: {a: {}, b: {}, c: {}, d: {}}\n',
    'templates/_shared/files/out.yaml.hbs': 'name: {{@service}}-{{@env}}\nn: {{n}}\n',
    ...Object.fromEntries(Array.from({ length: 500 }, (_, n) => [`templates/s${n}/values.yaml`, `n: ${n}\n`])),
  });

const WAIT_FOR_THREAD = `const os = require('node:os'), threads = require('node:worker_threads');
  os.availableParallelism = () => 2;
  const { receiveMessageOnPort } = threads, { compareExchange } = Atomics;
  Atomics.compareExchange = (states, ...rest) => {
    for (const end = Date.now() + 60000; Atomics.load(states, states.length - 1) === 0 && Date.now() < end; );
    return compareExchange(states, ...rest);
  };
  threads.receiveMessageOnPort = (port) => {
    const got = receiveMessageOnPort(port);
    if (Array.isArray(got?.message)) console.log('a thread has delivered', got.message[0]);
    return got;
  };
  require('node:module').syncBuiltinESMExports();`;

test('a fleet that is large enough for threads gives what one thread gives, with two runs sharing the cache', async () => {
  const folder = fleet();
  folder.git('init', '--quiet');
  // The main thread waits at its first environment, until another has taken the last.
  folder.write({ 'watch.cjs': WAIT_FOR_THREAD });
  const { output } = shell(`"${process.execPath}" -r ./watch.cjs "${BIN}" render`, folder.cwd);
  expect(output).toMatch(/^a thread has delivered d$[^]*2000 written/m);
  expect(output).not.toContain('warning');
  expect((await check({ cwd: folder.cwd, cache: false }, host)).artifacts).toBe(2000);

  const secret = 'key: !secret vault:db\n';
  folder.write({
    'environments/d/rendered/s7/out.yaml': 'edited',
    'environments/d/local/s8.yaml': 'n: [',
    'environments/d/local/s9.yaml': secret,
    'environments/a/local/s1.yaml': secret,
    'environments/c/local/s3.yaml': `key: ghp_${'wWPw5k4aXcaT4fNP0UcnZwJUVFk6LO0pINUx'}\n`,
  });
  const { problems } = await check({ cwd: folder.cwd, cache: false }, host).catch((error) => error);
  expect(problems.map(({ code }) => code).sort()).toEqual(['leaked-secret', 'shared-secret', 'stale', 'syntax']);
  envlift(folder, `check --json > 1.json & "${process.execPath}" "${BIN}" check --json > 2.json || wait`);
  envlift(folder, 'check --json > 3.json');
  for (const name of ['1.json', '2.json', '3.json']) expect(JSON.parse(folder.read(name)).problems).toEqual(problems);
});

test('an error in a render thread is shown, and the result is whole', () => {
  const copy = Folder.create({ 'package.json': '{"type": "module"}' }).link(
    'node_modules',
    join(PROJECT, 'node_modules'),
  );
  cpSync(dirname(BIN), copy.path('dist'), { recursive: true });
  // The main thread waits at its last service, until the other has failed.
  copy.write({
    'dist/render-thread.cjs': `setTimeout(() => require('node:fs').writeFileSync('failed', ''));\nthrow new Error('out of luck');\n`,
    'wait.cjs': `const fs = require('node:fs'), os = require('node:os'), { openSync } = fs;
      os.availableParallelism = () => 2;
      fs.openSync = (path, ...rest) => {
        while (String(path).endsWith('s499/values.yaml') && !fs.existsSync('failed'));
        return openSync(path, ...rest);
      };
      require('node:module').syncBuiltinESMExports();`,
  });
  const { status, output } = shell(
    `"${process.execPath}" -r "${copy.path('wait.cjs')}" "${copy.path('dist/bin.js')}" render`,
    fleet().cwd,
  );
  expect([status, output]).toEqual([
    0,
    expect.stringMatching(/a render thread failed: Error: out of luck[^]*2000 written/),
  ]);
});

test('a thread that was started early on a wrong guess is given no work, and does not hold the command up', () => {
  const folder = fleet().write({
    'environments/pipeline.yaml': 'environments: {a: {}}\n',
    ...Object.fromEntries(['.b', '.c', '.d'].map((name) => [`environments/${name}/notes.md`, ''])),
    'watch.cjs': `const threads = require('node:worker_threads'), { Worker, MessagePort } = threads;
      require('node:os').availableParallelism = () => 2;
      threads.Worker = function (...args) { return console.log('started'), new Worker(...args); };
      MessagePort.prototype.postMessage = new Proxy(MessagePort.prototype.postMessage, {
        apply: (post, port, args) => (args[0]?.job && console.log('told'), post.apply(port, args)),
      });`,
  });
  const linesOf = (line) =>
    shell(`"${process.execPath}" -r ./watch.cjs "${BIN}" ${line}`, folder.cwd).output.split('\n');
  expect(linesOf('render')).toEqual(['started', expect.stringContaining('500 written'), '']);
  expect(linesOf('render --env=a')).toEqual([expect.stringContaining('nothing changed'), '']);
  folder.write({ 'environments/pipeline.yaml': 'environments: {a: {}, b: {}, c: {}, d: {}}\n' });
  expect(linesOf('render')).toEqual(['started', 'told', expect.stringContaining('1500 written'), '']);
});
