import { createHash } from 'node:crypto';
import { accessSync, closeSync, constants, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, delimiter, resolve } from 'node:path';
import { lazily, refusal, type ToolAccess, type ToolRules } from '@envlift/workspace';
import type Semver from 'semver';
import { CacheFiles } from '../../cache/cache-files.js';
import { callTool, type Answer, type Call } from './call-tool.js';
import { scratchFor } from './scratch.js';

const semver = lazily('semver', import.meta) as () => typeof Semver;

export type ToolName = 'helm' | 'kustomize';

/** A program that has been found on the PATH. */
export interface Tool {
  program: string;
  /** What comes before the arguments of one run. */
  command: string[];
  version: string;
  /** Its version, and what tells its file from any other. Two builds of one version may print different things, and so may a wrapper. */
  id: string;
}

interface Candidate {
  file: string;
  command: string[];
  askVersion: string[];
  version: RegExp;
}

/** A build from source may give no patch number, as in `v3.14+unreleased`. */
const VERSION = /(\d+\.\d+(?:\.\d+)?(?:-[a-z\d.]+)?)/;
const TOOLS: Record<ToolName, { title: string; least: string; candidates: Candidate[] }> = {
  helm: {
    title: 'Helm',
    least: '>=3.8',
    candidates: [{ file: 'helm', command: ['template'], askVersion: ['version', '--short'], version: VERSION }],
  },
  kustomize: {
    title: 'Kustomize',
    least: '>=4.5',
    candidates: [
      { file: 'kustomize', command: ['build'], askVersion: ['version'], version: VERSION },
      {
        file: 'kubectl',
        command: ['kustomize'],
        askVersion: ['version', '--client', '--output=json'],
        version: new RegExp(`"kustomizeVersion":\\s*"v?${VERSION.source}`),
      },
    ],
  },
};

export const titleOf = (name: ToolName): string => TOOLS[name].title;

/** The first program on the PATH that `tools` allows. */
export function findTool(name: ToolName, rules: ToolRules, access: ToolAccess, cache: CacheFiles | undefined): Tool {
  const { title, least, candidates } = TOOLS[name];
  const rule = rules[name];
  if (rule && semver().validRange(rule.text) === null) {
    throw refusal('invalid-setting', `"${name}" of "tools" is not a range of versions`, {
      at: rule.at,
      hint: 'write one such as "~4.1" or "3.17.2"',
    });
  }
  const range = rule?.text ?? least;
  const details: string[] = [];
  for (const candidate of candidates) {
    const program = onPath(candidate.file, access);
    if (program === undefined) continue;
    const { version, said, contents } = examine({ ...candidate, program }, rules, access, cache);
    const fits = (each: string): boolean => semver().satisfies(version ?? '', each, { includePrerelease: true });
    if (version !== undefined && fits(range) && fits(least))
      return { program, command: candidate.command, version, id: `${version} ${contents}` };
    details.push(
      version === undefined
        ? `${program} gives no version in an empty environment: ${said}`
        : `${program} has ${title} ${version}`,
    );
  }
  const which = name === 'kustomize' ? ', or a kubectl that has it,' : ',';
  throw refusal('tool', `this needs ${title} ${range}, and the PATH has ${details.length > 0 ? 'another' : 'none'}`, {
    ...(rule && { at: rule.at }),
    ...(details.length > 0 && { details }),
    hint: `install ${title} ${range}${which} and put the program itself on the PATH: a version manager's shim may not start`,
  });
}

function onPath(file: string, { env }: ToolAccess): string | undefined {
  const name = process.platform === 'win32' ? `${file}.exe` : file;
  const folders = (env.PATH ?? '').split(delimiter).filter(Boolean);
  return folders.map((folder) => resolve(folder, name)).find(isProgram);
}

function isProgram(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** What each program has said of its version, by its stamp, for a process that opens many workspaces. */
const answers = new Map<string, Answer>();

/** To ask and to hash each take as long as to render a chart, so both are kept for a program that has not changed. */
function examine(
  { program, file, askVersion, version: pattern }: Candidate & { program: string },
  { timeout }: ToolRules,
  access: ToolAccess,
  cache: CacheFiles | undefined,
): { version: string | undefined; said: string; contents: string } {
  const real = realpathSync(program);
  const { size, mtimeMs, ctimeMs, ino } = statSync(real);
  const stamp = [real, size, mtimeMs, ctimeMs, ino].join();
  // A script, or a link to a version manager, may start another program tomorrow, or from another folder.
  const isItself = size > 2 ** 23 && basename(real, '.exe') === file;
  const kept = cache?.read(`version of ${file}`) as Record<'stamp' | 'version' | 'contents', string> | undefined;
  if (isItself && kept?.stamp === stamp) return { ...kept, said: '' };

  const answer =
    (isItself ? answers.get(stamp) : undefined) ?? callAlone({ program, args: askVersion, timeout }, access);
  if (isItself && !answer.failure) answers.set(stamp, answer);
  const { stdout, stderr } = answer;
  const version = pattern.exec(stdout)?.[1]?.replace(/^\d+\.\d+(?![.\d])/, '$&.0');
  // A cache that is carried meets the same file under a new stamp in every run.
  const contents = access.cache?.isCarried && isItself ? hashOfProgram(real, stamp) : stamp + stdout;
  if (isItself && version !== undefined) cache?.write(`version of ${file}`, { stamp, version, contents });
  return { version, said: (stderr + stdout).trim().split('\n')[0] ?? '', contents };
}

function callAlone(call: Omit<Call, 'cwd' | 'env'>, access: ToolAccess): Answer {
  const { folder, env, remove } = scratchFor(access);
  try {
    return callTool({ ...call, cwd: folder, env });
  } finally {
    remove();
  }
}

/** It is read in parts, since Helm's file is larger than all else that a small run holds. */
function hashOfProgram(path: string, otherwise: string): string {
  const hash = createHash('sha256');
  const part = Buffer.allocUnsafeSlow(256 * 1024);
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    for (let length = readSync(file, part); length > 0; length = readSync(file, part))
      hash.update(part.subarray(0, length));
    return hash.digest('base64');
  } catch {
    // A program may be one that can be run and not read.
    return otherwise;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
