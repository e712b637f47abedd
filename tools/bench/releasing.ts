import { LARGE, sizeOf, type Bench } from './bench.js';
import type { Fleet } from './fleet.js';
import { NODE } from './floors.js';
import { measure, type Work } from './measure.js';
import { envlift, envliftProcess, git } from './programs.js';
import { floorOfGit, floorOfLibraries } from './promotion-floors.js';
import { addHistory } from './workspace.js';

const TINY: Fleet = { services: 5, environments: 2 };
const HISTORY = { commits: 20_000, tags: 2000 };

const release = (root: string, line: string, before?: () => void): Work => {
  let head = '';
  return {
    processes: [envliftProcess(root, `${line} --service=svc0001`)],
    before: () => {
      before?.();
      head = git(root, ['rev-parse', 'HEAD']);
    },
    after: () => {
      if (git(root, ['rev-parse', 'HEAD^']) !== head) throw new Error(`${line} made no commit in ${root}`);
    },
  };
};

export const promote = (root: string): Work =>
  release(root, 'promote --to=env1', () =>
    envlift(root, `set image.tag=v${Date.now()} --env=env0 --service=svc0001 --commit`),
  );

const rollback = (root: string): Work => release(root, 'rollback --env=env1');

export async function releasing(bench: Bench): Promise<void> {
  const tiny = bench.copy(TINY, 'released');
  const bare = bench.copy(TINY, 'bare');
  const large = bench.copy(LARGE, 'released');
  const old = bench.copy(LARGE, 'old', (root) => addHistory(root, LARGE, HISTORY));
  const got = await measure(2 * bench.runs + 1, {
    node: NODE,
    git: floorOfGit(bare),
    libraries: floorOfLibraries(bare),
    promoteTiny: promote(tiny),
    rollbackTiny: rollback(tiny),
    promote: promote(large),
    rollback: rollback(large),
    promoteOld: promote(old),
    rollbackOld: rollback(old),
  });
  bench.compare(`\`promote\`, ${sizeOf(TINY)}`, got.promoteTiny, '`node -e 0`', got.node, 5);
  bench.compare('its floor: only its git commands', got.git, '`node -e 0`', got.node);
  bench.compare(
    'the same through simple-git, with one call each of commander, yaml and secretlint',
    got.libraries,
    '`node -e 0`',
    got.node,
  );
  const past = `${HISTORY.commits.toLocaleString('en')} commits and ${HISTORY.tags.toLocaleString('en')} tags`;
  for (const name of ['promote', 'rollback'] as const) {
    bench.compare(`\`${name} --service\`, ${sizeOf(LARGE)}`, got[name], sizeOf(TINY), got[`${name}Tiny`], 1.5);
    bench.compare(`the same, with ${past}`, got[`${name}Old`], 'with none', got[name], 1.3);
  }
}
