import type { ChildProcess } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { refusal, type EnvliftError, type ProcessEnvironment } from '@envlift/workspace';
import { simpleGit } from 'simple-git';
import { GitConfig } from './git-config.js';
import { BatchReader } from './objects/batch-reader.js';

/** Git sets these for its hooks. Here it is the workspace's place that says which repository is meant. */
const LOCATING = /^GIT_(DIR|WORK_TREE|INDEX_FILE|PREFIX|(LITERAL|GLOB|NOGLOB|ICASE)_PATHSPECS)$/;

export interface RunOptions {
  input?: string | Buffer;
  env?: Record<string, string>;
  /** Milliseconds of silence after which git is stopped. */
  timeout?: number;
  /** Is given git's process id before git gets its input. If it throws, git gets none. */
  started?: (pid: number) => void;
  /** Is given the output as it comes, in place of `stdout`, so that a long list need not be held. */
  onOutput?: (chunk: Buffer) => void;
}

export interface Outcome {
  ok: boolean;
  stdout: string;
  stderr: string;
}

/** Git only warns of a folder that it cannot open. */
export const isClear = ({ ok, stderr }: Outcome): boolean => ok && stderr === '';

/** The one door to git. It runs in one folder as the user would: with their environment, configuration and hooks. */
export class Git {
  readonly env: ProcessEnvironment;
  readonly reader: BatchReader;
  private settings: Promise<GitConfig> | undefined;

  constructor(
    readonly folder: string,
    env: ProcessEnvironment,
  ) {
    // Some failures are told apart by git's words.
    this.env = { ...Object.fromEntries(Object.entries(env).filter(([name]) => !LOCATING.test(name))), LANGUAGE: 'en' };
    this.reader = new BatchReader(folder, this.env);
  }

  /** The object that a ref names now, or an empty text. */
  revision(name: string): string {
    let found = '';
    this.reader.read([name], (id) => (found = id));
    return found;
  }

  /** Git's configuration, which is asked for once. */
  config(): Promise<GitConfig> {
    return (this.settings ??= this.run(['config', '--list', '-z']).then((listed) => new GitConfig(listed)));
  }

  /** For a command whose failure is an answer. */
  async try(
    args: readonly string[],
    { input, env: added, timeout, started, onOutput }: RunOptions = {},
  ): Promise<Outcome> {
    const env = { ...this.env, ...added };
    let outcome: Outcome | undefined;
    let fault: Error | undefined;
    const git = simpleGit({
      baseDir: this.folder,
      // For an empty string simple-git leaves git's input open, and git would wait for ever.
      input: () => (fault ? undefined : input === '' ? Buffer.alloc(0) : input),
      ...(timeout !== undefined && { timeout: { block: timeout } }),
      // By default simple-git stops reading 50 ms after git exits, and a hook's last words would be lost.
      completion: { onClose: true, onExit: false },
      // Its guards are for servers that run git for strangers. This environment is the user's own.
      allowEnvironment: Object.keys(env),
      allowConfig: ['*'],
      unsafe: { allowUnsafeConfigEnvCount: true, allowAbbreviatedOptions: true },
      errors: (_, { exitCode, stdOut, stdErr }) => {
        outcome = {
          ok: exitCode === 0,
          stdout: Buffer.concat(stdOut).toString(),
          stderr: Buffer.concat(stdErr).toString(),
        };
        return undefined;
      },
    }).env(env);

    // simple-git does not say which process it started. Node does, and the output tells it from any other.
    const children: ChildProcess[] = [];
    const note = (message: unknown): void => void children.push((message as { process: ChildProcess }).process);
    if (started) subscribe('child_process', note);
    git.outputHandler((_, stdout) => {
      // simple-git sleeps for 50 ms after a command that printed nothing, in case output is late. After `end` none can be.
      stdout.once('end', () => stdout.emit('data', Buffer.alloc(0)));
      if (onOutput) {
        const collectors = stdout.listeners('data') as ((chunk: Buffer) => void)[];
        stdout.removeAllListeners('data').on('data', (chunk: Buffer) => {
          if (chunk.length > 0) onOutput(chunk);
          else for (const collect of collectors) collect(chunk);
        });
      }
      const child = children.find((each) => each.stdout === stdout);
      try {
        started?.(child?.pid ?? 0);
      } catch (error) {
        fault = error as Error;
        child?.stdin?.end();
      }
    });
    const failure = await git.raw([...args]).then(() => '', String);
    if (started) unsubscribe('child_process', note);
    if (fault) throw fault;
    return outcome ?? { ok: false, stdout: '', stderr: failure };
  }

  async run(args: readonly string[], options?: RunOptions): Promise<string> {
    const { ok, stdout, stderr } = await this.try(args, options);
    if (ok) return stdout;
    throw gitFailure(args[0] ?? '', `${stdout}\n${stderr}`);
  }
}

export function gitFailure(command: string, output: string): EnvliftError {
  return refusal('git-failed', `git ${command} failed`, {
    details: output.split('\n').filter((line) => line.trim() !== ''),
    hint: 'nothing was changed; mend what git or its hook reports, and run the command again',
  });
}
