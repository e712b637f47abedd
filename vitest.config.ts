import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** The longest files, so that no worker is left alone with one at the end. */
const FIRST = /\/(how-to|targets|crashes|hands-off|docs|team|rollouts|cache\.property)\.test\.ts$/;
/** These load large libraries or fleets, and a worker that has grown is slow to start git. The longer come first. */
const LAST = [/\/(report|speed)\.test\.ts$/, /(\.property|\/(export|limits|manifests|packages|pipelines))\.test\.ts$/];

function turnOf({ moduleId }: TestSpecification): number {
  return FIRST.test(moduleId) ? -1 : LAST.findIndex((names) => names.test(moduleId)) + 1;
}

class Sequencer extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    return (await super.sort(files)).sort((one, other) => turnOf(one) - turnOf(other));
  }
}

export default defineConfig({
  test: {
    include: ['{packages,tools}/**/*.test.ts'],
    exclude: ['**/node_modules/**', '.nx/**'],
    sequence: { sequencer: Sequencer },
    globalSetup: [here('tools/testing/global-setup.ts')],
    setupFiles: [here('tools/testing/setup.ts')],
    testTimeout: 120_000,
    hookTimeout: 300_000,
    // Files share their modules, which saves loading the libraries again for each.
    isolate: false,
    // Few functions run for long enough to pay for inlining.
    execArgv: ['--no-turbo-inlining'],
    maxWorkers: '100%',
  },
});
