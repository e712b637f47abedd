import { unlessRefused, Workspace } from '@envlift/workspace';
import { CacheFiles } from './cache-files.js';
import { parseTemplate } from '../template/parse-template.js';

/** Does, while git looks at a large checkout, what does not depend on its answer. */
export function warmUp(root: string): void {
  parseTemplate({ path: '', text: '{{#if a}}{{/if}}' });
  unlessRefused(() => {
    CacheFiles.of(root)?.readAhead(
      Workspace.onDisk(root)
        .environments()
        .map(({ name }) => name),
    );
  });
}
