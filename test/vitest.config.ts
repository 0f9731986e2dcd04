import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const inProject = (path: string) => fileURLToPath(new URL(`../${path}`, import.meta.url));

export default defineConfig({
  root: inProject(''),
  resolve: {
    alias: [
      { find: /^graftkv$/, replacement: inProject('src/server/index.ts') },
      {
        find: 'graftkv/module',
        replacement: inProject('modules-api/index.ts'),
      },
      {
        find: 'graftkv/testing',
        replacement: inProject('src/testing/index.ts'),
      },
    ],
  },
  test: {
    include: ['test/**/*.test.ts', 'example-modules/**/*.test.ts'],
    setupFiles: ['test/support/seed.ts'],
    // The server has no global state, so test files can share a process and its compiled code.
    isolate: false,
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 20_000, interval: 10 } },
  },
});
