const assert = require('node:assert/strict');
const { connect, Connection, Message, monitor } = require('libdbus');
const { NAME, serve, SIGNAL, standard, Tour, until } = require('./helpers.cjs');

// The timer does not hold the process, so it fires only if the handle does.
const holds = (open) => async () => {
  const handle = await open(await connect('session'));
  await new Promise((resolve) => setTimeout(resolve, 100).unref());
  await handle.close();
};

module.exports = {
  'a subscription holds the process': holds((bus) => bus.subscribe({ interface: NAME }, () => {})),
  'an export holds the process': holds(serve),
  'a name holds the process': holds((bus) => bus.requestName(NAME)),
  'a monitor holds the process': holds(() => monitor('session')),
  'keepAlive: true holds the process': holds(() => connect('session', { keepAlive: true })),

  async 'a call holds the process until it times out'() {
    const server = await connect('session', { keepAlive: false });
    serve(server);
    const tour = (await connect('session')).proxy(Tour, server.uniqueName, '/');
    await assert.rejects(tour.with({ timeout: 100 }).methods.Stall(), standard('NoReply'));
  },

  async 'unsent data holds the process'() {
    const connection = await Connection.open('session');
    connection.send(Message.signal('/', NAME, 'Tick').append('ay', Buffer.alloc(8e6)));
    assert.notEqual(connection.outgoingSize, 0);
    process.on('exit', () => assert.equal(connection.outgoingSize, 0));
  },

  async 'an idle bus does not hold the process'() {
    await (await connect('session', { reconnect: true })).daemon.methods.GetId();
  },

  async 'process.exit in a listener ends the process'() {
    const bus = await connect('session');
    await bus.subscribe({ interface: NAME }, () => process.exit(0));
    bus.emitSignal(SIGNAL);
  },

  async 'a forgotten connection is collected, and leaves the bus'() {
    const bus = await connect('session');
    const forget = async () => (await Connection.open('session')).uniqueName;
    const names = await Promise.all(Array.from({ length: 10 }, forget));
    // Bun's collector takes a stale pointer on the stack for a reference, so some may stay.
    await until(async () => {
      globalThis.gc();
      const present = await bus.daemon.methods.ListNames();
      return names.filter((name) => present.includes(name)).length < 5;
    });
  },
};
