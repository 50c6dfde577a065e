import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

if (!process.env.LIBDBUS_TEST_DAEMONS) {
  throw new Error('These checks change the network. Run them with scripts/ci/test-daemons.sh.');
}

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  oxc: { target: 'es2022' },
  test: {
    include: ['test/daemons/*.check.ts'],
    setupFiles: ['test/harness/setup.ts'],
    pool: 'forks',
    // They share one network.
    fileParallelism: false,
    reporters: ['verbose'],
    testTimeout: 90_000,
    expect: { poll: { timeout: 30_000, interval: 20 } },
  },
});
