import { spawnSync } from 'node:child_process';

/** The remote's default branch, or else the current one, or else the one that git is set to start with. */
export function mainBranch(cwd: string): string {
  const ask = (...args: string[]): string | undefined => {
    const { status, stdout } = spawnSync('git', args, { cwd, encoding: 'utf8' });
    return status === 0 ? stdout.trim().replace(/^refs\/(remotes\/origin|heads)\//, '') : undefined;
  };
  return (
    ask('symbolic-ref', 'refs/remotes/origin/HEAD') ??
    ask('symbolic-ref', 'HEAD') ??
    ask('config', 'init.defaultBranch') ??
    'main'
  );
}
