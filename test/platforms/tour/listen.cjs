const assert = require('node:assert/strict');
const { once } = require('node:events');
const { openSync, readFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { connect, listen, Variant } = require('libdbus');
const { deferred, leavesNoDescriptors, serve, standard, Tour } = require('./helpers.cjs');

const UNIX = `unix:tmpdir=${tmpdir()}`;

async function visit({ address }) {
  const bus = await connect(address, { peer: true });
  return { bus, tour: bus.proxy(Tour, null, '/') };
}

module.exports = {
  async 'a peer calls, hears a signal and passes a descriptor'() {
    let service;
    const server = await listen(UNIX, (bus) => (service = serve(bus)));
    const { tour } = await visit(server);
    const file = await tour.methods.Pass(openSync('/proc/sys/kernel/ostype', 'r'));
    assert.equal(readFileSync(file.fd, 'utf8'), 'Linux\n');
    const heard = deferred();
    await tour.on('Tick', heard.resolve);
    service.emit('Tick');
    await heard.promise;
    await server.close();
  },

  async 'a peer calls over TCP, by host name'() {
    const server = await listen('tcp:host=localhost,family=ipv4', { allowAnonymous: true }, serve);
    const { tour } = await visit(server);
    assert.equal((await tour.methods.Echo(new Variant('s', 'far'))).value, 'far');
    await server.close();
  },

  async 'closing the server fails the calls that wait'() {
    const server = await listen(UNIX, serve);
    const { tour } = await visit(server);
    const failed = assert.rejects(tour.methods.Stall(), standard('Disconnected'));
    await tour.get('Level');
    await Promise.all([server.close(), failed]);
  },

  async 'a server holds the process'() {
    const server = await listen(UNIX, serve);
    await new Promise((resolve) => setTimeout(resolve, 100).unref());
    await server.close();
  },

  async 'peers that have left cost no descriptors'() {
    let left;
    const server = await listen(UNIX, (bus) => (serve(bus), (left = once(bus, 'close'))));
    await leavesNoDescriptors(async () => {
      const { bus, tour } = await visit(server);
      await tour.get('Level');
      await Promise.all([bus.close(), left]);
    });
    await server.close();
  },
};
