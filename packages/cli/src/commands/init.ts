import type { InitOptions, InitResult } from '../init/init.js';
import type { Command } from './command.js';

export const init: Command<InitOptions, InitResult> = {
  name: 'init',
  summary: 'write a small working workspace here, and overwrite nothing',
  flags: [],
  examples: ['init', 'init -C config'],
  run: async (options) => (await import('../init/init.js')).init(options),
  describe: ({ written, inRepository }, paint) => [
    ...written.map((path) => paint('green', `wrote ${path}`)),
    '',
    'Next:',
    ...(inRepository ? [] : ['  git init']),
    '  git add . && git commit -m "Add the workspace"',
    '  envlift promote --to=staging',
  ],
};
