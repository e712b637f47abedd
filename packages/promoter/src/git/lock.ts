import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { refusal } from '@envlift/schema';

/** Runs work that writes to a checkout, unless another run is at it. A lock whose process has died is taken over. */
export async function exclusively<T>(gitDir: string, work: () => Promise<T>): Promise<T> {
  const lock = join(gitDir, 'envlift.lock');
  if (!take(lock)) {
    const holder = Number(readFileSync(lock, 'utf8'));
    if (isDead(holder)) rmSync(lock, { force: true });
    if (!take(lock)) {
      throw refusal('git-busy', `another envlift run, process ${holder}, is at work in this checkout`, {
        hint: `wait for it to end; if there is no such run, delete ${lock}`,
      });
    }
  }
  try {
    return await work();
  } finally {
    rmSync(lock, { force: true });
  }
}

function take(lock: string): boolean {
  try {
    writeFileSync(lock, String(process.pid), { flag: 'wx' });
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EEXIST') return false;
    throw refusal('file-system', `cannot write ${lock}: ${(error as Error).message}`, {
      hint: 'check its permissions, and the space left on the disk',
    });
  }
}

function isDead(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}
