import { unlessRefused, Workspace } from '@envlift/workspace';
import { CacheFiles } from './cache-files.js';

/** Does, while git looks at a large checkout, what does not depend on its answer. */
export function warmUp(root: string): void {
  unlessRefused(() => {
    CacheFiles.of(root)?.readAhead(
      Workspace.onDisk(root)
        .environments()
        .map(({ name }) => name),
    );
  });
}
