import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

// scripts/ci/test-platforms.sh prepares what these need.
export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  oxc: { target: 'es2022' },
  test: {
    include: ['test/platforms/*.check.ts'],
    setupFiles: ['test/harness/setup.ts'],
    // Bun would upload a report of a crash, and Deno would look for a newer version.
    env: { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1' },
    pool: 'forks',
    maxWorkers: '100%',
    reporters: ['verbose'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
