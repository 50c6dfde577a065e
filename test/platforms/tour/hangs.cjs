// Each waits in silence: no timer and no further traffic makes up for a lost wake-up.
const assert = require('node:assert/strict');
const { once } = require('node:events');
const { mkdtempSync, rmSync } = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { connect, Variant } = require('libdbus');
const { startBus } = require('libdbus/testing');
const {
  block,
  deferred,
  NAME,
  pause,
  SIGNAL,
  standard,
  until,
  withService,
} = require('./helpers.cjs');

/** Has a batch of replies (R) and signals (S) read in one go, and disturbs each message in turn. */
async function disturbBatches(disturb) {
  for (const shape of ['RS', 'SR', 'RSR', 'SS']) {
    for (let at = 0; at < shape.length; at++) {
      const bus = await connect('session');
      const delivered = deferred();
      let seen = 0;
      const step = () => {
        if (seen++ === at) disturb(bus);
        if (seen === shape.length) delivered.resolve();
      };
      await bus.subscribe({ interface: NAME }, step);
      for (const kind of shape) {
        if (kind === 'S') bus.emitSignal(SIGNAL);
        else bus.daemon.with({ timeout: Infinity }).methods.GetId().then(step);
      }
      block(30);
      await delivered.promise;
      await bus.close();
    }
  }
}

/** The runtime may still be compiling at first, but a busy loop never lets this end. */
const quietSpell = () =>
  until(async () => {
    const before = process.cpuUsage();
    await pause(100);
    const { user, system } = process.cpuUsage(before);
    return user + system < 5000;
  });

module.exports = {
  'a batch is delivered though a listener sends in its midst': () =>
    disturbBatches((bus) => bus.emitSignal({ ...SIGNAL, interface: 'com.example.Other' })),

  'a batch is delivered though a tick throws in its midst'() {
    process.on('uncaughtException', (error) => assert.equal(error.message, 'planned'));
    return disturbBatches(() => process.nextTick(assert.fail, 'planned'));
  },

  async 'a send to a daemon that has just died ends the connection'() {
    const daemon = await startBus();
    const bus = await connect(daemon.address);
    await bus.subscribe({ interface: NAME }, () => {
      process.kill(daemon.pid, 'SIGKILL');
      block(30);
      bus.emitSignal(SIGNAL);
    });
    bus.emitSignal(SIGNAL);
    assert.equal((await once(bus, 'close'))[0].errorName, standard('Disconnected').errorName);
    await daemon.stop();
  },

  async 'the death of the daemon fails the calls that wait'() {
    const daemon = await startBus();
    await withService(async ({ tour }) => {
      const call = tour.with({ timeout: Infinity }).methods.Stall();
      await tour.get('Level');
      process.kill(daemon.pid, 'SIGKILL');
      await assert.rejects(call, standard('Disconnected'));
    }, daemon.address);
    await daemon.stop();
  },

  async 'waiting costs no processor time, before and after the daemon dies'() {
    const daemon = await startBus();
    const bus = await connect(daemon.address, { keepAlive: true });
    await quietSpell();
    await Promise.all([once(bus, 'close'), daemon.stop()]);
    await quietSpell();
  },

  async 'a flush ends though the queue fills and empties between two wake-ups'() {
    const bus = await connect('session');
    const flushed = deferred();
    const large = { ...SIGNAL, member: 'Large', signature: 'ay', body: [Buffer.alloc(50_000)] };
    await bus.subscribe({ member: SIGNAL.member }, () => {
      while (bus.connection.outgoingSize === 0) bus.emitSignal(large);
      flushed.resolve(bus.flush());
      block(100);
    });
    bus.emitSignal(SIGNAL);
    await flushed.promise;
    await bus.close();
  },

  'code that awaits a reply runs before the signal behind it': () =>
    withService(async ({ client }) => {
      const [order, heard] = [[], deferred()];
      await client.subscribe({ interface: NAME }, () => heard.resolve(order.push('signal')));
      const call = (async () => order.push(typeof (await client.daemon.methods.GetId())))();
      client.emitSignal(SIGNAL);
      block(30);
      await Promise.all([call, heard.promise]);
      assert.deepEqual(order, ['string', 'signal']);
    }),

  'endless traffic leaves timers their turn': () =>
    withService(async ({ tour }) => {
      let isDue = false;
      setTimeout(() => (isDue = true), 50);
      const chatter = async () => {
        while (!isDue) await tour.methods.Echo(new Variant('u', 1));
      };
      await Promise.all(Array.from({ length: 50 }, chatter));
    }),

  'a long queue of slow signals leaves timers their turn': () =>
    withService(async ({ server, client }) => {
      let heard = 0;
      await client.subscribe(SIGNAL, () => (heard++, block(1)));
      for (let sent = 0; sent < 2000; sent++) server.emitSignal(SIGNAL);
      for (let turns = 0, before = 0; turns < 100; turns++, before = heard) {
        await pause(0);
        assert.ok(heard - before < 20, `${heard - before} signals came before a timer`);
      }
    }),

  async 'a name is back after the daemon has restarted'() {
    const folder = mkdtempSync(`${tmpdir()}/libdbus-`);
    const address = `unix:path=${folder}/bus`;
    const first = await startBus({ address });
    const bus = await connect(address, { reconnect: { minDelay: 5, maxDelay: 20 } });
    await bus.requestName(NAME);
    await Promise.all([once(bus, 'disconnect'), first.stop()]);
    const [, second] = await Promise.all([once(bus, 'reconnect'), startBus({ address })]);
    assert.equal(await bus.daemon.methods.GetNameOwner(NAME), bus.uniqueName);
    await bus.close();
    await second.stop();
    rmSync(folder, { recursive: true });
  },

  async 'connecting to a server that says nothing times out'() {
    const server = createServer((socket) => socket.on('error', () => {}).resume());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const address = `tcp:host=127.0.0.1,port=${server.address().port}`;
    await assert.rejects(connect(address, { timeout: 50 }), standard('NoReply'));
    server.close();
  },
};
