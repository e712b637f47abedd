import type { CheckResult, RenderOptions } from '@envlift/renderer';
import { count } from '../terminal.js';
import { ENV, SERVICE, type Command } from './command.js';

export const check: Command<RenderOptions, CheckResult> = {
  name: 'check',
  summary: 'validate, prove that rendered/ is up to date, run the validators, and look for leaked secrets',
  flags: [ENV, SERVICE],
  examples: ['check', 'check --env=production --json'],
  run: async (options) => (await import('@envlift/renderer')).check(options),
  describe: ({ artifacts, environments }) => [
    `Valid and up to date: ${count(artifacts, 'artifact')} in ${count(environments, 'environment')}.`,
  ],
};
