import { once } from 'node:events';
import { defineInterface, partial } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { privateBus } from '../harness/index.js';
import { open } from '../harness/exporting.js';

const NAME = 'com.example.Job';
const Job = defineInterface(NAME, { methods: { Stop: {} }, properties: { N: { type: 'u' } } });

test('a subtree, a mock, their waits and a drain all outlast a reconnect', async () => {
  const daemon = await privateBus();
  const options = { reconnect: { minDelay: 1, maxDelay: 20 } };
  const [server, client] = await Promise.all([open(daemon, options), open(daemon, options)]);
  const table = new Map([['/jobs/1', 1]]);
  server.exportObjectManager('/jobs');
  const jobs = server.exportSubtree('/jobs', Job, {
    list: () => table.keys(),
    find: async (path) => table.get(path),
    methods: { Stop() {} },
    getters: { N: (n) => n },
  });
  const called = mock(server, '/mock', Job).nextCall('Stop');
  await server.requestName(NAME);
  const view = (await client.watchObjects(NAME, '/jobs')).of(Job);

  const back = Promise.all([once(server, 'reconnect'), once(client, 'reconnect')]);
  await Promise.all([once(server, 'disconnect'), daemon.stop()]);
  const idle = server.idle(Infinity).catch((error) => error.errorName);
  table.set('/jobs/2', 2);
  jobs.added('/jobs/2');
  await privateBus({ address: daemon.address });
  await back;
  await view.until((objects) => objects['/jobs/2']);
  table.set('/jobs/1', 5);
  jobs.changed('/jobs/1', 'N');
  await view.until((objects) => objects['/jobs/1'].N === 5);

  const call = client.proxy(Job, NAME, '/mock').methods.Stop();
  await client.daemon.methods.GetId();
  await server.close({ drain: true });
  expect(await Promise.all([call, called, idle])).toEqual([
    undefined,
    [],
    'org.freedesktop.DBus.Error.Disconnected',
  ]);
});

test('properties that came and went while the bus was away are right after a reconnect', async () => {
  const daemon = await privateBus();
  const options = { reconnect: { minDelay: 1, maxDelay: 20 } };
  const [server, client] = await Promise.all([open(daemon, options), open(daemon, options)]);
  const Pair = defineInterface(NAME, { properties: { Old: { type: 'u' }, New: { type: 'u' } } });
  const service = server.export('/pair', partial(Pair), { properties: { Old: 1 } });
  await server.requestName(NAME);
  const view = await client.proxy(Pair, NAME, '/pair').watch();

  await Promise.all([once(server, 'disconnect'), daemon.stop()]);
  service.set('Old', undefined);
  service.set('New', 2);
  await privateBus({ address: daemon.address });
  await view.until((values) => values.New === 2);
  expect(view.values).toEqual({ New: 2 });
});

test('an exported object outlasts a reconnect', async () => {
  const daemon = await privateBus();
  const server = await open(daemon, { reconnect: { minDelay: 1, maxDelay: 20 } });
  const job = { N: 1, Stop() {} };
  const service = server.exportObject('/job', Job, job);
  const back = once(server, 'reconnect');
  await Promise.all([once(server, 'disconnect'), daemon.stop()]);
  service.set('N', 2);
  await privateBus({ address: daemon.address });
  await back;

  const view = await (await open(daemon)).proxy(Job, server.uniqueName, '/job').watch();
  expect(view.values.N).toBe(2);
  job.N = 3;
  service.changed();
  await view.until((values) => values.N === 3);
});
