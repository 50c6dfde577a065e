import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Bus, connect } from 'libdbus';
import { describe, expect, test } from 'vitest';
import {
  exportThing,
  failureOf,
  NAME,
  open,
  PATH,
  standard,
  Thing,
  TICK,
} from '../harness/thing.js';
import {
  cleanUp,
  privateBus,
  RawPeer,
  runNode,
  startBlackHole,
  startNode,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';

test.each(['session', 'system', 'starter'])(
  "'%s' is found through the environment",
  async (target) => {
    const { address } = await privateBus();
    const variable =
      target === 'starter' ? 'DBUS_STARTER_ADDRESS' : `DBUS_${target.toUpperCase()}_BUS_ADDRESS`;
    const source = `const bus = await require('libdbus').connect('${target}'); console.log(bus.address, bus.uniqueName[0])`;
    expect((await runNode(source, { env: { [variable]: address } })).stdout).toBe(`${address} :\n`);
  },
);

describe('connect rejects with the cause and the address', () => {
  test('for a missing socket', async () => {
    const address = `unix:path=${temporaryFolder()}/missing`;
    const error = await failureOf(connect(address, { reconnect: true }));
    expect(error).toMatchObject(standard('FileNotFound'));
    expect(error.message).toContain(address);
  });

  test('for a daemon that refuses Hello', async () => {
    const listener = await RawPeer.listen();
    const connecting = failureOf(connect(listener.address));
    const daemon = await listener.accept();
    const { errorName } = standard('LimitsExceeded');
    const refusal = {
      type: 'error',
      sender: 'org.freedesktop.DBus',
      errorName,
      signature: 's',
      body: ['Too many'],
    };
    daemon.reply(await daemon.next({ member: 'Hello' }), refusal);
    expect(await connecting).toMatchObject({
      errorName,
      message: expect.stringContaining('Too many'),
    });
    expect((await connecting).message).toContain(listener.address);
  });

  test('for a listener that stays silent, at its deadline, while timers run', async () => {
    const { address } = await RawPeer.listen();
    let hasTimerRun = false;
    setTimeout(() => (hasTimerRun = true), 10);
    const start = performance.now();
    const error = await failureOf(connect(address, { timeout: 200 }));
    expect(performance.now() - start).toBeGreaterThanOrEqual(199);
    expect(error).toMatchObject(standard('NoReply'));
    expect(error.message).toContain(address);
    expect(hasTimerRun).toBe(true);
  });

  test('for a remapped uid, and points at the mapping', async () => {
    // This is how a daemon answers a client whose claimed uid is not the one that it sees.
    const path = join(temporaryFolder(), 'socket');
    const server = createServer((socket) =>
      socket.on('error', () => {}).on('data', () => socket.write('REJECTED EXTERNAL\r\n')),
    );
    cleanUp(() => server.close());
    await once(server.listen(path), 'listening');
    const error = await failureOf(connect(`unix:path=${path}`));
    expect(error).toMatchObject(standard('AuthFailed'));
    expect(error.message).toMatch(new RegExp(`${path}.*uid mapping`));
  });
});

test('constructing a Bus says where one comes from', () => {
  expect(() => new Bus()).toThrow(/connect\(\) or listen\(\)/);
});

test('bad options reject before anything is opened', async () => {
  const wrong = [
    { timout: 1 },
    { timeout: '1' },
    { reconnect: 1 },
    { reconnect: { minDelay: 0 } },
    { maxPendingCalls: 0 },
    { keepAlive: 1 },
    null,
  ];
  for (const options of wrong) {
    expect((await failureOf(connect('session', options))).code).toBe('ERR_DBUS_INVALID_ARGUMENT');
  }
});

test('an abort before Hello ends rejects with its reason, and the process exits', async () => {
  const listener = await RawPeer.listen();
  const program = startNode(
    `const controller = new AbortController();
     process.stdin.on('end', () => controller.abort('changed my mind')).resume();
     await require('libdbus').connect('session', { signal: controller.signal, timeout: Infinity }).catch(console.log);`,
    { bus: listener },
  );
  await (await listener.accept()).next({ member: 'Hello' });
  program.child.stdin.end();
  expect(await program.exited).toMatchObject({ code: 0, stdout: 'changed my mind\n', stderr: '' });
});

test('one process serves and calls, on two connections and on one, and closing one leaves the other', async () => {
  const daemon = await privateBus();
  const [server, client] = [await open(daemon), await open(daemon)];
  exportThing(server);
  await server.requestName(NAME);
  const add = (bus) => bus.proxy(Thing, NAME, PATH).methods.Add(1, 2);
  expect(await Promise.all([add(server), add(client)])).toEqual([3, 3]);
  await client.close();
  expect(await add(server)).toBe(3);
});

test('a worker that is terminated during a call leaves the bus, and other threads go on', async () => {
  const daemon = await privateBus();
  await startBlackHole(daemon);
  const worker = `require('libdbus').connect('session').then(async (bus) => {
    await bus.requestName('${NAME}');
    const call = bus.call({ destination: 'com.example.BlackHole', path: '/', member: 'Wait' });
    require('node:worker_threads').parentPort.postMessage('calling');
    await call;
  })`;
  const source = `
    const bus = await require('libdbus').connect('session');
    const worker = new (require('node:worker_threads').Worker)(process.argv[1], { eval: true });
    await require('node:events').once(worker, 'message');
    await bus.watchName('${NAME}', async (owner) => {
      console.log(owner ? 'owned' : 'gone');
      await (owner ? worker.terminate() : bus.close());
    });`;
  expect(await runNode(source, { bus: daemon, args: [worker] })).toMatchObject({
    code: 0,
    stdout: 'owned\ngone\n',
    stderr: '',
  });
});

test('bus.connection is the same connection, and letting go of it does not close the bus', async () => {
  const bus = await open(await privateBus());
  expect(bus.connection.uniqueName).toBe(bus.uniqueName);
  bus.connection.unref();
  expect(await bus.connection.nameHasOwner(bus.uniqueName)).toBe(true);
});

test('between peers, calls and signals need no names, and a claimed sender is not passed on', async () => {
  const listener = await RawPeer.listen();
  const opening = open(listener, { peer: true });
  const peer = await listener.accept();
  peer.reply(await peer.next({ member: 'Ping' }));
  const bus = await opening;
  using signals = await bus.subscribe(TICK);
  peer.send({ type: 'signal', ...TICK, sender: 'org.freedesktop.DBus' });
  expect((await signals.next()).value).toMatchObject({ ...TICK, sender: undefined });

  const watching = bus.proxy(Thing, null, PATH).watch();
  peer.reply(await peer.next({ member: 'GetAll' }), {
    signature: 'a{sv}',
    body: [[['Level', { signature: 'u', value: 4 }]]],
  });
  const live = await watching;
  expect([bus.uniqueName, live.owner, live.values]).toEqual(['', '', { Level: 4 }]);
  await expect(bus.requestName(NAME)).rejects.toMatchObject(standard('NotSupported'));
  peer.close();
  await waitFor(() => live.owner === null);
  expect(live.values).toEqual({});
});
