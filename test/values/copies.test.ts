import { fstatSync } from 'node:fs';
import { DBusError, defineInterface, Message, UnixFd, unwrap, Variant } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test, vi } from 'vitest';
import { PATH, setUp, standard } from '../harness/exporting.js';

vi.resetModules();
const theirs = await import('libdbus');

const NO = 'com.example.Error.No';
const Thing = defineInterface('com.example.Thing', {
  methods: { Echo: { in: 'v', out: 'v' }, Pass: { in: 'h', out: 'h' }, Run: {} },
  properties: { Any: { type: 'v', access: 'readwrite' } },
});

test('instanceof holds across copies, but not for look-alikes or subclasses', () => {
  expect(theirs.Variant).not.toBe(Variant);
  const variant = new theirs.Variant('u', 1);
  const error = new theirs.DBusError(NO);
  expect([variant instanceof Variant, error instanceof DBusError]).toEqual([true, true]);
  expect({ ...variant } instanceof Variant).toBe(false);
  expect(Object.assign(new Error(), error) instanceof DBusError).toBe(false);
  expect(variant instanceof UnixFd).toBe(false);
  class Mine extends DBusError {}
  expect([error instanceof Mine, new DBusError(NO) instanceof Mine]).toEqual([false, false]);
  expect(new Mine(NO) instanceof Mine && new Mine(NO) instanceof theirs.DBusError).toBe(true);
});

test("another copy's Variant is an argument, a result and a property", async () => {
  const { server, proxy } = await setUp();
  const five = new theirs.Variant('u', 5);
  mock(server, PATH, Thing, { methods: { Echo: (v) => ({ v, five }) }, properties: { Any: five } });
  const thing = proxy(Thing);
  expect(unwrap(await thing.methods.Echo(five))).toEqual({ v: 5, five: 5 });
  expect(await thing.get('Any')).toEqual(new Variant('u', 5));
  await thing.set('Any', new theirs.Variant('y', 6));
  expect(await thing.get('Any')).toEqual(new Variant('y', 6));
  expect(unwrap([five])).toEqual([5]);
  using message = new Message('signal');
  expect(message.append('v', five).signature).toBe('v');
  await expect(thing.methods.Echo(Object.assign(five, { signature: 'uu' }))).rejects.toThrow(
    'a single complete type',
  );
});

test("another copy's UnixFd is sent, and checked", async () => {
  const { server, proxy } = await setUp();
  const [one, other] = theirs.UnixFd.pair();
  mock(server, PATH, Thing, { methods: { Pass: (received) => (received.close(), other) } });
  const { Pass } = proxy(Thing).methods;
  using back = await Pass(one);
  expect(fstatSync(back.fd).ino).toBe(fstatSync(other.fd).ino);
  one.close();
  await expect(Pass(one)).rejects.toMatchObject({ code: 'ERR_DBUS_EMPTY_HANDLE' });
  Object.defineProperty(other, 'fd', { value: -1, configurable: true });
  await expect(Pass(other)).rejects.toThrow('as the fd of the UnixFd, got -1');
  Reflect.deleteProperty(other, 'fd');
  other.close();
});

test("another copy's DBusError reaches the caller, if it is sound", async () => {
  const { server, proxy, errors } = await setUp();
  let thrown = new theirs.DBusError(NO, 'Not now');
  const refuse = () => {
    throw thrown;
  };
  const methods = { Echo: refuse, Pass: refuse, Run: refuse };
  mock(server, PATH, Thing, { methods, getters: { Any: refuse } });
  mock(server, '/guarded', Thing, { authorize: refuse });
  const accessors = { getters: { Any: refuse }, setters: { Any: refuse } };
  server.exportSubtree('/tree', Thing, { find: refuse, methods, ...accessors });
  const refusal = { errorName: NO, message: 'Not now' };
  for (const path of [PATH, '/guarded', '/tree/a']) {
    await expect(proxy(Thing, path).methods.Run()).rejects.toMatchObject(refusal);
    await expect(proxy(Thing, path).get('Any')).rejects.toMatchObject(refusal);
  }
  expect(errors).toEqual([]);
  for (thrown of [refusal, Object.assign(thrown, { errorName: undefined })]) {
    await expect(proxy(Thing).methods.Run()).rejects.toMatchObject(standard('Failed'));
    expect(errors.pop().error).toBe(thrown);
  }
});
