import { createRequire } from 'node:module';
import { describe, expect, test } from 'vitest';
import { privateBus, run } from '../harness/index.js';
import { project, RUNTIMES, type Runtime } from './helpers.js';

const TOPICS = ['messages', 'descriptors', 'hangs', 'lifetime', 'listen', 'workers'];

// Deno's terminate() does not interrupt a worker that stays in JavaScript, whatever it has loaded.
const isBeyond = (runtime: Runtime, name: string) =>
  runtime === 'Deno' && /terminated while (blocking|spinning)/.test(name);

const cwd = await project();
const load = createRequire(`${cwd}/tour/`);

describe.each(Object.keys(RUNTIMES) as Runtime[])('%s', (runtime) => {
  const [command, ...flags] = RUNTIMES[runtime];

  // The emulator takes seconds to start Node, so it gets the topics that depend on the processor.
  const topics = runtime.endsWith('qemu') ? ['messages', 'descriptors'] : TOPICS;

  describe.each(topics)('%s', (topic) => {
    const names = Object.keys(load(`./${topic}.cjs`)).filter((name) => !isBeyond(runtime, name));

    test.each(names)('%s', async (name) => {
      const options = { cwd, bus: await privateBus() };
      const outcome = await run(command!, [...flags, 'tour/run.cjs', topic, name], options);
      expect(outcome).toEqual({ code: 0, signal: null, stdout: 'done\n', stderr: '' });
    });
  });
});
