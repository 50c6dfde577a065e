// What has arrived counts, however it got here and however late this thread looks.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { connect, Connection, listen, Message } from 'libdbus';
import { describe, expect, it } from 'vitest';
import { channelOf } from '../../lib/handles/connection-state.js';
import {
  DAEMON,
  daemonCall,
  failure,
  open,
  openToRawPeer,
  range,
  scratchDescriptor,
  testCall,
  testSignal,
} from '../harness/connections.js';
import { cleanUp, privateBus, start, temporaryFolder, waitFor } from '../harness/index.js';

const daemon = await privateBus();
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Blocks, with nothing read, until the daemon has answered and the timeout has passed. */
function blockPast(timeout) {
  using other = Connection.openSync(daemon.address);
  other.sendWithReplyAndBlock(daemonCall());
  block(timeout + 10);
}

describe('a reply that came in time beats its timeout, while the thread was busy', () => {
  it('for block()', async () => {
    const pending = (await open(daemon, { autoDispatch: false })).sendWithReply(daemonCall(), 20);
    blockPast(20);
    pending.block();
    expect(pending.stealReply().type).toBe('methodReturn');
  });

  it('for an awaited PendingCall', async () => {
    const pending = (await open(daemon)).sendWithReply(daemonCall(), 20);
    blockPast(20);
    expect((await pending).type).toBe('methodReturn');
  });

  it('for a call of a Bus', async () => {
    await using bus = await connect(daemon.address);
    const call = bus.daemon.with({ timeout: 20 }).methods.GetId();
    blockPast(20);
    expect(await call).toMatch(/^[0-9a-f]{32}$/);
  });
});

it('gives Disconnected, not NoReply, if the bus was lost before the timeout was looked at', async () => {
  const doomed = await privateBus();
  await using bus = await connect(doomed.address);
  process.kill(doomed.pid, 'SIGSTOP');
  const call = bus.daemon.with({ timeout: 20 }).methods.GetId();
  process.kill(doomed.pid, 'SIGKILL');
  block(200);
  await expect(call).rejects.toEqual(failure('Disconnected'));
});

it("takes the replies that Flatpak's proxy makes up, which have no sender", async () => {
  const socket = join(temporaryFolder(), 'proxy');
  start('xdg-dbus-proxy', [daemon.address, socket, '--filter']);
  await waitFor(() => existsSync(socket));
  await using outside = await connect(daemon.address);
  await using app = await waitFor(() => connect(`unix:path=${socket}`).catch(() => undefined));
  const { methods } = app.daemon.with({ timeout: Infinity });
  expect(await methods.NameHasOwner('com.example.Hidden')).toBe(false);
  const hidden = { destination: outside.uniqueName, path: '/', member: 'Ask', timeout: Infinity };
  await expect(app.call(hidden)).rejects.toMatchObject({
    errorName: expect.stringMatching(/ServiceUnknown|NameHasNoOwner/),
  });
});

it('passes over the serial of a call that still waits, when serials wrap', async () => {
  const { connection, peer } = await openToRawPeer();
  const waiting = connection.sendWithReply(testCall(), Infinity);
  const first = await peer.next();
  channelOf(connection).calls.lastSerial = 2 ** 32 - 2;
  const serials = range(3).map(() => connection.send(testSignal()));
  expect([first.serial, ...serials]).toEqual([1, 2 ** 32 - 1, 2, 3]);
  peer.reply(first, { signature: 's', body: ['still here'] });
  expect((await waiting).read('s')).toEqual(['still here']);
});

it("delivers a descriptor in a peer's very first message", async () => {
  const server = await listen(`unix:path=${temporaryFolder()}/socket`, ({ connection }) => {
    connection.addFilter(
      (call) => call.member === 'Ask' && connection.send(Message.methodReturn(call)) > 0,
    );
  });
  cleanUp(() => server.close());
  const fd = scratchDescriptor();
  for (let round = 0; round < 5; round++) {
    const connection = await open(server, { peer: true });
    expect((await connection.sendWithReply(testCall().append('h', fd))).type).toBe('methodReturn');
  }
});

it('lets the options of bus.call win over the keys of the call', async () => {
  await using bus = await connect(daemon.address);
  const call = { destination: DAEMON, path: '/', interface: DAEMON, member: 'GetId' };
  const aborted = AbortSignal.abort('enough');
  await expect(bus.call(call, { signal: aborted })).rejects.toBe('enough');
  await expect(bus.callMessage(call, { signal: aborted })).rejects.toBe('enough');
  expect(await bus.call({ ...call, noReply: true }, { noReply: false })).toHaveLength(32);
  expect(await Promise.all([call, call].map(bus.call, bus))).toHaveLength(2);
  await expect(bus.call(call, 500)).rejects.toThrow('expected an object');
  await expect(bus.call(call, { timout: 1 })).rejects.toThrow('unknown key "timout"');
});

it('keeps a message whole while its filter makes a blocking call', async () => {
  await using bus = await connect(daemon.address);
  const signal = { path: '/', interface: 'com.example.Test', member: 'Changed' };
  const bodies = [];
  await bus.subscribe(signal, ({ body }) => bodies.push(body));
  bus.connection.addFilter(({ member }) => {
    if (member === signal.member) bus.connection.sendWithReplyAndBlock(daemonCall());
  });
  bus.emitSignal({ ...signal, signature: 's', body: ['as it was sent'] });
  await waitFor(() => bodies.length > 0);
  expect(bodies).toEqual([['as it was sent']]);
});
