import { once } from 'node:events';
import { DBusError, defineInterface } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { gate, open, PATH, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Lamp';
const Lamp = defineInterface(NAME, {
  methods: { Dim: { in: 'y', inNames: ['level'], out: 'y', outNames: ['old'] }, Put: { in: 'v' } },
  signals: { Dimmed: { args: 'y', argNames: ['level'] } },
  properties: {
    Level: { type: 'y', access: 'readwrite' },
    Label: { type: 's', access: 'readwrite' },
  },
});
const BAD = 'argument 1: expected byte, got 256';

test('a refused value names its member and its argument', async () => {
  const { server, proxy, call, errors } = await setUp();
  const lamp = mock(server, PATH, Lamp, { methods: { Dim: () => 256 } });
  await expect(proxy(Lamp).methods.Dim(256)).rejects.toMatchObject({
    name: 'RangeError',
    code: 'ERR_DBUS_INVALID_VALUE',
    message: `${BAD}, for "level", in a call of ${NAME}.Dim`,
  });
  await expect(call(NAME, 'Dim', 'y', [256])).rejects.toThrow(`${BAD}, in a call of ${NAME}.Dim`);
  expect(() => lamp.emit('Dimmed', 256)).toThrow(`"level", in the signal ${NAME}.Dimmed`);
  const signal = { path: PATH, interface: NAME, member: 'Dimmed', signature: 'y', body: [] };
  expect(() => server.emitSignal(signal)).toThrow(`got 0, in the signal ${NAME}.Dimmed`);
  expect(() => lamp.set('Level', 256)).toThrow(`${NAME}, property Level: expected`);
  await expect(proxy(Lamp).set('Level', 256)).rejects.toThrow(`${NAME}, property Level: expected`);
  await expect(proxy(Lamp).methods.Dim(1)).rejects.toMatchObject(standard('Failed'));
  expect(errors[0].error.message).toBe(`${BAD}, for "old", in the reply of ${NAME}.Dim`);
});

test("a timeout or a limit names the member, and a service's text is left alone", async () => {
  const { daemon, server, proxy, destination } = await setUp();
  const { promise, release } = gate();
  const Put = () => Promise.reject(new DBusError(standard('LimitsExceeded').errorName, 'Full'));
  mock(server, PATH, Lamp, { methods: { Dim: () => promise, Put } });
  await expect(proxy(Lamp).with({ timeout: 1 }).methods.Dim(1)).rejects.toMatchObject({
    ...standard('NoReply'),
    message: `No reply came within 1 ms, in a call of ${NAME}.Dim`,
  });
  release(1);
  await expect(proxy(Lamp).methods.Put('')).rejects.toThrow(/^Full$/);
  const small = (await open(daemon, { maxSendSize: 1024 })).proxy(Lamp, destination, PATH);
  await expect(small.set('Label', 'x'.repeat(2000))).rejects.toThrow(`.Set for ${NAME}.Label`);
});

test('a warning names the path and the member', async () => {
  const { server, proxy } = await setUp();
  server.removeAllListeners('handlerError');
  mock(server, PATH, Lamp, { methods: { Put: () => Promise.reject(new Error('on purpose')) } });
  const warned = once(process, 'warning');
  await expect(proxy(Lamp).methods.Put('')).rejects.toMatchObject(standard('Failed'));
  expect((await warned)[0].message).toBe(`A D-Bus callback failed for ${NAME}.Put at ${PATH}`);
});

test('what came never sounds like what was expected', async () => {
  const { call } = await setUp();
  const cases = [
    ['v', new (class Variant {})(), 'got an object of another class named Variant'],
    ['h', new (class UnixFd {})(), 'got an object of another class named UnixFd'],
    ['s', Object('a'), 'got an object that wraps a string'],
    ['a{ss}', Object.create({}), 'got an object with a prototype of its own'],
    ['v', 2n ** 64n, 'got 18446744073709551616n, in a call'],
  ];
  for (const [type, value, text] of cases) {
    await expect(call(NAME, 'Put', type, [value])).rejects.toThrow(text);
  }
  expect(() => mock(new (class Bus {})(), PATH, Lamp)).toThrow('another class named Bus');
});

test('a listing that is too large names its method and its path', async () => {
  const { server, managedObjects } = await setUp({ maxSendSize: 1024 });
  server.exportObjectManager('/lamps');
  for (let count = 0; count < 50; count++) mock(server, `/lamps/${count}`, Lamp);
  await expect(managedObjects('/lamps')).rejects.toThrow(/GetManagedObjects at \/lamps$/);
});
