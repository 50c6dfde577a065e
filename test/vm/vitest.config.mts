import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

if (!process.env.LIBDBUS_VM) {
  throw new Error('These checks need an emulated machine. Run them with scripts/ci/test-vm.sh.');
}

export default defineConfig({
  root: fileURLToPath(new URL('../..', import.meta.url)),
  oxc: { target: 'es2022' },
  test: {
    include: ['test/vm/*.check.ts'],
    setupFiles: ['test/vm/setup.ts'],
    pool: 'forks',
    // They share one machine.
    fileParallelism: false,
    reporters: ['verbose'],
    testTimeout: 600_000,
    hookTimeout: 600_000,
    expect: { poll: { timeout: 180_000, interval: 500 } },
  },
});
