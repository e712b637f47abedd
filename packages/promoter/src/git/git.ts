import { refusal } from '@envlift/schema';
import { simpleGit } from 'simple-git';
import { BatchReader } from './batch-reader.js';
import { gitEnvironment } from './git-environment.js';

export interface RunOptions {
  input?: string;
  env?: Record<string, string>;
  /** Milliseconds of silence after which git is stopped. */
  timeout?: number;
}

export interface Outcome {
  ok: boolean;
  stdout: string;
  stderr: string;
}

/** Runs git in one folder, as the user would: with their environment, configuration and hooks. */
export class Git {
  readonly reader: BatchReader;

  constructor(readonly folder: string) {
    this.reader = new BatchReader(folder);
  }

  /** The object that a ref names now, or an empty text. */
  revision(name: string): string {
    let found = '';
    this.reader.read([name], (id) => (found = id));
    return found;
  }

  /** For a command whose failure is an answer. */
  async try(args: readonly string[], { input, env: added, timeout }: RunOptions = {}): Promise<Outcome> {
    const env = { ...gitEnvironment(), ...added };
    let outcome: Outcome | undefined;
    const git = simpleGit({
      baseDir: this.folder,
      input: () => input,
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
    // simple-git sleeps for 50 ms after a command that printed nothing, in case output is late. After `end` none can be.
    git.outputHandler((_, stdout) => stdout.once('end', () => stdout.emit('data', Buffer.alloc(0))));
    const failure = await git.raw([...args]).then(() => '', String);
    return outcome ?? { ok: false, stdout: '', stderr: failure };
  }

  async run(args: readonly string[], options?: RunOptions): Promise<string> {
    const { ok, stdout, stderr } = await this.try(args, options);
    if (ok) return stdout;
    throw gitFailure(args[0] ?? '', `${stdout}\n${stderr}`);
  }
}

export function gitFailure(command: string, output: string): Error {
  return refusal('git-failed', `git ${command} failed`, {
    details: output.split('\n').filter((line) => line.trim() !== ''),
    hint: 'nothing was changed; mend what git or its hook reports, and run the command again',
  });
}
