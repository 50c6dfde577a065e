// Does the work that workerData names, and posts its unique name once that is under way.
const { parentPort, workerData } = require('node:worker_threads');
const { connect, Message } = require('libdbus');
const { NAME, serve, SIGNAL } = require('./helpers.cjs');

const unanswered = (bus) => Message.methodCall(bus.uniqueName, '/', NAME, 'Stall');

const WORK = {
  idling: (bus, ready) => ready(),
  serving(bus, ready) {
    serve(bus);
    ready();
  },
  async chattering(bus, ready) {
    await bus.subscribe({ sender: bus.uniqueName }, () => bus.emitSignal(SIGNAL));
    bus.emitSignal(SIGNAL);
    ready();
  },
  blocking(bus, ready) {
    ready();
    bus.connection.sendWithReplyAndBlock(unanswered(bus), Infinity);
  },
  async spinning(bus, ready) {
    await bus.subscribe({ sender: bus.uniqueName }, () => {
      ready();
      for (;;);
    });
    bus.emitSignal(SIGNAL);
  },
  async connecting(bus, ready) {
    ready();
    for (;;) await (await connect('session')).close();
  },
  async exiting(bus, ready) {
    await bus.subscribe({ sender: bus.uniqueName }, () => process.exit(0));
    ready();
    bus.emitSignal(SIGNAL);
  },
};

connect('session').then((bus) =>
  WORK[workerData](bus, () => parentPort.postMessage(bus.uniqueName)),
);
