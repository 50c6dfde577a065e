import { describe, expect, it } from 'vitest';
import {
  countDescriptors,
  privateBus,
  RawPeer,
  runNode,
  startBlackHole,
  waitFor,
} from '../harness/index.js';
import {
  failure,
  misuse,
  open,
  openToRawPeer,
  PATH,
  pythonListener,
  range,
  rawSignal,
  record,
  testCall,
  testSignal,
} from '../harness/connections.js';

const isEnd = (message) => message?.isSignal('org.freedesktop.DBus.Local', 'Disconnected');
const ended = (messages) => waitFor(() => isEnd(messages.at(-1)));
const large = () => testSignal().append('ay', Buffer.alloc(4_000_000));

it.each(['connection', 'peer'])(
  'settles every call before Disconnected when the %s closes',
  async (side) => {
    const ends = await openToRawPeer();
    const order: string[] = [];
    ends.connection.addFilter((message) => void order.push(message.member!));
    const call = (timeout?: number) => ends.connection.sendWithReply(testCall(), timeout);
    call(Infinity).setNotify((pending) => void order.push(pending.stealReply().errorName!));
    call().then(null, (error) => order.push(error.errorName));
    ends[side].close();
    const error = 'org.freedesktop.DBus.Error.Disconnected';
    await expect.poll(() => order).toEqual([error, error, 'Disconnected']);
  },
);

it.each([true, false])(
  'fails calls at once when the daemon is killed, with autoDispatch %s',
  async (autoDispatch) => {
    const bus = await privateBus();
    await startBlackHole(bus);
    const [awaiting, blocking] = await Promise.all(range(2).map(() => open(bus, { autoDispatch })));
    const call = () => testCall('com.example.BlackHole');
    const outcome = awaiting.sendWithReply(call(), Infinity).then(null, (error) => error);
    process.kill(bus.pid, 'SIGSTOP');
    awaiting.send(large());
    process.kill(bus.pid, 'SIGKILL');
    expect(() => blocking.sendWithReplyAndBlock(call(), Infinity)).toThrow(failure('Disconnected'));
    expect(await outcome).toEqual(failure('Disconnected'));
    expect(awaiting.outgoingSize).toBe(0);
  },
);

it('gives a reply that came just before the end', async () => {
  const { connection, peer } = await openToRawPeer();
  const pending = connection.sendWithReply(testCall());
  peer.reply(await peer.next());
  peer.close();
  expect((await pending).type).toBe('methodReturn');
});

describe.each([1, 63 * 1024 * 1024])("with maxReceivedSize %i, a peer's last messages", (limit) => {
  async function leaving(options, queued: boolean) {
    const { connection, peer } = await openToRawPeer(options);
    connection.maxReceivedSize = limit;
    peer.stopReading();
    if (queued) connection.send(large());
    peer.socket.cork();
    for (const index of range(300)) peer.send(rawSignal(index, 200));
    peer.socket.uncork();
    expect(peer.socket.writableLength).toBe(0);
    peer.close();
    return connection;
  }
  const summary = (messages) => messages.map((each) => (isEnd(each) ? 'end' : each.read()[0]));

  it.each([false, true])('all come before Disconnected (writes queued: %s)', async (queued) => {
    const messages = record(await leaving({}, queued));
    await waitFor(() => messages.some(isEnd));
    expect(summary(messages)).toEqual([...range(300), 'end']);
  });

  it('can all be popped after readWrite has seen the end', async () => {
    const connection = await leaving({ autoDispatch: false }, false);
    while (connection.readWrite());
    const messages: unknown[] = [];
    for (let message; (message = connection.popMessage());) messages.push(message);
    expect(summary(messages)).toEqual([...range(300), 'end']);
    expect(connection.maxReceivedSize).toBe(limit);
  });
});

it.each([true, false])(
  'ends when a peer shuts only its input, with autoDispatch %s',
  async (autoDispatch) => {
    const signal = Object.assign(testSignal('Last'), { serial: 1 }).marshal().toString('hex');
    const listener = await pythonListener(
      1,
      '',
      [
        'client = server.accept()[0]',
        'lines = client.makefile("rb")',
        'for answer in [b"OK " + b"0" * 32, b"ERROR"]:',
        '  lines.readline()',
        '  client.sendall(answer + b"\\r\\n")',
        'lines.readline()',
        'sys.stdin.readline()',
        `client.sendall(bytes.fromhex("${signal}"))`,
        'client.shutdown(socket.SHUT_RD)',
        'print("shut")',
      ].join('\n'),
    );
    const connection = await open(listener, { peer: true, autoDispatch });
    const messages = record(connection);
    listener.program.child.stdin.write('\n');
    await listener.program.waitForOutput('shut');
    connection.send(testSignal());
    await expect(connection.flush({ timeout: 10_000 })).rejects.toEqual(failure('Disconnected'));
    while (connection.readWriteDispatch());
    expect(messages.map(({ member }) => member)).toEqual(['Last', 'Disconnected']);
  },
);

it('ends when a peer sends what is not a message', async () => {
  const { connection, peer } = await openToRawPeer();
  const messages = record(connection);
  peer.send(rawSignal(0));
  peer.socket.write(Buffer.alloc(64, 0xff));
  await ended(messages);
  expect(messages).toHaveLength(2);
});

it('skips an unknown header field that is too large for the heap', async () => {
  const listener = await RawPeer.listen();
  const outcome = runNode(
    `const connection = await require('libdbus').Connection.open(process.argv[1], { peer: true });
     connection.addFilter((message) => (console.log(message.member !== 'Disconnected'), process.exit()));`,
    {
      args: [listener.address],
      env: { NODE_OPTIONS: '--max-old-space-size=48' },
    },
  );
  const value = new Array(100_000).fill([[[[[[[[1]]]]]]]]);
  (await listener.accept()).send({
    ...rawSignal(0),
    fields: [[99, { signature: 'a((((((((y))))))))', value }]],
  });
  expect(await outcome).toMatchObject({ code: 0, stdout: 'true\n', stderr: '' });
});

describe('a closed connection', () => {
  async function closed() {
    const { connection } = await openToRawPeer();
    const messages = record(connection);
    const registration = connection.registerObjectPath(PATH, () => {});
    connection.close();
    await ended(messages);
    return { connection, messages, registration };
  }

  it('can be closed, asked and cleaned up again', async () => {
    const { connection, messages, registration } = await closed();
    connection.close();
    registration.close();
    Object.assign(connection, { keepAlive: true, maxMessageSize: 5, maxReceivedSize: 5 });
    expect(connection).toMatchObject({
      isConnected: false,
      isAuthenticated: true,
      unixUser: undefined,
      unixProcessId: undefined,
      outgoingSize: 0,
      dispatchStatus: 'complete',
    });
    expect([connection.readWrite(Infinity), connection.readWriteDispatch(Infinity)]).toEqual([
      false,
      false,
    ]);
    expect([connection.popMessage(), connection.borrowMessage(), connection.dispatch()]).toEqual([
      null,
      null,
      'complete',
    ]);
    expect([connection.unregisterObjectPath(PATH), connection.listRegistered('/')]).toEqual([
      false,
      [],
    ]);
    expect(messages).toHaveLength(1);
  });

  it('fails to send or take handlers, with Disconnected', async () => {
    const { connection } = await closed();
    for (const use of [
      () => connection.send(testSignal()),
      () => connection.preallocateSend(),
      () => connection.sendWithReply(testCall()),
      () => connection.sendWithReplyAndBlock(testCall()),
      () => connection.flush(),
      () => connection.flushSync(),
      () => connection.register(),
      () => connection.addFilter(() => {}),
      () => connection.registerObjectPath(PATH, () => {}),
      () => connection.registerFallback(PATH, () => {}),
    ]) {
      await expect((async () => use())(), String(use)).rejects.toEqual(failure('Disconnected'));
    }
  });

  it('leaves a Disconnected message that cannot be passed on', async () => {
    const { messages } = await closed();
    const { connection } = await openToRawPeer();
    expect(() => connection.send(messages[0].copy())).toThrow(
      misuse('INVALID_STATE', 'Disconnected'),
    );
  });
});

it('rejects the calls of a hand-driven connection whose last handle is dropped', async () => {
  const { connection } = await openToRawPeer({ autoDispatch: false });
  const pending = connection.sendWithReply(testCall(), Infinity);
  connection.unref();
  await waitFor(() => pending.completed);
  await expect(pending).rejects.toEqual(failure('Disconnected'));
});

it('gives back the descriptor of each closed connection', async () => {
  const bus = await privateBus();
  await open(bus);
  const before = countDescriptors();
  for (const _ of range(50)) (await open(bus)).close();
  expect(countDescriptors()).toBeLessThanOrEqual(before);
});

it('notices a socket error that comes while it is behind with deliveries', async () => {
  const { connection, peer } = await openToRawPeer();
  const messages = record(connection);
  connection.addFilter(() => {
    if (messages.length === 1) {
      // Closing with input unread is what makes it an error, after which libuv stops its poll.
      connection.send(testSignal());
      peer.close();
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2);
  });
  for (const index of range(8)) peer.send(rawSignal(index));
  await ended(messages);
  expect(messages).toHaveLength(9);
});
