// What the bundle of envlift's own code offers. Each part is set up only when it is called.
import type { MessagePort } from 'node:worker_threads';
import { keepSpare, type RenderThread } from '@envlift/renderer/start-thread';

export async function main(args: readonly string[], thread?: RenderThread): Promise<number> {
  keepSpare(thread);
  return (await import('../main.js')).main(args);
}

export async function renderInThread(port: MessagePort): Promise<void> {
  return (await import('@envlift/renderer/thread')).renderInThread(port);
}
