import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// The `*.check.ts` files compile and download, so they are not part of the quick suite.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  oxc: { target: 'es2022' },
  test: {
    include: ['test/packaging/*.check.ts'],
    setupFiles: ['test/harness/setup.ts'],
    pool: 'forks',
    maxWorkers: '100%',
    reporters: ['verbose'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
  },
});
