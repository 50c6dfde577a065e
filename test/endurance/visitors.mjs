// A server from `listen`, and peers that visit it and leave in every way they can.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { connect, listen, Message } from 'libdbus';
import { devNull, Endurance, NAME, PATH, serve, temporaryAddress } from './rig.mjs';

const descriptor = devNull();
const UNWANTED = { path: PATH, interface: NAME, member: 'Unwanted', signature: 'ahay' };
const descriptors = Array(8).fill(descriptor);
/** More than a socket takes at once. */
const bulk = Buffer.alloc(2_500_000);

const DEPARTURES = [
  (visitor) => visitor.close(),
  (_visitor, host) => host.close(),
  function withDescriptorsUnread(visitor, host) {
    for (const bus of [visitor, host]) bus.emitSignal({ ...UNWANTED, body: [descriptors, []] });
    visitor.connection.close();
  },
  function inMidMessage(visitor) {
    visitor.emitSignal({ ...UNWANTED, body: [descriptors, bulk] });
    assert.ok(visitor.connection.outgoingSize > 0);
    visitor.connection.close();
  },
  async function withCallsPending(visitor, host) {
    const call = Message.methodCall(null, PATH, NAME, 'Take').append('h', descriptor);
    const pending = host.connection.sendWithReply(call);
    const calls = [
      pending,
      ...[1, 2].map(() => host.proxy(Endurance, null, PATH).methods.Take(descriptor)),
    ];
    visitor.connection.close();
    for (const { reason } of await Promise.allSettled(calls))
      assert.match(reason.errorName, /\.Disconnected$/);
    for (const handle of [call, pending]) handle.unref();
  },
];

export async function startHost() {
  let onPeer;
  // With one place for calls, the second waits its turn.
  const server = await listen(temporaryAddress(), { maxPendingCalls: 1 }, (peer) => {
    serve(peer);
    onPeer(peer);
  });
  const path = /path=([^,]+)/.exec(server.address)[1];

  /** Resolves when both ends have emitted `close`. */
  async function visit(id) {
    // One that leaves in mid-handshake. The server is done with it before it admits the next.
    await once(createConnection(path).end('\0AUTH ').resume(), 'close');
    const accepted = new Promise((resolve) => (onPeer = resolve));
    const buses = await Promise.all([connect(server.address, { peer: true }), accepted]);
    const closed = Promise.all(buses.map((bus) => once(bus, 'close')));
    await buses[0].proxy(Endurance, null, PATH).methods.Take(descriptor);
    await DEPARTURES[id % DEPARTURES.length](...buses);
    await closed;
  }
  return { visit, close: () => server.close() };
}
