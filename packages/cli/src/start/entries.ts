// What the bundle of envlift's own code offers. Each part is set up only when it is called.

export async function main(args: readonly string[]): Promise<number> {
  return (await import('../main.js')).main(args);
}

export async function renderInThread(): Promise<void> {
  return (await import('@envlift/renderer/thread')).renderInThread();
}
