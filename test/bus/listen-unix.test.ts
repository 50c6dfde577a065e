import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { listen } from 'libdbus';
import { expect, test } from 'vitest';
import { open, pipe, standard } from '../harness/exporting.js';
import {
  cleanUp,
  collectUntil,
  RawPeer,
  runNode,
  start,
  startNode,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';
import { Host, serve, socketPath, visit } from '../harness/listening.js';

test('peers call, signal, set properties and pass descriptors, without a daemon', async () => {
  const server = await serve();
  const { bus, host, who } = await visit(server);
  expect(await who()).toMatchObject({ uid: process.getuid(), pid: process.pid });
  const [{ service }] = server.peers;

  const heard = [];
  await host.on('News', (bytes) => heard.push(String(bytes)));
  const live = await host.watch(() => {});
  service.emit('News', Buffer.from('hello'));
  await host.set('Level', 3);
  expect([heard, live.values.Level, service.get('Level')]).toEqual([['hello'], 3, 3]);

  const { writer, isEnded } = await pipe();
  await host.methods.Take(writer);
  writer.close();
  await waitFor(isEnded);
  await expect(bus.requestName('com.example.Name')).rejects.toMatchObject(standard('NotSupported'));
});

test('a server can call its client', async () => {
  const server = await serve();
  const { bus } = await visit(server);
  bus.export('/client', Host, {
    methods: { Who: () => 'client', Take() {} },
    properties: { Level: 0 },
  });
  expect(await server.peers[0].bus.proxy(Host, null, '/client').methods.Who()).toBe('client');
});

test('the address says which socket was chosen', async () => {
  const folder = temporaryFolder();
  const server = await serve({}, `unix:dir=${folder}`);
  expect(server.address).toContain(`unix:path=${folder}/`);
  expect(await (await visit(server)).who()).toMatchObject({ pid: process.pid });
});

test('closing ends every connection and removes the socket, and closing twice is harmless', async () => {
  const path = socketPath();
  const { server, peers } = await serve({}, `unix:path=${path}`);
  const closed = once((await visit(server)).bus, 'close');
  await Promise.all([server.close(), server.close()]);
  expect(await closed).toMatchObject([standard('Disconnected')]);
  expect([peers[0].isClosed, existsSync(path)]).toEqual([true, false]);
});

test.each([
  ['as a listener, which gets no options', (server) => server.close('SIGTERM')],
  ['by `await using`', (server) => server[Symbol.asyncDispose]()],
])('a server closes %s', async (_, close) => {
  const served = await serve();
  await visit(served);
  await close(served.server);
  expect(served.peers[0].isClosed).toBe(true);
});

test('a server keeps the process alive until it is closed', async () => {
  const address = `unix:path=${socketPath()}`;
  const program = startNode(`
    const server = await require('libdbus').listen('${address}', (bus) => bus.on('close', () => server.close()));
    console.log('ready');`);
  await program.waitForOutput('ready');
  await (await open({ address }, { peer: true })).close();
  expect(await program.exited).toMatchObject({ code: 0, stderr: '' });
});

test('a live socket is refused, and its server goes on', async () => {
  const address = `unix:path=${socketPath()}`;
  const server = await serve({}, address);
  await expect(serve({}, address)).rejects.toMatchObject(standard('AddressInUse'));
  const other = await runNode(
    `await require('libdbus').listen('${address}', () => {}).catch((error) => console.log(error.errorName));`,
  );
  expect(other.stdout).toContain('AddressInUse');
  expect(await (await visit(server)).who()).toMatchObject({ pid: process.pid });
});

test('of two servers that start at once on one path, one is refused', async () => {
  const address = `unix:path=${socketPath()}`;
  const outcomes = await Promise.allSettled([serve({}, address), serve({}, address)]);
  expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
});

test('a live datagram socket is refused too', async () => {
  const path = socketPath();
  const bind = `import socket, sys; s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind(sys.argv[1]); input()`;
  await start('/usr/bin/python3', ['-c', bind, path]).waitFor(() => existsSync(path));
  await expect(serve({}, `unix:path=${path}`)).rejects.toMatchObject(standard('AddressInUse'));
});

test('the socket of a dead server is replaced, and an ordinary file is not', async () => {
  const [dead, file] = [socketPath(), socketPath()];
  await runNode(
    `await require('libdbus').listen('unix:path=${dead}', () => {}); process.kill(process.pid, 'SIGKILL');`,
  );
  expect(existsSync(dead)).toBe(true);
  await visit(await serve({}, `unix:path=${dead}`));

  writeFileSync(file, 'precious');
  await expect(serve({}, `unix:path=${file}`)).rejects.toThrow(/Cannot listen on/);
  expect(readFileSync(file, 'utf8')).toBe('precious');
});

test('a peer whose onPeer fails is dropped, with a warning', async () => {
  const server = await listen(`unix:path=${socketPath()}`, () => Promise.reject(new Error('oops')));
  cleanUp(() => server.close());
  const warned = once(process, 'warning');
  const peer = await RawPeer.connect(server, { hello: false });
  await waitFor(() => peer.socket.closed);
  expect((await warned)[0].detail).toContain('oops');
});

test('bad addresses and options are refused by name', async () => {
  const address = `unix:path=${socketPath()}`;
  for (const bad of ['nonce-tcp:host=127.0.0.1', `${address};${address}`, 'nonsense']) {
    await expect(serve({}, bad)).rejects.toMatchObject(standard('BadAddress'));
  }
  await expect(serve({ allowUsers: [-1] })).rejects.toThrow(/allowUsers\[0\]/);
  await expect(serve({ allowUser: [0] })).rejects.toThrow(/unknown key "allowUser"/);
  await expect(listen(address, {})).rejects.toThrow(/onPeer/);
});

test('the server keeps nothing of a peer that has left', async () => {
  let accepted: WeakRef<object>;
  const server = await listen(`unix:path=${socketPath()}`, (bus) => (accepted = new WeakRef(bus)));
  cleanUp(() => server.close());
  await (await visit(server)).bus.close();
  expect(await collectUntil(() => accepted.deref() === undefined)).toBe(true);
});
