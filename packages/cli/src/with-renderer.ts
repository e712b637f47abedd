import type { Checkout } from '@envlift/git';
import type * as Renderer from '@envlift/renderer';
import type { Extent, Host } from '@envlift/workspace';
import { setImmediate } from 'node:timers/promises';

/** Loads the renderer. Meanwhile git looks for what has changed, where that is worth asking. */
export async function withRenderer(
  options: Extent,
  host: Host,
  meanwhile?: () => Promise<void>,
): Promise<{ renderer: typeof Renderer; checkout?: Checkout }> {
  const { findWorkspace, isWorthAskingGit } = await import('@envlift/workspace');
  if (!isWorthAskingGit(options)) return { renderer: await import('@envlift/renderer') };
  const { askCheckout } = await import('@envlift/git');
  const root = findWorkspace(options.cwd);
  const [checkout, renderer] = await Promise.all([
    askCheckout(root, host),
    setImmediate().then(async () => {
      const loaded = await import('@envlift/renderer');
      loaded.warmUp(root);
      await meanwhile?.();
      return loaded;
    }),
  ]);
  return { renderer, checkout };
}
