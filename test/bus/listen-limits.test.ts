import { expect, test, vi } from 'vitest';
import { standard } from '../harness/exporting.js';
import { cleanUp, RawPeer, start, waitFor } from '../harness/index.js';
import { Host, serve, silentClient, socketPath, visit } from '../harness/listening.js';

test('a client that has not authenticated by the deadline is dropped, and frees its place', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  cleanUp(() => vi.useRealTimers());
  const server = await serve({ maxConnections: 2 });
  const silent = await silentClient(server);
  const { who } = await visit(server);
  vi.advanceTimersByTime(9_999);
  await expect(visit(server)).rejects.toMatchObject(standard('AuthFailed'));
  expect(silent.closed).toBe(false);
  vi.advanceTimersByTime(1);
  await waitFor(() => silent.closed);
  await visit(server);
  expect(await who()).toMatchObject({ pid: process.pid });
});

test('connections beyond maxConnections are refused, until one leaves', async () => {
  const server = await serve({ maxConnections: 2 });
  const [first] = [await visit(server), await visit(server)];
  await expect(visit(server)).rejects.toMatchObject(standard('AuthFailed'));
  await first.bus.close();
  await waitFor(() => server.peers[0].isClosed);
  await visit(server);
  expect(server.peers).toHaveLength(3);
});

test('closing the server drops those that are still authenticating', async () => {
  const { server } = await serve({ authTimeout: Infinity });
  const silent = await silentClient(server);
  await visit(server);
  await server.close();
  await waitFor(() => silent.closed);
});

test('a uid that is not listed is refused', async () => {
  const server = await serve({ allowUsers: [process.getuid() + 1] });
  await expect(visit(server)).rejects.toMatchObject(standard('AuthFailed'));
  expect(server.peers).toEqual([]);
});

test.each([
  [false, 'REJECTED'],
  [true, 'OK'],
])(
  'with allowAnonymous %s, a client that proves nothing hears %s',
  async (allowAnonymous, answer) => {
    const socket = await silentClient(await serve({ allowAnonymous }));
    let heard = '';
    socket.on('data', (data) => (heard += data)).write('\0AUTH ANONYMOUS 6869\r\n');
    await waitFor(() => heard.endsWith('\r\n'));
    expect(heard.split(' ')[0]).toBe(answer);
  },
);

test('a peer that sends more than maxMessageSize is disconnected, and no other', async () => {
  const server = await serve({ maxMessageSize: 4096 });
  const [loud, quiet] = [await visit(server), await visit(server)];
  const call = { path: '/', member: 'Who', signature: 'ay', body: [Buffer.alloc(4096)] };
  await expect(loud.bus.call(call)).rejects.toMatchObject(standard('Disconnected'));
  expect(await quiet.host.get('Level')).toBe(0);
});

test('a peer that never reads its signals is disconnected, and emit does not throw', async () => {
  const server = await serve({ maxQueuedBytes: 1 << 20 });
  (await RawPeer.connect(server, { hello: false })).stopReading();
  const peer = await waitFor(() => server.peers[0]);
  const errors = [];
  peer.bus.on('handlerError', (error) => errors.push(error));
  const results = Array.from({ length: 100 }, () => peer.service.emit('News', Buffer.alloc(65536)));
  expect([results[0], results.at(-1)]).toEqual([true, false]);
  await waitFor(() => peer.isClosed);
  expect(errors).toMatchObject([standard('LimitsExceeded')]);
});

test('the sender that a peer claims is ignored, also for calls that requestName holds back', async () => {
  const server = await serve();
  const raw = await RawPeer.connect(server, { hello: false });
  const { bus } = await waitFor(() => server.peers[0]);
  const claimed = async () => {
    const reply = await raw.call({
      path: '/',
      interface: Host.name,
      member: 'Who',
      sender: ':1.1',
    });
    return JSON.parse(reply.body[0]).sender;
  };
  expect(await claimed()).toBeUndefined();
  bus.connection.addFilter(() => void bus.requestName('com.example.Name').catch(() => {}));
  expect(await claimed()).toBeUndefined();
});

test('a server that is out of descriptors does not spin, and accepts again when it has some', async () => {
  const address = `unix:path=${socketPath()}`;
  // A loop that spins is never idle, however busy the machine is.
  const source = `
    const fs = require('node:fs');
    const { eventLoopUtilization } = performance;
    require('libdbus').listen('${address}', () => {}).then(() => {
      const hoard = [];
      process.stdin.once('data', () => {
        const before = eventLoopUtilization();
        const timer = setInterval(() => {
          if (eventLoopUtilization(before).idle < 300) return;
          clearInterval(timer);
          console.log('rested');
          process.stdin.once('data', () => hoard.forEach((fd) => fs.closeSync(fd)));
        }, 100);
      });
      process.stdout.write('');
      try {
        for (;;) hoard.push(fs.openSync('/dev/null'));
      } catch {}
      console.log('full');
    });`;
  const program = start('prlimit', ['--nofile=64', process.execPath, '--eval', source]);
  await program.waitForOutput('full');
  const socket = await silentClient({ address });
  let heard = '';
  socket.on('data', (data) => (heard += data)).write('\0AUTH\r\n');
  program.child.stdin.write('rest\n');
  await program.waitForOutput('rested');
  expect(heard).toBe('');
  program.child.stdin.write('free\n');
  await waitFor(() => heard.includes('EXTERNAL'));
  await visit({ address });
});
