// vitest kills its workers, so the check that LeakSanitizer makes on exit never runs in them.
import { createRequire } from 'node:module';
import { setImmediate } from 'node:timers/promises';
import { afterAll } from 'vitest';

afterAll(async () => {
  // What a handle owns counts as reachable until the handle has been finalized.
  globalThis.gc();
  await setImmediate();
  createRequire(import.meta.url)('../../build/leak-check.node').check();
});
