import type { InitOptions, InitResult } from '../init/init.js';
import type { Command } from './command.js';

export const init: Command<InitOptions, InitResult> = {
  name: 'init',
  summary: 'write a small working workspace here, and overwrite nothing',
  flags: [
    {
      spelling: '--spec [file]',
      help: 'write only an env.spec, drafted from the variables that the source in this folder reads',
    },
  ],
  examples: ['init', 'init -C config', 'init --spec'],
  run: async (options) => (await import('../init/init.js')).init(options),
  describe({ written, inRepository }, paint) {
    const lines = written.map((path) => paint('green', `wrote ${path}`));
    if (written.length === 1) return lines;
    const next = [
      ...(inRepository ? [] : ['git init']),
      'git add . && git commit -m "Add the workspace"',
      'envlift promote --to=staging',
    ];
    return [...lines, '', 'Next:', ...next.map((command) => `  ${command}`)];
  },
};
