// Each part of the package, as a user's tests would use it. The runners load this file in their own
// way, and may have replaced every timer: so it waits only on what the package gives.
'use strict';
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { openSync } = require('node:fs');
const dbus = require('libdbus');
const { mock, startBus } = require('libdbus/testing');

const { connect, Connection, DBusError, Message, UnixFd, Variant } = dbus;
const NAME = 'com.example.Thing';
const PATH = '/thing';
const Thing = dbus.defineInterface(NAME, {
  methods: { Echo: { in: 'v', out: 'v' }, Who: { in: 's', out: 's' }, Never: {}, Fail: {} },
  signals: { Tick: { args: 'u' } },
  properties: { Level: { type: 'u', access: 'readwrite' } },
});

const failsWith = (work, kind) =>
  assert.rejects(work, (error) => {
    assert.ok(error instanceof DBusError && error instanceof Error, error);
    assert.equal(error.errorName, `org.freedesktop.DBus.Error.${kind}`);
    return true;
  });

const STEPS = {
  async 'values of each kind'({ thing }) {
    const echo = async (signature, value) =>
      (await thing.methods.Echo(new Variant(signature, value))).value;
    const record = ['text', 2n ** 60n, [1.5], { key: new Variant('b', true) }];
    assert.deepEqual(await echo('(stada{sv})', record), record);
    assert.deepEqual(await echo('a{us}', new Map([[1, 'one']])), new Map([[1, 'one']]));
    assert.deepEqual(await echo('ai', Int32Array.of(1, -2)), [1, -2]);
    for (const bytes of [Buffer.alloc(3, 7), new Uint8Array(100_000).fill(7)]) {
      assert.deepEqual(await echo('ay', bytes), Buffer.from(bytes));
    }
    const mine = new UnixFd(openSync('/dev/null', 'r'));
    const theirs = await echo('h', mine);
    assert.ok(theirs instanceof UnixFd);
    for (const each of [mine, theirs]) each.close();
  },

  async 'errors of this realm'({ thing, daemon }) {
    await failsWith(thing.methods.Fail(), 'AccessDenied');
    await failsWith(connect(`${daemon.address}-missing`), 'FileNotFound');
    await failsWith(
      dbus.listen(`${daemon.address}-missing/socket`, () => {}),
      'FileNotFound',
    );
    await assert.rejects(thing.methods.Echo(new Variant('h', 2 ** 30)), TypeError);
    await assert.rejects(thing.methods.Who(1), TypeError);
    assert.throws(() => Message.demarshal(Buffer.alloc(16)), Error);
  },

  async 'timeouts and aborts'({ thing }) {
    await failsWith(thing.with({ timeout: 5 }).methods.Never(), 'NoReply');
    const controller = new AbortController();
    const call = thing.with({ signal: controller.signal }).methods.Never();
    controller.abort();
    await assert.rejects(call, { name: 'AbortError' });
  },

  async 'signals, properties and live views'({ client, thing, service }) {
    const ticks = await thing.on('Tick');
    const live = await thing.watch();
    const objects = await client.watchObjects(NAME, '/');
    service.emit('Tick', 1);
    assert.deepEqual((await ticks[Symbol.asyncIterator]().next()).value, [1]);
    service.set('Level', 2);
    await live.until((values) => values.Level === 2);
    await thing.set('Level', 3);
    await live.until((values) => values.Level === 3);
    assert.equal(objects.get(PATH, Thing).Level, 3);
    await failsWith(
      live.until(() => false, { timeout: 5 }),
      'Timeout',
    );
  },

  async introspection({ client }) {
    const found = await client.discover(NAME, PATH, NAME);
    assert.equal(await found.get('Level'), 0);
  },

  async 'a reconnect'({ daemon }) {
    const bus = await connect(daemon.address, {
      reconnect: { minDelay: 2, maxDelay: 10 },
      keepAlive: true,
    });
    await Promise.all([once(bus, 'disconnect'), daemon.stop()]);
    const [, next] = await Promise.all([
      once(bus, 'reconnect'),
      startBus({ address: daemon.address }),
    ]);
    await bus.daemon.methods.GetId();
    await bus.close();
    await next.stop();
  },

  async 'a peer, a mock and a monitor'({ daemon, thing }) {
    const server = await dbus.listen(`${daemon.address}-peers`, (peer) => mock(peer, PATH, Thing));
    const peer = await connect(server.address, { peer: true });
    assert.equal(await peer.proxy(Thing, null, PATH).methods.Who('me'), '');
    await Promise.all([peer.close(), server.close()]);
    const monitor = await dbus.monitor(daemon.address, [{ member: 'Who' }]);
    await thing.methods.Who('watched');
    assert.deepEqual((await monitor[Symbol.asyncIterator]().next()).value.body, ['watched']);
    monitor.close();
  },

  async handles({ daemon }) {
    const connection = Connection.openSync(daemon.address);
    const call = (member) => Message.methodCall(NAME, PATH, NAME, member);
    assert.equal(connection.nameHasOwnerSync(NAME), true);
    const reply = await connection.sendWithReply(call('Who').append('s', 'me'));
    assert.deepEqual(reply.read(), ['nobody']);
    await failsWith(async () => await connection.sendWithReply(call('Never'), 5), 'NoReply');
    const cancelled = connection.sendWithReply(call('Never'));
    cancelled.cancel();
    await assert.rejects(async () => await cancelled, { name: 'AbortError' });
    connection.unref();
  },

  async 'no async context passes between callers'({ thing, storage }) {
    const callers = ['first', 'second'].map((name) =>
      storage.run(name, async () => [await thing.methods.Who(name), storage.getStore()]),
    );
    assert.deepEqual(await Promise.all(callers), [
      ['nobody', 'first'],
      ['nobody', 'second'],
    ]);
    assert.equal(await thing.methods.Who('third'), 'nobody');
  },

  async 'no async context passes between subscribers'({ client, thing, service, storage }) {
    const seen = [];
    const listener = () => {
      seen.push(storage.getStore() ?? 'nobody');
      storage.enterWith('entered');
    };
    await storage.run('first', () => thing.on('Tick', listener));
    await thing.on('Tick', listener);
    for (const count of [1, 2]) service.emit('Tick', count);
    await thing.get('Level');
    assert.deepEqual(seen.splice(0), ['first', 'nobody', 'first', 'nobody']);

    client.on('nameAcquired', listener).on('nameAcquired', listener).on('close', listener);
    for (const name of ['com.example.A', 'com.example.B']) await client.requestName(name);
    await storage.run('closer', () => client.close());
    assert.deepEqual(seen, Array(5).fill('nobody'));
  },
};

async function inScene(step) {
  const daemon = await startBus();
  const [server, client] = await Promise.all([connect(daemon.address), connect(daemon.address)]);
  const storage = new AsyncLocalStorage();
  server.exportObjectManager('/');
  const service = server.export(PATH, Thing, {
    methods: {
      Echo: (value) => value,
      Who(name) {
        const previous = storage.getStore() ?? 'nobody';
        storage.enterWith(name);
        return previous;
      },
      Never: () => new Promise(() => {}),
      Fail() {
        throw new DBusError('org.freedesktop.DBus.Error.AccessDenied', 'as asked');
      },
    },
    properties: { Level: 0 },
  });
  try {
    await server.requestName(NAME);
    await step({ daemon, client, service, storage, thing: client.proxy(Thing, NAME, PATH) });
  } finally {
    await Promise.all([server.close(), client.close()]);
    await daemon.stop();
  }
}

/** Pairs of a name and an async function. */
module.exports = Object.entries(STEPS).map(([name, step]) => [name, () => inScene(step)]);
