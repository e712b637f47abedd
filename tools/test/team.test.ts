import { commitArtifacts, init, mv, set } from '@envlift/author';
import { promote, rollback } from '@envlift/promoter';
import { render } from '@envlift/renderer';
import { ALL_TESTS, host } from '@envlift/testing';
import { useTools } from '@envlift/testing/charts';
import { appendFileSync, cpSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'vitest';
import { OwnWays } from './team/own-ways.js';
import { KINDS, Team } from './team/team.js';

const LENGTH = 50;
const { STEPS = (ALL_TESTS ? 2 : 1) * LENGTH, SEED = 20261221, SEEDS, KEEP, ONLY, LIBRARY, TALLY } = process.env;
const seeds =
  SEEDS?.split(',').map(Number) ??
  Array.from({ length: Math.ceil(STEPS / LENGTH) }, (_, index) => Number(SEED) + index);

/** Helm is slow, so one story in three has a chart. */
const kindsFor = (seed) =>
  ONLY ? ['plain', ...ONLY.split(',')] : Object.keys(KINDS).filter((kind) => kind !== 'chart' || seed % 3 === 0);

const envlift = LIBRARY
  ? await import(LIBRARY)
  : {
      render: async (options) => (options.commit ? commitArtifacts : render)(options, host),
      ...Object.fromEntries(
        Object.entries({ promote, rollback, mv, set, init }).map(([name, run]) => [
          name,
          (options) => run(options, host),
        ]),
      ),
    };

async function play(team, seed) {
  try {
    await team.start();
    while (team.step < LENGTH) await team.move();
    await team.end();
  } catch (error) {
    if (KEEP) cpSync(team.folder.cwd, join(KEEP, `seed-${seed}`), { recursive: true });
    error.message += `\n${error.problems ? JSON.stringify(error.problems) : ''}\n${team.told.join('\n')}`;
    throw error;
  } finally {
    if (TALLY) appendFileSync(TALLY, `${JSON.stringify({ seed, steps: team.step, ...team.counts })}\n`);
  }
}

test.each(seeds)("a team's random weeks go as the model says, seed %i", { timeout: 600_000 }, (seed) => {
  const team = new Team(envlift, seed, [...new Set(kindsFor(seed))]);
  if (team.kinds.includes('chart')) useTools();
  return play(team, seed);
});

test.each(seeds)('services that go their own ways keep every promise, seed %i', { timeout: 600_000 }, (seed) =>
  play(new OwnWays(envlift, seed), seed),
);
