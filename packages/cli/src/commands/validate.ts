import type { CheckResult, RenderOptions } from '@envlift/renderer';
import { count } from '../terminal.js';
import { ENV, SERVICE, type Command } from './command.js';

export const validate: Command<RenderOptions, CheckResult> = {
  name: 'validate',
  summary: 'check values, schemas and templates, and write nothing',
  flags: [ENV, SERVICE],
  examples: ['validate', 'validate --env=staging --service=api'],
  run: async (options) => (await import('@envlift/renderer')).validate(options),
  describe: ({ artifacts, environments }) => [
    `Valid: ${count(artifacts, 'artifact')} in ${count(environments, 'environment')}.`,
  ],
};
