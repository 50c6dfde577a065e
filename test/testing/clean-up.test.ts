import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { startBus } from 'libdbus/testing';
import { beforeEach, expect, test, vi } from 'vitest';
import {
  callDaemon,
  countDescriptors,
  isRunning,
  runNode,
  startNode,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';

let scratch: string;
const leftovers = () => readdirSync(scratch);

// Each test has its own, awkwardly named, temporary folder, which the programs inherit.
beforeEach(() => {
  scratch = join(temporaryFolder(), `é &,'"$;`);
  mkdirSync(scratch);
  vi.stubEnv('TMPDIR', scratch);
  return () => vi.unstubAllEnvs();
});

const START = `
  const bus = await require('libdbus/testing').startBus();
  console.log(bus.pid);`;

async function expectNothingLeftOf(pid: number) {
  expect(pid).toBeGreaterThan(0);
  await waitFor(() => !isRunning(pid) && leftovers().length === 0);
}

test.each(['SIGCONT', 'SIGSTOP', 'SIGKILL'])(
  'stop resolves once the daemon and its files are gone, after %s too',
  async (signal) => {
    const bus = await startBus();
    expect(await callDaemon(bus, 'GetId')).toContain('method return');
    expect(leftovers()).toHaveLength(1);
    process.kill(bus.pid, signal);
    await Promise.all([bus.stop(), bus.stop()]);
    expect([isRunning(bus.pid), leftovers()]).toEqual([false, []]);
    await expect(bus.stop()).resolves.toBeUndefined();
  },
);

test('a bus stops at the end of its `await using` block, and keeps no descriptor', async () => {
  // Node opens a descriptor of its own for the first child process.
  await (await startBus()).stop();
  const before = countDescriptors();
  let pid;
  {
    await using bus = await startBus();
    ({ pid } = bus);
  }
  expect([isRunning(pid), leftovers()]).toEqual([false, []]);
  await expect.poll(() => countDescriptors()).toBe(before);
});

test('a restarted daemon that is killed leaves nothing either', async () => {
  const { address } = await startBus();
  const { pid } = await startBus({ address });
  process.kill(pid, 'SIGKILL');
  await expectNothingLeftOf(pid);
});

test('a daemon that cannot start leaves nothing', async () => {
  await expect(startBus({ policy: '<' })).rejects.toThrow('could not start');
  await expect(startBus({ env: { PATH: '/nonexistent' } })).rejects.toThrow('could not start');
  await expect(startBus({ address: `unix:path=/nonexistent/a/b` })).rejects.toThrow('ENOENT');
  expect(leftovers()).toEqual([]);
});

test('a forgotten bus lets its process exit, and goes with it', async () => {
  const { code, stdout } = await runNode(START);
  expect(code).toBe(0);
  await expectNothingLeftOf(Number(stdout));
});

test('a process stays alive while it waits for stop', async () => {
  const { stdout } = await runNode(`${START} await bus.stop(); console.log('stopped');`);
  expect(stdout).toMatch(/^\d+\nstopped\n$/);
});

test.each(['SIGCONT', 'SIGSTOP'])(
  'a process that is killed leaves nothing of a daemon that had %s',
  async (signal) => {
    const program = startNode(`${START} process.stdin.resume();`);
    const pid = Number((await program.waitForOutput(/(\d+)\n/))[1]);
    process.kill(pid, signal);
    expect([isRunning(pid), leftovers().length]).toEqual([true, 1]);
    await program.stop('SIGKILL');
    await expectNothingLeftOf(pid);
  },
);

test('a worker that is terminated takes its bus with it', async () => {
  const worker = `(async () => { ${START} setInterval(() => {}, 1000); })()`;
  const program = startNode(`
    const worker = new (require('node:worker_threads').Worker)(${JSON.stringify(worker)}, { eval: true });
    process.stdin.on('data', () => worker.terminate());`);
  const pid = Number((await program.waitForOutput(/(\d+)\n/))[1]);
  program.child.stdin.write('\n');
  await expectNothingLeftOf(pid);
  expect(isRunning(program.pid)).toBe(true);
});

test('import and require give the same startBus', async () => {
  const source = `
    import { createRequire } from 'node:module';
    import * as imported from 'libdbus/testing';
    const required = createRequire(import.meta.url)('libdbus/testing');
    console.log(Object.keys(imported), imported.startBus === required.startBus);`;
  expect((await runNode(source, { esm: true })).stdout).toBe("[ 'mock', 'startBus' ] true\n");
});
