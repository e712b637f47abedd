import { dirname, join } from 'node:path';
import { buildSync } from 'esbuild';
import { bare } from './floors.js';
import type { Work } from './measure.js';
import { PROJECT } from './programs.js';

// Programs that make a commit and a tag as a promotion does, with none of envlift's reading, planning or rendering.

/** As many git commands as a promotion runs, and of the same kinds. */
const RELEASE = `async function release(git) {
  const head = (await git('rev-parse HEAD')).trim(), now = String(Date.now());
  await git('--version');
  await git('cat-file --batch', 'HEAD:environments/pipeline.yaml\\n');
  await git('diff-index --cached --name-only HEAD');
  await git('log --raw --max-count=1 -- environments/env1');
  await git('config --list -z');
  await git('for-each-ref refs/tags/env1');
  await git('hash-object -w --stdin', now);
  const commit = (await git('commit-tree -p HEAD HEAD^{tree}', now)).trim();
  await git('update-ref --stdin', ['update HEAD', commit, head + '\\n'].join(' '));
  await git('maintenance run --auto --quiet');
  await git('update-index --refresh');
  await git('tag --file=- floor/' + now, now);
}`;

const ONLY_GIT = `${RELEASE}
release((line, input) => child_process.execFileSync('git', line.split(' '), { input, encoding: 'utf8' }));`;

/** One call of each library that a promotion of this fleet needs. */
const WITH_LIBRARIES = `import { readFileSync } from 'node:fs';
import { lintSource } from '@secretlint/core';
import { rules } from '@secretlint/secretlint-rule-preset-recommend';
import { Command } from 'commander';
import { simpleGit } from 'simple-git';
import { parseDocument } from 'yaml';
${RELEASE}
function git(line, input) {
  const { env } = process, unsafe = { allowUnsafeConfigEnvCount: true };
  const options = { input: () => input, allowEnvironment: Object.keys(env), allowConfig: ['*'], unsafe };
  // Without some output, simple-git would sleep for 50 ms.
  const wake = (_, stdout) => stdout.once('end', () => stdout.emit('data', Buffer.alloc(0)));
  return simpleGit(options).env(env).outputHandler(wake).raw(line.split(' '));
}
export async function main() {
  new Command().option('--to <environment>').parse(['--to=env1'], { from: 'user' });
  const content = readFileSync('environments/env0/overlays/svc0001.yaml', 'utf8');
  parseDocument(content);
  const config = { rules: rules.map((rule) => ({ id: rule.meta.id, rule })) };
  await lintSource({ source: { content, filePath: 'a.txt', ext: '.txt', contentType: 'text' }, options: { config } });
  await release(git);
}`;

/** It keeps its compiled code, as the command does. */
const START = `import { CompiledScript } from './packages/cli/src/start/compiled-script.ts';
const script = new CompiledScript(__dirname + '/program.cjs', __dirname + '/compiled');
script.run(require, {}).main().then(() => script.keep(''));`;

export const floorOfGit = (root: string): Work => bare(root, ONLY_GIT);

export function floorOfLibraries(root: string): Work {
  const folder = join(dirname(root), 'with-libraries');
  for (const [name, contents] of Object.entries({ program: WITH_LIBRARIES, start: START })) {
    const stdin = { contents, resolveDir: PROJECT };
    buildSync({ stdin, bundle: true, platform: 'node', minifyWhitespace: true, outfile: join(folder, `${name}.cjs`) });
  }
  return { processes: [{ cwd: root, args: [process.execPath, join(folder, 'start.cjs')] }] };
}
