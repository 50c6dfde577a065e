const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');
const { once } = require('node:events');
const { connect, Connection, DBusError, Message, monitor, Variant } = require('libdbus');
const { deferred, NAME, SIGNAL, standard, withService } = require('./helpers.cjs');

const getId = () =>
  Message.methodCall('org.freedesktop.DBus', '/', 'org.freedesktop.DBus', 'GetId');

module.exports = {
  'values of every type come back unchanged': () =>
    withService(async ({ tour }) => {
      let deep = new Variant('y', 1);
      for (let depth = 0; depth < 30; depth++) deep = new Variant('v', deep);
      for (const value of [
        new Variant('(ybnqiuxtd)', [1, true, -2, 3, -4, 5, -(2n ** 63n), 2n ** 64n - 1n, 0.1]),
        new Variant('(sog)', ['﻿é😀', '/a', 'a{sv}']),
        new Variant('a{sas}', { key: ['a', ''] }),
        new Variant('ay', Buffer.from('bytes')),
        deep,
      ]) {
        assert.deepEqual(await tour.methods.Echo(value), value);
      }
    }),

  'a message larger than the socket holds arrives': () =>
    withService(async ({ tour }) => {
      const bytes = Buffer.alloc(8e6, 'libdbus');
      assert.ok(bytes.equals((await tour.methods.Echo(new Variant('ay', bytes))).value));
    }),

  'a thousand calls at once are answered in order': () =>
    withService(async ({ tour }) => {
      const numbers = Array.from({ length: 1000 }, (_, index) => index);
      const answers = [];
      const ask = async (n) => answers.push((await tour.methods.Echo(new Variant('u', n))).value);
      await Promise.all(numbers.map(ask));
      assert.deepEqual(answers, numbers);
    }),

  'a call fails, times out and is aborted': () =>
    withService(async ({ server, tour }) => {
      server.on('handlerError', () => {});
      await assert.rejects(tour.methods.Fail(), DBusError);
      await assert.rejects(tour.with({ timeout: 20 }).methods.Stall(), standard('NoReply'));
      const controller = new AbortController();
      const call = tour.with({ signal: controller.signal }).methods.Stall();
      controller.abort();
      await assert.rejects(call, { name: 'AbortError' });
    }),

  'a live view follows its service': () =>
    withService(async ({ service, tour }) => {
      const changed = deferred();
      const live = await tour.watch(changed.resolve);
      service.set('Level', 3);
      await changed.promise;
      assert.equal(live.values.Level, 3);
    }),

  'a listener runs in the async context in which it subscribed': () =>
    withService(async ({ service, tour }) => {
      const storage = new AsyncLocalStorage();
      const heard = deferred();
      await storage.run('subscriber', () =>
        tour.on('Tick', () => heard.resolve(storage.getStore())),
      );
      storage.run('sender', () => service.emit('Tick'));
      assert.equal(await heard.promise, 'subscriber');
    }),

  'a listener that throws is reported, and the bus goes on': () =>
    withService(async ({ client, service, tour }) => {
      await tour.on('Tick', () => assert.fail('planned'));
      service.emit('Tick');
      assert.equal((await once(client, 'handlerError'))[0].message, 'planned');
      assert.equal(await tour.get('Level'), 0);
    }),

  async 'a monitor sees a signal'() {
    const bus = await connect('session');
    const messages = await monitor('session');
    bus.emitSignal(SIGNAL);
    for await (const message of messages) if (message.interface === NAME) return;
    assert.fail('the monitor ended');
  },

  async 'the blocking calls work'() {
    const connection = Connection.openSync('session', { autoDispatch: false });
    const [id] = connection.sendWithReplyAndBlock(getId()).read();
    assert.match(id, /^[0-9a-f]{32}$/);
    assert.deepEqual((await connection.sendWithReply(getId())).read(), [id]);
  },

  async 'bad input is refused'() {
    await assert.rejects(connect('unix:path=/nonexistent/bus'), standard('FileNotFound'));
    await assert.rejects(connect('nonsense'), standard('BadAddress'));
    assert.throws(() => Message.demarshal(Buffer.alloc(64, 1)), TypeError);
    assert.throws(() => getId().append('y', 256), RangeError);
  },
};
