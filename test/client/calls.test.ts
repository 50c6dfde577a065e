import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { DBusError } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { collectUntil, privateBus, RawPeer } from '../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  roundTrip,
  serveThing,
  standard,
  THING,
  Thing,
  TICK,
  trace,
} from '../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  return { daemon, bus: await open(daemon), service: await rawService(daemon) };
}
const ASK = { ...THING, member: 'Ask' };
const asked = (service) => service.next({ member: 'Ask' });

describe('results', () => {
  test('none give undefined, one gives the value and several give a tuple', async () => {
    const { bus, service } = await setUp();
    for (const [signature, body, result] of [
      ['', [], undefined],
      ['as', [['a']], ['a']],
      ['su', ['a', 1], ['a', 1]],
    ]) {
      const call = bus.call({ ...ASK, returns: signature });
      service.reply(await asked(service), { signature, body });
      expect(await call).toEqual(result);
    }
  });

  test('a reply with another signature than `returns` is an error that names both', async () => {
    const { bus, service } = await setUp();
    const call = failureOf(bus.call({ ...ASK, returns: 's' }));
    service.reply(await asked(service), { signature: 'u', body: [1] });
    expect(await call).toMatchObject(standard('InvalidSignature'));
    expect((await call).message).toMatch(/"s".*"u"/);
  });

  test('callMessage gives the sender and the signature too', async () => {
    const { bus, service } = await setUp();
    const call = bus.callMessage(ASK);
    service.reply(await asked(service), { signature: 'u', body: [1] });
    expect(await call).toEqual({ sender: service.uniqueName, signature: 'u', body: [1] });
  });
});

describe('errors', () => {
  test.each([
    ['with text', 'su', ['No luck', 7], 'No luck'],
    ['with no body', '', [], 'com.example.Error.Bad'],
    ['with a body that is not a string', 'u', [7], 'com.example.Error.Bad'],
  ])('an error %s is a DBusError with name and body', async (_, signature, body, message) => {
    const { bus, service } = await setUp();
    const call = failureOf(bus.call(ASK));
    const errorName = 'com.example.Error.Bad';
    service.reply(await asked(service), { type: 'error', errorName, signature, body });
    expect(await call).toBeInstanceOf(DBusError);
    expect(await call).toMatchObject({ errorName, body, message, call: ASK });
  });

  test('the stack reaches the line of the caller', async () => {
    const daemon = await privateBus();
    const bus = await open(daemon);
    await serveThing(daemon);
    const missing = bus.proxy(Thing, NAME, '/missing');
    const attempts = {
      call: () => bus.call(ASK),
      timeout: () => bus.call({ ...THING, member: 'Hang', timeout: 1 }),
      misuse: () => bus.call({ ...ASK, path: 'bad' }),
      method: () => missing.methods.Pair(),
      get: () => missing.get('Level'),
      set: () => missing.set('Level', 1),
      getAll: () => missing.getAll(),
      watch: () => missing.watch(),
      watchObjects: () => bus.watchObjects(NAME, '/missing'),
      discover: () => bus.discover(NAME, PATH, 'com.example.Other'),
      requestName: () => bus.requestName(NAME),
      subscribe: () => [bus.subscribe(TICK), bus.close()][0],
    };
    for (const [name, attempt] of Object.entries(attempts)) {
      async function theCaller() {
        await attempt();
      }
      expect((await failureOf(theCaller())).stack, name).toMatch(/theCaller .*calls\.test\.ts:\d+/);
    }
  });

  test('misuse rejects with a code, and never throws', async () => {
    const { bus } = await setUp();
    const wrong = [
      { timeout: -1 },
      { timeout: NaN },
      { signal: {} },
      { noReply: 1 },
      { returns: 'a' },
      { body: [1] },
      { member: undefined },
    ];
    for (const call of [undefined, null, ...wrong.map((each) => ({ ...ASK, ...each }))]) {
      expect((await failureOf(bus.call(call))).code).toMatch(/^ERR_DBUS_/);
    }
  });
});

describe('options', () => {
  test.each([
    ['noAutoStart', 2],
    ['interactive', 4],
  ])('%s sets its flag', async (option, flags) => {
    const { bus, service } = await setUp();
    const call = bus.call({ ...ASK, [option]: true, timeout: Infinity });
    const message = await asked(service);
    expect(message.flags).toBe(flags);
    service.reply(message);
    await call;
  });

  test('noReply resolves without an answer', async () => {
    const { bus, service } = await setUp();
    expect(await bus.call({ ...ASK, noReply: true })).toBeUndefined();
    expect((await asked(service)).flags).toBe(1);
  });

  test('calls time out in the order of their deadlines', async () => {
    const { bus } = await setUp();
    const order = [];
    const calls = [900, 0, 600, 300].map((timeout) =>
      failureOf(bus.call({ ...ASK, timeout })).then(() => order.push(timeout)),
    );
    await Promise.all(calls);
    expect(order).toEqual([0, 300, 600, 900]);
  });

  test('an abort rejects with its reason, and a call that is already aborted is not sent', async () => {
    const { bus, service } = await setUp();
    const controller = new AbortController();
    const call = failureOf(bus.call({ ...ASK, signal: controller.signal }));
    await asked(service);
    controller.abort('enough');
    expect(await call).toBe('enough');
    expect(await failureOf(bus.call({ ...ASK, signal: controller.signal }))).toBe('enough');
    await roundTrip(bus, service);
    expect(service.received.filter(({ member }) => member === 'Ask')).toEqual([]);
  });

  test('an abort from a trace subscriber is not missed', async () => {
    const { bus } = await setUp();
    const controller = new AbortController();
    trace(bus, 'send', () => controller.abort('traced'));
    expect(await failureOf(bus.call({ ...ASK, signal: controller.signal }))).toBe('traced');
  });

  test('a getter in the body that closes the bus makes the call reject', async () => {
    const { bus } = await setUp();
    const body = [
      {
        get key() {
          return (void bus.close(), 'value');
        },
      },
    ];
    await expect(bus.call({ ...ASK, signature: 'a{ss}', body })).rejects.toMatchObject(
      standard('Disconnected'),
    );
  });
});

describe('a reply never comes, comes late, or the service exits', () => {
  test('each settles', async () => {
    const { bus, service } = await setUp();
    await expect(bus.call({ ...ASK, timeout: 20 })).rejects.toMatchObject(standard('NoReply'));
    const next = bus.call(ASK);
    service.reply(await asked(service), { signature: 's', body: ['late'] });
    service.reply(await asked(service), { signature: 's', body: ['next'] });
    expect(await next).toBe('next');

    const last = failureOf(bus.call({ ...ASK, timeout: Infinity }));
    await asked(service);
    service.close();
    expect(await last).toMatchObject(standard('NoReply'));
  });

  test('nothing is kept', async () => {
    const { bus, service } = await setUp();
    const { signal } = new AbortController();
    const kept = [];
    const call = (timeout) => {
      const own = new AbortController().signal;
      kept.push(new WeakRef(own));
      return Promise.allSettled(
        [own, signal].map((each) => bus.call({ ...ASK, timeout, signal: each })),
      );
    };
    await call(1);
    const orphaned = call(60_000);
    await roundTrip(bus);
    service.close();
    await orphaned;
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await collectUntil(() => kept.every((each) => !each.deref()));
  });
});

describe('forged replies', () => {
  test.each([
    ['a unique name', ':1.7'],
    ['the bus', 'org.freedesktop.DBus'],
  ])('only the callee answers a call to %s', async (_, destination) => {
    // A stand-in for the daemon, since real ones differ in which forgeries they pass on.
    const listener = await RawPeer.listen();
    const opening = open(listener);
    const daemon = await listener.accept();
    const hello = await daemon.next({ member: 'Hello' });
    daemon.reply(hello, { sender: 'org.freedesktop.DBus', signature: 's', body: [':1.1'] });
    const call = (await opening).call({ ...ASK, destination });
    const message = await asked(daemon);
    const forged = { signature: 's', body: ['forged'] };
    daemon.reply(message, { ...forged, sender: ':1.66' });
    daemon.reply(message, { ...forged, sender: ':1.66', type: 'error', errorName: 'a.b' });
    daemon.reply(message, { ...forged, ...TICK, sender: destination, type: 'signal' });
    daemon.reply(message, { ...forged, ...TICK, sender: destination, type: 'method_call' });
    daemon.reply(message, { sender: destination, signature: 's', body: ['true'] });
    expect(await call).toBe('true');
  });
});

test('AsyncLocalStorage context survives a call, an error and a timeout', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  await serveThing(daemon);
  const storage = new AsyncLocalStorage();
  const calls = [{ member: 'Pair' }, { member: 'Unknown' }, { member: 'Hang', timeout: 5 }];
  const seen = calls.map((call, index) =>
    storage.run(index, async () => {
      await bus.call({ ...THING, ...call }).catch(() => {});
      return storage.getStore();
    }),
  );
  expect(await Promise.all(seen)).toEqual([0, 1, 2]);
});

describe('a slip in a call or a signal', () => {
  const refusal = (text) =>
    expect.objectContaining({ name: 'TypeError', message: expect.stringContaining(text) });

  test('is refused if it is an unknown key, and nothing is sent', async () => {
    const { bus } = await setUp();
    const sent = [];
    trace(bus, 'send', (message) => sent.push(message));
    await expect(bus.call({ ...ASK, args: [1] })).rejects.toEqual(refusal('unknown key "args"'));
    await expect(bus.callMessage({ ...ASK, timout: 1 })).rejects.toEqual(refusal('"timout"'));
    // It would have gone to everyone.
    expect(() => bus.emitSignal({ ...TICK, dest: NAME })).toThrow(refusal('unknown key "dest"'));
    expect(sent).toEqual([]);
  });

  test('is refused if a call on a bus has no destination', async () => {
    const { bus } = await setUp();
    await expect(bus.call({ ...ASK, destination: undefined })).rejects.toEqual(
      refusal('destination'),
    );
  });
});
