import { execFile } from 'node:child_process';
import { findWorkspace, isLitter, listOf, PIPELINE, Problems, refusal, TEMPLATES, type Problem } from '@envlift/schema';
import { gitEnvironment } from './git/git-environment.js';
import { gitDirOf } from './place.js';

const OF_A_UNIT = String.raw`[^/.][^/]*/((values|schema|service)\.(ya?ml|json)$|env\.spec$|(files|partials|profiles)/)`;
const OF_AN_ENVIRONMENT = String.raw`(environment|(overlays|local|received)/[^/]+)\.(ya?ml|json)$|rendered/|base/${OF_A_UNIT}`;
const OF_THE_WORKSPACE = new RegExp(`^(templates/${OF_A_UNIT}|environments/[^/]+/(${OF_AN_ENVIRONMENT}))`);

export const IGNORED_HINT = 'commit it with git add --force, or mend the rule that git check-ignore -v names';

/** The files below some paths that envlift reads or writes, and git ignores. Git starts at once, and works while the caller does. */
export function listIgnored(root: string, paths: readonly string[]): Promise<string[]> {
  const args = [
    '--literal-pathspecs',
    'ls-files',
    '--others',
    '--ignored',
    '--exclude-standard',
    '-z',
    '--',
    PIPELINE,
    ...paths,
  ];
  return new Promise((resolve, reject) => {
    execFile('git', args, { cwd: root, env: gitEnvironment(), maxBuffer: Infinity }, (error, stdout) => {
      if (error)
        return reject(
          refusal('git-failed', 'git cannot say which files it ignores', { details: error.message.trim().split('\n') }),
        );
      const files = stdout.split('\0');
      // A workspace that is ignored whole is none of this repository's.
      resolve(files.includes(PIPELINE) ? [] : files.filter((file) => OF_THE_WORKSPACE.test(file) && !isLitter(file)));
    });
  });
}

/** Such a file renders here, and nowhere else. */
export async function ignoredFiles({
  cwd,
  env,
}: {
  cwd?: string;
  env?: string | readonly string[];
}): Promise<Problem[]> {
  const [root, names, problems] = [findWorkspace(cwd), listOf(env), new Problems()];
  if (gitDirOf(root) === undefined) return [];
  const folders = names.length > 0 ? names.map((name) => `environments/${name}`) : ['environments'];
  const faults = new Problems();
  for (const file of (await faults.attemptAsync(() => listIgnored(root, [...folders, TEMPLATES]))) ?? [])
    problems.error('ignored-file', `git ignores ${file}, so no other clone has it`, { file, hint: IGNORED_HINT });
  // `check` has never needed git, as in an image that has none.
  return [...problems.all, ...faults.all.map((fault): Problem => ({ ...fault, severity: 'warning' }))];
}
