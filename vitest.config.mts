import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`lib/${path}`, import.meta.url));

// `vitest run --mode root` runs the tests that need root, and only those.
const ROOT_TESTS = 'test/**/*.root.test.ts';

export default defineConfig(({ mode }) => ({
  // Tests run the sources. The programs that they start load the built package instead.
  resolve: {
    alias: [
      { find: /^libdbus$/, replacement: source('index.ts') },
      { find: /^libdbus\/testing$/, replacement: source('testing/index.ts') },
      { find: /^libdbus\/interfaces\/(.+)$/, replacement: source('interfaces/$1.ts') },
    ],
  },
  // Node 20 has no `using` syntax.
  oxc: { target: 'es2022' },
  test: {
    include: [mode === 'root' ? ROOT_TESTS : 'test/**/*.test.ts'],
    exclude: mode === 'root' ? [] : [ROOT_TESTS],
    setupFiles: ['test/harness/setup.ts'],
    pool: 'forks',
    // Much of a test's time is spent waiting for other processes, so no core is held back.
    maxWorkers: '100%',
    execArgv: ['--expose-gc'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 30_000, interval: 10 } },
    // `vitest run --typecheck` adds these.
    typecheck: { include: ['test/types/*.test-d.ts'], tsconfig: 'test/types/tsconfig.json' },
  },
}));
