import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  resolve: {
    alias: [
      { find: '@envlift/testing', replacement: here('tools/testing/index.ts') },
      { find: /^@envlift\/(\w+)$/, replacement: here('packages/$1/src/index.ts') },
      { find: /^@envlift\/(\w+)\/(\w+)$/, replacement: here('packages/$1/src/$2.ts') },
    ],
  },
  test: {
    include: ['{packages,tools}/**/*.test.ts'],
    setupFiles: [here('tools/testing/setup.ts')],
    testTimeout: 120_000,
    hookTimeout: 300_000,
    // Files share their modules, which saves loading the libraries again for each.
    isolate: false,
    unstubEnvs: true,
  },
});
