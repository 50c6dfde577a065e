import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const source = (path: string) => fileURLToPath(new URL(`lib/${path}`, import.meta.url));

export default defineConfig({
  // Tests run the sources. The programs that they start load the built package instead.
  resolve: {
    alias: [
      { find: /^libdbus$/, replacement: source('index.ts') },
      { find: /^libdbus\/testing$/, replacement: source('testing/index.ts') },
    ],
  },
  // Node 20 has no `using` syntax.
  oxc: { target: 'es2022' },
  test: {
    include: ['test/**/*.test.ts'],
    pool: 'forks',
    execArgv: ['--expose-gc'],
    testTimeout: 60_000,
    hookTimeout: 60_000,
  },
});
