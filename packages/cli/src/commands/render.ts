import type { RenderOptions, RenderResult } from '@envlift/renderer';
import { count } from '../terminal.js';
import { ENV, SERVICE, type Command } from './command.js';

const LISTED = 40;

export const render: Command<RenderOptions, RenderResult> = {
  name: 'render',
  summary: 'write the artifacts of each environment to its rendered/ folder',
  flags: [ENV, SERVICE],
  examples: ['render', 'render --env=dev --service="shop-*"'],
  run: async (options) => (await import('@envlift/renderer')).render(options),
  describe({ written, removed, artifacts, environments }, paint) {
    const files = [
      ...written.map((path) => paint('green', `wrote   ${path}`)),
      ...removed.map((path) => paint('red', `removed ${path}`)),
    ];
    const outcome = files.length === 0 ? 'nothing changed' : `${written.length} written, ${removed.length} removed`;
    return [
      ...(files.length > LISTED ? [] : files),
      `Rendered ${count(artifacts, 'artifact')} in ${count(environments, 'environment')}: ${outcome}.`,
    ];
  },
};
