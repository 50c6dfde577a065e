import { fstatSync } from 'node:fs';
import { DBusError, defineInterface, Variant } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { runNode } from '../harness/index.js';
import { PATH, setUp, setUpPeers, standard } from '../harness/exporting.js';

const Thing = defineInterface('com.example.Thing', {
  methods: {
    Add: { in: 'uu', out: 'u' },
    All: { out: 'bydxsogvayasa{sv}a{us}(s(t))' },
    Open: { out: 'h' },
    Poke: {},
  },
  properties: {
    Level: { type: 'u', access: 'readwrite' },
    Name: { type: 's' },
    File: { type: 'h' },
  },
});

test('what is left out holds or returns the zero of its type', async () => {
  const { server, proxy, errors } = await setUp();
  mock(server, PATH, Thing);
  const { methods } = proxy(Thing);
  expect(await methods.All()).toEqual([
    ...[false, 0, 0, 0n, '', '/', '', new Variant('s', '')],
    ...[Buffer.alloc(0), [], {}, new Map(), ['', [0n]]],
  ]);
  expect([await methods.Add(1, 2), await methods.Poke()]).toEqual([0, undefined]);
  const { File, ...rest } = await proxy(Thing).getAll();
  expect(rest).toEqual({ Level: 0, Name: '' });
  for (using descriptor of [File, await methods.Open()]) {
    expect(fstatSync(descriptor.fd).isCharacterDevice()).toBe(true);
  }
  expect(errors).toEqual([]);
});

test('what is given is used, and every call is recorded', async () => {
  const { server, client, proxy } = await setUp();
  class Methods {
    #bonus = 10;
    Add(a, b, call) {
      return a + b + this.#bonus + call.member.length;
    }
    Poke() {
      throw new DBusError('com.example.Ouch');
    }
  }
  const thing = mock(server, PATH, Thing, {
    methods: new Methods(),
    properties: { Name: 'first' },
    getters: { Level: () => 7 },
  });
  expect(await proxy(Thing).methods.Add(1, 2)).toBe(16);
  await expect(proxy(Thing).methods.Poke()).rejects.toThrow('com.example.Ouch');
  expect([await proxy(Thing).get('Name'), await proxy(Thing).get('Level')]).toEqual(['first', 7]);
  thing.set('Name', 'second');
  expect(await proxy(Thing).get('Name')).toBe('second');
  expect(thing.calls).toEqual([
    { member: 'Add', args: [1, 2], sender: client.uniqueName },
    { member: 'Poke', args: [], sender: client.uniqueName },
  ]);
});

test('nextCall gives the first call of its method from then on, also between peers', async () => {
  const { client, served } = await setUpPeers((bus) => mock(bus, PATH, Thing));
  const { methods } = client.proxy(Thing, null, PATH);
  await methods.Add(1, 1);
  const next = served.nextCall('Add');
  await Promise.all([methods.Poke(), methods.Add(2, 2), methods.Add(3, 3)]);
  expect(await next).toEqual([2, 2]);
});

test('nextCall ends with its timeout, its signal, its mock and its bus', async () => {
  const { server } = await setUp();
  const [first, second] = ['/1', '/2'].map((path) => mock(server, path, Thing));
  const fails = (wait, kind) => expect(wait).rejects.toMatchObject(standard(kind));
  await fails(first.nextCall('Poke', { timeout: 1 }), 'Timeout');
  await expect(first.nextCall('Poke', { signal: AbortSignal.abort('why') })).rejects.toBe('why');
  const waits = [first, second].map((each) => fails(each.nextCall('Poke'), 'Disconnected'));
  first.close();
  await waits[0];
  await fails(first.nextCall('Poke'), 'Disconnected');
  await server.close();
  await waits[1];
  await fails(second.nextCall('Poke'), 'Disconnected');
});

test('mistakes throw', async () => {
  const { server } = await setUp();
  const given = (implementation) => () => mock(server, PATH, Thing, implementation);
  expect(() => mock({}, PATH, Thing)).toThrow(/bus: expected a Bus/);
  expect(() => mock(server, PATH, null)).toThrow(TypeError);
  expect(() => mock(server, 'a', Thing)).toThrow(/path/);
  expect(given({ methods: { Ad() {} } })).toThrow(/"Ad" is not among the methods/);
  expect(given({ methods: { Add: 3 } })).toThrow(/methods.Add: expected a function/);
  expect(given({ properties: { Nam: '' } })).toThrow(/"Nam" is not among the properties/);
  expect(given({ properties: { Name: 3 } })).toThrow(/property Name/);
  expect(given({ method: {} })).toThrow(/unknown key "method"/);
  const thing = given(undefined)();
  await expect(thing.nextCall('Ad')).rejects.toThrow(/"Ad" is not among/);
  await expect(thing.nextCall('Add', { timeout: -1 })).rejects.toThrow(RangeError);
});

test('the built package starts a bus and mocks on it, however far fake timers run', async () => {
  const { stdout, stderr } = await runNode(
    `const { connect } = require('libdbus');
    const { NAME, PATH, UPower } = require('libdbus/interfaces/upower');
    const { mock, startBus } = require('libdbus/testing');
    setInterval(() => due.splice(0).forEach((run) => run()), 1).unref();
    const [due, real] = [[], setTimeout];
    setTimeout = (callback, _, ...args) => due.push(() => callback(...args));
    const daemon = await startBus();
    setTimeout = real;
    const bus = await connect(daemon.address);
    const upower = mock(bus, PATH, UPower);
    const next = upower.nextCall('GetCriticalAction');
    await bus.proxy(UPower, bus.uniqueName, PATH).methods.GetCriticalAction();
    console.log(await next, upower.calls.length);
    await bus.close();`,
  );
  expect({ stdout, stderr }).toEqual({ stdout: '[] 1\n', stderr: '' });
});
