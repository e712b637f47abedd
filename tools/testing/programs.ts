import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { host } from './host.js';
import type { Folder } from './index.js';
import { fetchProgram, isOnPath } from './real-tools.js';

export const PROJECT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(PROJECT, 'dist/bin.cjs');

/** `.ci/run` sets it. It adds the slow tests of other programs, such as Chromium and Prometheus, and more seeds. */
export const ALL_TESTS = process.env.ENVLIFT_ALL_TESTS === '1';

/** Runs a shell command as a user would: outside Nx and npm, and with no git identity. */
export function shell(
  command: string,
  cwd: string,
  added: NodeJS.ProcessEnv = {},
): { status: number | null; output: string } {
  const inherited = Object.entries(host.env).filter(
    ([name]) =>
      !/^(NX_|npm_(?!config_)|npm_config_(local_)?prefix|LERNA_|VITEST|NODE_ENV|GIT_(AUTHOR|COMMITTER))/.test(name),
  );
  const env = { ...Object.fromEntries(inherited), NO_COLOR: '1', NX_ISOLATE_PLUGINS: 'false', ...added };
  const { status, stdout } = spawnSync('sh', ['-ec', `exec 2>&1\n${command}`], { cwd, env, encoding: 'utf8' });
  return { status, output: stdout };
}

/** A new repository with the project's files as they are now. The example stays behind: a user may have changed it. */
export function copyProject(folder: Folder): void {
  const listed = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], {
    cwd: PROJECT,
    encoding: 'utf8',
  });
  for (const path of listed.split('\0')) {
    if (path !== '' && !/^(templates|environments)\//.test(path) && existsSync(join(PROJECT, path)))
      cpSync(join(PROJECT, path), folder.path(path));
  }
  folder.git('init', '--quiet', '--initial-branch=main');
  folder.commit();
}

/** The actionlint on the PATH, or else conda-forge's. Undefined if there is no way to either, and its test is left out. */
export function actionlint(): string | undefined {
  if (!isOnPath('actionlint') && isOnPath('micromamba')) return join(fetchProgram('actionlint'), 'actionlint');
  if (isOnPath('actionlint')) return 'actionlint';
  process.stderr.write('Neither actionlint nor micromamba is installed, so the test that runs it is left out.\n');
  return undefined;
}
