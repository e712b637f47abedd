import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, statfsSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const MEMORY = '/dev/shm';
const ROOM = 4 * 2 ** 30;

/** Thousands of small repositories are made and removed, which is quicker in memory. Their hooks must be able to run. */
function quickestFolder(): string {
  if (process.platform !== 'linux') return tmpdir();
  const mounts = readFileSync('/proc/mounts', 'utf8').split('\n');
  const mount = mounts.findLast((line) => line.includes(` ${MEMORY} `));
  if (mount === undefined || mount.includes('noexec')) return tmpdir();
  const { bavail, bsize } = statfsSync(MEMORY);
  return bavail * bsize > ROOM ? MEMORY : tmpdir();
}

/** To start git, a worker copies all that malloc holds, and the tests start it thousands of times. So malloc is to hold little. */
const LEAN_MALLOC = 'glibc.malloc.arena_max=1:glibc.malloc.mmap_threshold=16384:glibc.malloc.trim_threshold=65536';

/** Gives a run one temporary folder, and in it one for the fixtures that its workers share. */
export default function setup(): () => void {
  const folder = realpathSync(mkdtempSync(join(quickestFolder(), 'envlift-tests-')));
  process.env.GLIBC_TUNABLES = LEAN_MALLOC;
  process.env.TMPDIR = folder;
  process.env.ENVLIFT_FIXTURES = join(folder, 'fixtures');
  mkdirSync(process.env.ENVLIFT_FIXTURES);
  return () => rmSync(folder, { recursive: true, force: true });
}
