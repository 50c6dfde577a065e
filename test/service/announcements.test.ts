import { setImmediate as turn } from 'node:timers/promises';
import { DBusError, defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { waitFor } from '../harness/index.js';
import { gate, PATH, pipe, setUp } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, {
  methods: { Do: { out: 'au' } },
  signals: { Done: { args: 'au' }, Pass: { args: 'h' } },
  properties: { Level: { type: 'u', access: 'readwrite' } },
});
const changed = (values, invalidated = []) => ['PropertiesChanged', NAME, values, invalidated];
const serve = (server, Level, { Do = () => [], setter = (_) => {} } = {}) =>
  server.export(PATH, Thing, { methods: { Do }, getters: { Level }, setters: { Level: setter } });

describe.each([
  ['a sync', (get) => get],
  ['an async', (get) => (call) => turn().then(() => get(call))],
])('with %s getter', (_, timed) => {
  test('a write announces what the getter gives, before its reply', async () => {
    const { server, proxy, signals } = await setUp();
    const heard = await signals();
    let level = 5;
    serve(
      server,
      timed(() => level),
      { setter: (value) => void (level = Math.min(value, 100)) },
    );
    await proxy(Thing).set('Level', 150);
    expect(heard).toEqual([changed({ Level: 100 })]);
  });

  test('set announces what the getter gives, before a later signal and reply', async () => {
    const { server, proxy, signals } = await setUp();
    const heard = await signals();
    const list = [1];
    const Do = () => {
      service.set('Level', 150);
      service.emit('Done', list);
      list[0] = 2;
      process.nextTick(() => (list[0] = 3));
      return list;
    };
    const service = serve(
      server,
      timed(() => 100),
      { Do },
    );
    expect(await proxy(Thing).methods.Do()).toEqual([2]);
    expect(heard).toEqual([changed({ Level: 100 }), ['Done', [1]]]);
  });

  test('a failure invalidates the property', async () => {
    const { server, proxy, signals, errors } = await setUp();
    const heard = await signals();
    serve(
      server,
      timed(() => {
        throw new DBusError('com.example.Unplugged');
      }),
    );
    await proxy(Thing).set('Level', 1);
    expect([heard, errors]).toEqual([[changed({}, ['Level'])], []]);
  });

  test('that calls set itself, the announcements come to an end', async () => {
    const { server, proxy } = await setUp();
    let reads = 0;
    const service = serve(
      server,
      timed(() => (service.set('Level', ++reads), reads)),
    );
    await proxy(Thing).get('Level');
    for (let round = 0; round < 5; round++) await proxy(Thing).methods.Do();
    expect(reads).toBe(2);
  });

  test('that needs its call, set announces the value that it was given', async () => {
    const { server, signals, proxy, errors } = await setUp();
    const heard = await signals();
    const read = timed((call) => call.sender.length);
    serve(server, (call) => read(call)).set('Level', 3);
    await proxy(Thing).methods.Do();
    expect([heard, errors]).toEqual([[changed({ Level: 3 })], []]);
  });
});

test('a slow announcement is not overtaken by a quick one, and flush waits for both', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const answer = gate<number>();
  const service = serve(server, () => answer.promise);
  for (const level of [1, 2]) {
    service.set('Level', level);
    service.flush();
  }
  await expect(server.flush({ timeout: 1 })).rejects.toThrow(/Still waiting for the getters/);
  void turn().then(() => answer.release(1));
  await server.flush();
  await roundTrip();
  // `Get` gives 1 both times.
  expect(heard).toEqual([changed({ Level: 1 }), changed({ Level: 1 })]);
});

test('a getter that never answers delays the rest by a bounded time', async () => {
  const { server, proxy, signals } = await setUp();
  const heard = await signals();
  serve(server, () => new Promise(() => {}));
  await proxy(Thing).set('Level', 1);
  expect(heard).toEqual([changed({}, ['Level'])]);
});

test('a signal that waits its turn has descriptors of its own, and close sends it', async () => {
  const { server, proxy } = await setUp();
  const { writer, isEnded } = await pipe();
  const passed = gate<any>();
  await proxy(Thing).on('Pass', passed.release);
  const service = serve(server, () => turn().then(() => turn(1)));
  service.set('Level', 1);
  service.emit('Pass', writer);
  writer.close();
  await server.close();
  const received = await passed.promise;
  expect(isEnded()).toBe(false);
  received.close();
  await waitFor(isEnded);
});

test('flush lets two states of one tick be seen', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const service = server.export(PATH, Thing, {
    methods: { Do: () => [] },
    properties: { Level: 0 },
  });
  service.set('Level', 1);
  service.flush();
  service.set('Level', 2);
  await roundTrip();
  expect(heard).toEqual([changed({ Level: 1 }), changed({ Level: 2 })]);
});

describe('a view equals a new one', () => {
  const Device = defineInterface('com.example.Device', {
    properties: {
      Serial: { type: 's', emitsChanged: 'const' },
      Big: { type: 's', emitsChanged: 'invalidates' },
      Secret: { type: 's', emitsChanged: false },
      Name: { type: 's' },
    },
  });
  const properties = { Serial: 'x', Big: 'b', Secret: 's', Name: 'n' };
  const { Secret: _, ...allowed } = properties;

  test.each([
    ['authorize', { properties, authorize: ({ member }) => member !== 'Secret' }, allowed],
    [
      'an async getter of a constant',
      { properties, getters: { Serial: () => turn('x') } },
      properties,
    ],
  ])('for an object with %s', async (_, implementation, expected) => {
    const { server, client, destination } = await setUp();
    server.exportObjectManager('/');
    const view = await client.watchObjects(destination, '/');
    server.export('/a', Device, implementation);
    await expect.poll(() => view.get('/a', Device)).toEqual(expected);
    expect((await client.watchObjects(destination, '/')).objects).toEqual(view.objects);
  });

  test('when a manager closes and comes back, and an outer one says nothing', async () => {
    const { server, client, destination, roundTrip } = await setUp();
    server.exportObjectManager('/');
    const manager = server.exportObjectManager('/m');
    const [gone] = ['/m/a', '/m/b'].map((path) => server.export(path, Device, { properties }));
    const view = await client.watchObjects(destination, '/m');
    const fromRoot = [];
    await client.subscribe({ sender: destination, path: '/' }, (each) =>
      fromRoot.push(each.member),
    );
    manager.close();
    gone.close();
    await roundTrip();
    expect(view.objects).toEqual({});
    server.exportObjectManager('/m');
    await roundTrip();
    expect(view.objects).toEqual({ '/m/b': { [Device.name]: properties } });
    expect(fromRoot).toEqual(['InterfacesRemoved']);
  });
});
