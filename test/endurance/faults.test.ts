import { expect, test } from 'vitest';
import { privateBus, run, runNode, temporaryFolder } from '../harness/index.js';

const node = (...args: string[]) => run(process.execPath, ['--expose-gc', ...args]);

test('every call ends once, and everything comes back, as the daemon is killed and frozen', async () => {
  const outcome = await node('test/endurance/daemon-faults.mjs', '--kills', '12');
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
  const tally = JSON.parse(outcome.stdout);
  for (const count of Object.values(tally)) expect(count).toBeGreaterThan(0);
});

test('each batch is delivered whole, whatever happens at any of its messages', async () => {
  const { code, stdout, stderr } = await node('test/endurance/batches.mjs');
  expect(stderr).toBe('');
  expect(JSON.parse(stdout)).toEqual({ cases: 3339, failures: [] });
  expect(code).toBe(0);
});

test('however a peer leaves, what it held is free before any collection', async () => {
  const outcome = await runNode(
    `import { withoutCollector } from './test/endurance/census.mjs';
    import { startHost } from './test/endurance/visitors.mjs';
    const host = await startHost();
    await host.visit(0);
    await withoutCollector(async () => {
      for (let id = 0; id < 25; id++) await host.visit(id);
    });
    await host.close();`,
    { esm: true },
  );
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
});

test('workers that end in mid-traffic leave the bus, and the process goes on', async () => {
  const { address } = await privateBus();
  const outcome = await node(
    'test/endurance/terminate-workers.mjs',
    address,
    temporaryFolder(),
    '12',
  );
  expect(outcome).toMatchObject({ code: 0, stdout: 'ended 12 workers\n', stderr: '' });
});

test.each([
  ['a timer', 'setTimeout(exit, 20)'],
  ['a listener', `await bus.subscribe({ member: 'Bumped' }, exit)`],
  ['a filter', `bus.connection.addFilter(exit); await bus.subscribe({}, () => {})`],
  ['a getter that is being sent', `await bus.call({ ...ping, body: [{ get key() { exit(); } }] })`],
])('process.exit from %s in mid-traffic gives its exit code', async (_, trigger) => {
  const { address } = await privateBus();
  const outcome = await runNode(
    `import { connect } from 'libdbus';
    import { startTraffic } from './test/endurance/traffic.mjs';
    const [address, folder] = process.argv.slice(1);
    const exit = () => process.exit(7);
    const ping = { destination: 'a.b', path: '/', member: 'Ping', signature: 'a{ss}' };
    const bus = await connect(address);
    await startTraffic(address, folder);
    ${trigger};`,
    { esm: true, args: [address, temporaryFolder()] },
  );
  expect(outcome).toMatchObject({ code: 7, signal: null, stderr: '' });
});

test('a process that runs out of descriptors gets clear errors, and recovers', async () => {
  const { address } = await privateBus();
  const program = [process.execPath, 'test/endurance/no-descriptors.mjs', address];
  const outcome = await run('sh', ['-c', 'ulimit -n 200 && exec "$@"', 'sh', ...program]);
  expect(outcome).toMatchObject({ code: 0, stdout: 'recovered\n', stderr: '' });
});
