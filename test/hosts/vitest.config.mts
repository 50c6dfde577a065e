// A user's configuration: the package is the built one, and vitest does not transform it.
import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    projects: ['vmThreads', 'vmForks'].map((pool) => ({
      test: {
        name: pool,
        pool,
        include: ['test/hosts/in-vitest.mjs'],
        server: { deps: { external: [/tour\.cjs/] } },
        testTimeout: 20_000,
      },
    })),
  },
});
