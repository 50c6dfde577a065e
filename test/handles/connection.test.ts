import { Connection, Message } from 'libdbus';
import { describe, expect, it } from 'vitest';
import { privateBus, RawPeer, waitFor } from '../harness/index.js';
import {
  daemonCall,
  failure,
  kept,
  misuse,
  open,
  openToRawPeer,
  range,
  rawSignal,
  record,
  roundTrip,
  testCall,
  testSignal,
} from '../harness/connections.js';

const bus = await privateBus();
const MIB = 1024 * 1024;
// More than the socket's send buffer takes.
const LARGE = 4 * MIB;
const large = (message = testSignal()) => message.append('s', 'x'.repeat(LARGE));

it('describes itself and the other end', async () => {
  expect(await open(bus)).toMatchObject({
    address: bus.address,
    uniqueName: expect.stringMatching(/^:1\.\d+$/),
    isConnected: true,
    isAuthenticated: true,
    isAnonymous: true,
    serverId: expect.stringMatching(/^[0-9a-f]{32}$/),
    unixUser: process.getuid!(),
    unixProcessId: bus.pid,
    canSendUnixFds: true,
    outgoingSize: 0,
    maxMessageSize: 128 * MIB,
    maxReceivedSize: 63 * MIB,
    keepAlive: undefined,
  });
});

it.each(['maxMessageSize', 'maxReceivedSize'])(
  'takes only a positive integer as %s',
  async (name) => {
    const connection = await open(bus);
    connection[name] = 4096;
    for (const value of [0, -1, 1.5, 2 ** 31, '1']) {
      expect(() => (connection[name] = value)).toThrow(misuse('INVALID_ARGUMENT', name));
    }
    expect(connection[name]).toBe(4096);
  },
);

it('ends when it receives a message past maxMessageSize', async () => {
  const { connection, peer } = await openToRawPeer();
  const messages = record(connection);
  connection.maxMessageSize = 1000;
  peer.send(rawSignal(0, 100));
  peer.send(rawSignal(1, 1000));
  await expect
    .poll(() => messages.map(({ member }) => member))
    .toEqual(['Changed', 'Disconnected']);
});

describe('send', () => {
  it('gives the serial that the peer sees, and a new one each time that a message is sent', async () => {
    const { connection, peer } = await openToRawPeer();
    const signal = testSignal();
    expect([connection.send(signal), connection.send(signal), signal.serial]).toEqual([1, 2, 1]);
    expect(connection.send(Object.assign(testSignal(), { serial: 1 }))).toBe(3);
    await expect.poll(() => peer.received.map(({ serial }) => serial)).toEqual([1, 2, 3]);
  });

  it.each([
    ['methodCall', 'no path and no member'],
    ['methodReturn', 'no replySerial'],
    ['error', 'no errorName and no replySerial'],
    ['signal', 'no path and no interface and no member'],
  ] as const)('refuses a blank %s, for which a bus would disconnect', async (type, text) => {
    const connection = await open(bus);
    const message = new Message(type);
    expect(() => connection.send(message)).toThrow(misuse('INVALID_STATE', text));
    const reserved = connection.preallocateSend();
    expect(() => connection.sendPreallocated(reserved, message)).toThrow(text);
    expect(message.isLocked).toBe(false);
    await roundTrip(connection);
  });

  it('refuses a message past maxSendSize', async () => {
    const connection = await open(bus, { maxSendSize: MIB });
    expect(() => connection.send(large())).toThrow(misuse('TOO_LARGE', 'maxSendSize'));
    await roundTrip(connection);
  });

  it('refuses to queue more than maxQueuedBytes, until the queue has drained', async () => {
    const { connection, peer } = await openToRawPeer({ maxQueuedBytes: 1.5 * LARGE });
    peer.stopReading();
    connection.send(large());
    const full = failure('LimitsExceeded', 'maxQueuedBytes');
    expect(() => connection.send(large())).toThrow(full);
    await expect(connection.sendWithReply(large(testCall()))).rejects.toEqual(full);
    peer.resumeReading();
    await connection.flush();
    expect(connection.send(large())).toBe(2);
  });
});

describe('a preallocated send', () => {
  it('is good for one message on its own connection', async () => {
    const { connection, peer } = await openToRawPeer();
    const other = await open(bus);
    const [used, closed] = [connection.preallocateSend(), connection.preallocateSend()];
    expect(() => other.sendPreallocated(used, testSignal())).toThrow(misuse('INVALID_STATE'));
    closed.close();
    const serial = connection.sendPreallocated(used, testSignal());
    for (const reserved of [used, closed, undefined]) {
      expect(() => connection.sendPreallocated(reserved, testSignal())).toThrow(
        misuse('INVALID_STATE'),
      );
    }
    used.close();
    expect(await peer.next()).toMatchObject({ serial, member: 'Changed' });
  });

  it('is one of at most 4,096, which may outlive the connection', async () => {
    const connection = await open(bus);
    const messages = record(connection);
    const all = range(4096).map(() => connection.preallocateSend());
    expect(() => connection.preallocateSend()).toThrow(failure('LimitsExceeded'));
    connection.close();
    await waitFor(() => messages.at(-1)?.member === 'Disconnected');
    expect(() => connection.sendPreallocated(all[0], testSignal())).toThrow(
      failure('Disconnected'),
    );
    for (const reserved of all) reserved.close();
  });
});

describe('flush', () => {
  async function stuck(options?) {
    const { connection, peer } = await openToRawPeer(options);
    peer.stopReading();
    connection.send(large());
    expect(connection.outgoingSize).toBeGreaterThan(LARGE);
    return { connection, peer };
  }

  it.each([true, false])(
    'resolves once all is written, with autoDispatch %s',
    async (autoDispatch) => {
      const { connection, peer } = await stuck({ autoDispatch });
      const flushed = connection.flush();
      peer.resumeReading();
      await flushed;
      expect(connection.outgoingSize).toBe(0);
      connection.close();
      await waitFor(() => peer.received.length === 1);
    },
  );

  it('gives up at its deadline or when aborted, and leaves the queue', async () => {
    const { connection } = await stuck();
    await expect(connection.flush({ timeout: 10 })).rejects.toEqual(failure('Timeout', 'unsent'));
    expect(() => connection.flushSync({ timeout: 10 })).toThrow(failure('Timeout', 'unsent'));
    const controller = new AbortController();
    const flushed = connection.flush({ signal: controller.signal });
    controller.abort('enough');
    await expect(flushed).rejects.toBe('enough');
    expect(connection.outgoingSize).toBeGreaterThan(LARGE);
  });

  it.each(['connection', 'peer'])('rejects when the %s closes first', async (side) => {
    const ends = await stuck();
    const flushed = ends.connection.flush();
    ends[side].close();
    await expect(flushed).rejects.toEqual(failure('Disconnected'));
  });

  it('rejects for a message that was dropped before Disconnected was dispatched', async () => {
    const { connection, peer } = await openToRawPeer({ autoDispatch: false });
    peer.close();
    while (connection.readWrite());
    connection.send(testSignal());
    await expect(connection.flush()).rejects.toEqual(failure('Disconnected'));
    expect(() => connection.flushSync()).toThrow(failure('Disconnected'));
  });

  it('has a blocking form', async () => {
    const connection = await open(bus);
    for (const _ of range(2)) connection.send(large());
    connection.flushSync();
    expect(connection.outgoingSize).toBe(0);
  });
});

describe('a shared connection', () => {
  const shared = { shared: true };

  it('is one for each address, however and whenever it is opened', async () => {
    const own = await privateBus();
    const racing = [
      open(own, shared),
      open(own, shared),
      kept(Connection.openSync(own.address, shared)),
    ];
    const handles = [...(await Promise.all(racing)), await open(own, shared)];
    expect(new Set(handles.map(({ uniqueName }) => uniqueName)).size).toBe(1);
    expect((await open(own)).uniqueName).not.toBe(handles[0].uniqueName);
    handles[0].setData('slot', 1);
    expect(handles[3].getData('slot')).toBe(1);
    expect((await open(bus, shared)).getData('slot')).toBeUndefined();
  });

  it('refuses close, and outlives its handles', async () => {
    const first = await open(bus, shared);
    const { uniqueName } = first;
    expect(() => first.close()).toThrow(misuse('INVALID_STATE', 'shared'));
    first.unref();
    globalThis.gc!();
    const second = await open(bus, shared);
    expect((await second.sendWithReply(daemonCall())).destination).toBe(uniqueName);
  });

  it('is replaced once it has ended', async () => {
    const own = await privateBus();
    const first = await open(own, shared);
    await own.stop();
    await waitFor(() => !first.isConnected);
    await expect(open(own, shared)).rejects.toEqual(failure('FileNotFound'));
    await roundTrip(await open(await privateBus({ address: own.address }), shared));
  });

  it('still opens for the others when one caller aborts', async () => {
    const own = await privateBus();
    const controller = new AbortController();
    const aborted = open(own, { ...shared, signal: controller.signal });
    const patient = open(own, shared);
    controller.abort('enough');
    await expect(aborted).rejects.toBe('enough');
    await roundTrip(await patient);
  });

  it("is waited for only as long as each caller's own timeout", async () => {
    const silent = await RawPeer.listen();
    const patient = open(silent, { ...shared, timeout: Infinity }).catch((error) => error);
    await expect(open(silent, { ...shared, timeout: 10 })).rejects.toEqual(
      failure('NoReply', '10 ms'),
    );
    (await silent.accept()).close();
    expect(await patient).toEqual(failure('AuthFailed'));
  });
});
