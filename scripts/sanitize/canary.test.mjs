// Leaks on purpose. run.mjs goes on only if both leaks are reported.
import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { runNode } from '../../test/harness/index.js';

test('a worker and a child process leak', async () => {
  createRequire(import.meta.url)('../../build/leak-check.node').leak();
  const child = await runNode(`require('./build/leak-check.node').leak(); console.log('leaked')`);
  expect(child.stdout).toBe('leaked\n');
});
