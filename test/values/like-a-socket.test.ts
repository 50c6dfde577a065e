// Node's net.Socket is the judge of `toStream`.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { output, temporaryFolder } from '../harness/index.js';

async function runScenarios(kind: string, loop?: string) {
  const program = join(import.meta.dirname, 'stream-scenarios.cjs');
  const options = { cwd: temporaryFolder(), env: { LIBDBUS_LOOP: loop } };
  return JSON.parse(await output(process.execPath, [program, kind], options));
}

const ofSocket = await runScenarios('net');

test.each([
  ['stream', 'uv'],
  ['stream', 'thread'],
  ['seqpacket', 'uv'],
  ['seqpacket', 'thread'],
])('a %s does what a net.Socket does, on the %s loop', async (kind, loop) => {
  expect(ofSocket).toHaveProperty('done');
  expect(await runScenarios(kind, loop)).toEqual(ofSocket);
});
