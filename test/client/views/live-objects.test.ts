import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { privateBus, waitFor } from '../../harness/index.js';
import {
  countRules,
  exportThing,
  NAME,
  open,
  PROPERTIES,
  rawService,
  record,
  roundTrip,
  Thing,
  trace,
} from '../../harness/thing.js';

async function serveManager(daemon, ...paths) {
  const server = await open(daemon);
  server.exportObjectManager('/');
  const services = paths.map((path) => exportThing(server, {}, path));
  await server.requestName(NAME);
  return { server, services };
}
const FIRST = { Level: 1, Label: 'first' };

test('it follows objects as they are added, changed and removed', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const { server, services } = await serveManager(daemon, '/a');
  const rules = countRules(bus);
  const live = await bus.watchObjects(NAME, '/');
  expect(live.objects).toEqual({ '/a': { [NAME]: FIRST } });
  const events = record(live, 'added', 'changed', 'removed');
  exportThing(server, {}, '/b');
  services[0].set('Level', 2);
  services[0].set('Label', 'second');
  await expect.poll(() => live.get('/a', Thing)).toEqual({ Level: 2, Label: 'second' });
  services[0].close();
  await roundTrip(server, bus);
  expect(events).toEqual([
    ['added', '/b', { [NAME]: FIRST }],
    ['changed', '/a', NAME, { Level: 2 }],
    ['changed', '/a', NAME, { Label: 'second' }],
    ['removed', '/a', [NAME]],
  ]);
  expect(Object.keys(live.objects)).toEqual(['/b']);
  expect(live.get('/a', Thing)).toBeUndefined();
  live.close();
  expect(rules()).toBe(0);
});

test("when objects come and go around a GetManagedObjects reply, the view ends equal to the service's", async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const service = await rawService(daemon);
  const watching = bus.watchObjects(NAME, '/');
  const asked = await service.next({ member: 'GetManagedObjects' });
  const manager = { type: 'signal', path: '/', interface: 'org.freedesktop.DBus.ObjectManager' };
  const entry = (path) => [path, [[NAME, []]]];
  const add = (path) =>
    service.send({
      ...manager,
      member: 'InterfacesAdded',
      signature: 'oa{sa{sv}}',
      body: entry(path),
    });
  const remove = (path) =>
    service.send({
      ...manager,
      member: 'InterfacesRemoved',
      signature: 'oas',
      body: [path, [NAME]],
    });
  service.socket.cork();
  add('/before');
  add('/brief');
  remove('/brief');
  service.reply(asked, { signature: 'a{oa{sa{sv}}}', body: [['/old', '/before'].map(entry)] });
  remove('/old');
  add('/after');
  service.socket.uncork();
  const live = await watching;
  await roundTrip(service, bus);
  expect(Object.keys(live.objects)).toEqual(['/before', '/after']);
});

test('it ends equal to a service whose objects change while a getter delays its answer', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const { server, services } = await serveManager(daemon, '/gone', '/changed');
  let isFirst = true;
  async function Label() {
    if (!isFirst) return 'slow';
    isFirst = false;
    await nextTurn();
    services[0].close();
    services[1].set('Level', 2);
    exportThing(server, {}, '/new');
    await nextTurn();
    return 'slow';
  }
  const methods = { Add() {}, Pair() {}, Poke() {}, Hang() {} };
  server.export('/slow', Thing, {
    methods,
    properties: { Level: 1 },
    getters: { Label: (call) => (call ? Label() : 'slow') },
  });
  const live = await bus.watchObjects(NAME, '/');
  await roundTrip(server, bus);
  expect(Object.keys(live.objects).sort()).toEqual(['/changed', '/new', '/slow']);
  expect(live.get('/changed', Thing).Level).toBe(2);
});

test('it empties when the owner leaves, and reloads from the next', async () => {
  const daemon = await privateBus();
  const { server } = await serveManager(daemon, '/a');
  const live = await (await open(daemon)).watchObjects(NAME, '/');
  const events = record(live, 'added', 'removed');
  await server.close();
  await waitFor(() => live.owner === null);
  expect(live.objects).toEqual({});
  await serveManager(daemon, '/b');
  await expect
    .poll(() => events)
    .toEqual([
      ['removed', '/a', [NAME]],
      ['added', '/b', { [NAME]: FIRST }],
    ]);
});

test('a listener that throws harms no other, and one that closes the view is the last', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const errors = record(bus, 'handlerError');
  const live = await bus.watchObjects(NAME, '/');
  live.on('added', () => {
    throw new Error('thrown');
  });
  const events = record(live, 'added');
  live.on('added', () => live.close());
  await serveManager(daemon, '/a', '/b');
  await waitFor(() => events.length);
  expect([events.length, errors.length, Object.keys(live.objects)]).toEqual([1, 1, ['/a']]);
});

test('a service that invalidates without end and never answers is asked a bounded number of times', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const service = await rawService(daemon);
  const watching = bus.watchObjects(NAME, '/');
  const objects = { signature: 'a{oa{sa{sv}}}', body: [[['/a', [[NAME, []]]]]] };
  service.reply(await service.next({ member: 'GetManagedObjects' }), objects);
  await watching;
  let fetches = 0;
  trace(bus, 'send', ({ member }) => member === 'Get' && fetches++);
  service.stopReading();
  const names = Array.from({ length: 10_100 }, (_, n) => `P${n}`);
  service.send({
    type: 'signal',
    path: '/a',
    interface: PROPERTIES,
    member: 'PropertiesChanged',
    signature: 'sa{sv}as',
    body: [NAME, [], names],
  });
  await waitFor(() => fetches);
  expect(fetches).toBe(10_000);
});
