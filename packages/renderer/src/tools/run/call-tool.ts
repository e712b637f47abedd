import { spawnSync } from 'node:child_process';
import { LIMITS, MarkedRun, type ProcessEnvironment } from '@envlift/workspace';

/** One run of Helm or Kustomize. It is plain data, so that another thread can make it. */
export interface Call {
  program: string;
  args: string[];
  cwd: string;
  /** That of a `Scratch`, which has the tool ended if this process ends first. */
  env: ProcessEnvironment;
  /** In milliseconds. */
  timeout: number;
}

export interface Answer {
  stdout: string;
  stderr: string;
  failure?: 'refused' | 'timeout' | 'too-long' | 'not-started';
}

/** Rendering is synchronous, so it cannot wait for `runProgram`. A tool is ended in the same way. */
export function callTool({ program, args, cwd, env, timeout }: Call): Answer {
  const run = new MarkedRun(env);
  const { status, signal, stdout, stderr, error } = spawnSync(program, args, {
    cwd,
    env: run.env,
    timeout: Math.ceil(timeout),
    killSignal: 'SIGKILL',
    maxBuffer: LIMITS.outputBytes,
    stdio: ['ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
  });
  if (error ?? signal) run.end();
  if (status === 0 && !error) return { stdout, stderr };
  if (!error)
    return { stdout: '', stderr: signal ? `${stderr}\nit was ended by ${signal}` : stderr, failure: 'refused' };
  const { code } = error as NodeJS.ErrnoException;
  const failure = code === 'ETIMEDOUT' ? 'timeout' : code === 'ENOBUFS' ? 'too-long' : 'not-started';
  return { stdout: '', stderr: error.message, failure };
}
