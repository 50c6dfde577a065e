import { createRequire } from 'node:module';
import { expect, test } from 'vitest';
import { output } from '../harness/index.js';

const steps: string[] = createRequire(import.meta.url)('./tour.cjs').map(([name]) => name);
const node = (...args: string[]) => output(process.execPath, args);

test("the package works under node:test's mock timers", async () => {
  const report = await node('--test-reporter=tap', 'test/hosts/in-node-test.cjs');
  expect(report).toContain(`# pass ${steps.length}\n`);
});

test("it works in vitest's vmThreads and vmForks pools, with fake timers", async () => {
  const flags = ['--config', 'test/hosts/vitest.config.mts', '--reporter=json'];
  const report = JSON.parse(await node('node_modules/vitest/vitest.mjs', 'run', ...flags));
  expect(report).toMatchObject({ success: true, numPassedTests: 2 * (steps.length + 1) });
});

test("it works in a realm with a browser's globals and no working timer", async () => {
  const report = await node('test/hosts/in-browser-realm.cjs');
  expect(report).toBe(steps.map((name) => `ok ${name}\n`).join(''));
});
