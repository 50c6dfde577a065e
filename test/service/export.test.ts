import { DBusError, defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { dbusSend } from '../harness/index.js';
import { PATH, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Lamp';
const Lamp = defineInterface(NAME, {
  methods: { Dim: { in: 'y', out: 'y', inNames: ['by'], outNames: ['level'], deprecated: true } },
  signals: { Burnt: { args: 'sx', argNames: ['why', 'when'] } },
  properties: {
    Level: { type: 'y', access: 'readwrite' },
    Model: { type: 's', emitsChanged: 'const' },
  },
});
const lamp = { methods: { Dim: (by) => by }, properties: { Level: 1, Model: 'A' } };

test.each([
  [/methods\.Dim/, { ...lamp, methods: {} }],
  [/Model needs a first value/, { ...lamp, properties: { Level: 1 } }],
  [/property Level: expected/, { ...lamp, properties: { Level: 256, Model: '' } }],
  [/"Colour" is not among/, { ...lamp, getters: { Colour: () => 1 } }],
  [/Model is read-only/, { ...lamp, setters: { Model() {} } }],
  [/Level is writable and has a getter/, { ...lamp, getters: { Level: () => 1 } }],
  [/unknown key "authorise"/, { ...lamp, authorise: () => false }],
  [/authorize: expected a function/, { ...lamp, authorize: null }],
])(
  'export refuses a faulty implementation with %s, and leaves the path free',
  async (text, given) => {
    const { server } = await setUp();
    expect(() => server.export(PATH, Lamp, given)).toThrow(text);
    expect(server.export(PATH, Lamp, lamp).path).toBe(PATH);
  },
);

test('an interface is exported once at a path, until it is closed', async () => {
  const { server, proxy } = await setUp();
  const first = server.export(PATH, Lamp, lamp);
  expect(() => server.export(PATH, Lamp, lamp)).toThrow(/already exported/);
  first.close();
  server.export(PATH, Lamp, lamp);
  first.close();
  expect(await proxy(Lamp).methods.Dim(3)).toBe(3);
});

test('what every object inherits does not pass for a handler', async () => {
  const { server } = await setUp();
  const Odd = defineInterface(NAME, { methods: { toString: { out: 's' } } });
  expect(() => server.export(PATH, Odd, { methods: {} })).toThrow(/methods\.toString/);
});

test('handlers, getters, setters and authorize may be methods of classes', async () => {
  const { server, proxy } = await setUp();
  class Methods {
    step = 2;
    Dim(by) {
      return by * this.step;
    }
  }
  class Getters {
    model = 'B';
    Model() {
      return this.model;
    }
  }
  class Setters {
    most = 10;
    Level(level) {
      if (level > this.most) throw new DBusError('com.example.TooBright');
    }
  }
  class Guarded {
    #isOpen = true;
    methods = new Methods();
    getters = new Getters();
    setters = new Setters();
    properties = { Level: 1 };
    authorize() {
      return this.#isOpen;
    }
  }
  server.export(PATH, Lamp, new Guarded());
  expect(await proxy(Lamp).methods.Dim(3)).toBe(6);
  await expect(proxy(Lamp).set('Level', 11)).rejects.toMatchObject({
    errorName: 'com.example.TooBright',
  });
  expect(await proxy(Lamp).getAll()).toEqual({ Level: 1, Model: 'B' });
});

test('emit sends the declared types, checks them, and does nothing once closed', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const service = server.export(PATH, Lamp, lamp);
  expect(service.emit('Burnt', 'heat', 5)).toBe(true);
  expect(() => service.emit('Burnt', 'heat')).toThrow(/expected 2 values/);
  expect(() => service.emit('Lit')).toThrow(/not among the signals/);
  service.close();
  expect(service.emit('Burnt', 'late', 6)).toBe(false);
  service.set('Level', 9);
  await roundTrip();
  expect(heard).toEqual([['Burnt', 'heat', 5n]]);
});

test('after the bus has closed, export throws, and set and emit do not', async () => {
  const { server } = await setUp();
  const service = server.export(PATH, Lamp, lamp);
  await server.close();
  service.set('Level', 2);
  expect(service.emit('Burnt', '', 0)).toBe(false);
  expect(() => server.export('/other', Lamp, lamp)).toThrow(
    expect.objectContaining(standard('Disconnected')),
  );
});

test('introspection gives back the description, with the standard interfaces', async () => {
  const { server, client, destination } = await setUp();
  server.export(PATH, Lamp, lamp);
  const { interfaces } = await client.introspect(destination, PATH);
  expect(interfaces[NAME]).toEqual(Lamp);
  expect(Object.keys(interfaces).sort()).toEqual([
    NAME,
    'org.freedesktop.DBus.Introspectable',
    'org.freedesktop.DBus.Peer',
    'org.freedesktop.DBus.Properties',
  ]);
});

test('introspection lists children from the root down, for as long as they exist', async () => {
  const { server, client, destination } = await setUp();
  const children = async (path) => (await client.introspect(destination, path)).children;
  expect(await children('/')).toEqual([]);
  const [, deep] = ['/a', '/a/b/c', '/a/d', '/ab'].map((path) => server.export(path, Lamp, lamp));
  expect(await children('/')).toEqual(['a', 'ab']);
  expect(await children('/a')).toEqual(['b', 'd']);
  expect(await children('/a/b')).toEqual(['c']);
  deep.close();
  expect(await children('/a')).toEqual(['d']);
  await expect(children('/a/b')).rejects.toMatchObject(standard('UnknownObject'));
});

test('Peer is answered at any path, and cannot be exported', async () => {
  const { daemon, server, destination, call } = await setUp();
  const PEER = 'org.freedesktop.DBus.Peer';
  expect(await dbusSend(daemon, destination, '/any', `${PEER}.Ping`)).toContain('method return');
  const ofDaemon = await call(PEER, 'GetMachineId', '', [], {
    destination: 'org.freedesktop.DBus',
  });
  expect(await call(PEER, 'GetMachineId')).toBe(ofDaemon);
  expect(() => server.export(PATH, defineInterface(PEER, {}), {})).toThrow(/answers .* itself/);
});
