import { once } from 'node:events';
import { Connection, defineInterface, listen, Message } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { NAME, record, roundTrip, TICK, tick, trace } from '../harness/thing.js';
import {
  cleanUp,
  privateBus,
  RawPeer,
  runNode,
  startNode,
  temporaryFolder,
  waitFor,
} from '../harness/index.js';
import { gate, open, PATH, setUp, setUpPeers, standard } from '../harness/exporting.js';
import { congest, frozenBus } from '../harness/congestion.js';

const Store = defineInterface(NAME, {
  methods: { Fetch: { in: 'u', out: 'ay' } },
  properties: { State: { type: 's' } },
});
const Texts = defineInterface(NAME, { methods: { Fetch: { in: 'u', out: 's' } } });
const FETCH = { path: '/', interface: NAME, member: 'Fetch', signature: 'u' };

/** A server with one client that does only what the test tells it to. */
async function setUpRawClient(options?) {
  const accepted = gate<any>();
  const listener = await listen(`unix:path=${temporaryFolder()}/socket`, options, accepted.release);
  cleanUp(() => listener.close({ timeout: 0 }));
  const client = await RawPeer.connect(listener, { hello: false });
  const server = await accepted.promise;
  return { listener, client, server, closed: once(server, 'close') };
}

/** `stopReading` still lets Node fill its own buffer. */
const freeze = (client) => client.socket._handle.readStop();

describe('close', () => {
  test('asks nothing of a bus whose reply has shown that all arrived', async () => {
    const daemon = await privateBus();
    const bus = await open(daemon);
    tick(bus, 1);
    await roundTrip(bus);
    const [sent, events] = [[], record(bus, 'close')];
    trace(bus, 'send', (message) => sent.push(message));
    await bus.close({ timeout: 0 });
    expect([sent, events]).toEqual([[], [['close', undefined]]]);
  });

  test('does not take the reply to an earlier call for proof', async () => {
    const daemon = await privateBus();
    const bus = await open(daemon);
    const events = record(bus, 'close');
    const earlier = roundTrip(bus);
    // Its reply is then there, and not yet delivered.
    bus.connection.nameHasOwnerSync(NAME);
    process.kill(daemon.pid, 'SIGSTOP');
    cleanUp(() => process.kill(daemon.pid, 'SIGCONT'));
    tick(bus, 1);
    await earlier;
    await bus.close({ timeout: 50 });
    expect(events).toMatchObject([['close', standard('Timeout')]]);
    expect(events[0][1].message).toMatch(/may not have arrived: it did not confirm/);
  });

  test('says so if the bus dies before it has confirmed', async () => {
    const { daemon, bus } = await frozenBus();
    const events = record(bus, 'close');
    tick(bus, 1);
    trace(bus, 'send', () => process.kill(daemon.pid, 'SIGKILL'));
    await bus.close({ timeout: Infinity });
    expect(events).toMatchObject([['close', standard('Disconnected')]]);
    expect(events[0][1].message).toMatch(/may not have arrived: the connection ended/);
  });

  test('says so if the connection ends while a backlog waits', async () => {
    const { daemon, bus } = await frozenBus();
    const events = record(bus, 'close');
    congest(bus);
    const closing = bus.close({ timeout: Infinity });
    process.kill(daemon.pid, 'SIGKILL');
    await closing;
    expect(events).toMatchObject([['close', standard('Disconnected')]]);
    expect(events[0][1].message).toMatch(/may not have arrived: the connection ended/);
  });

  test('asks nothing of a peer that has read everything, also as that one closes', async () => {
    const { server, client } = await setUpPeers((bus) => {
      bus.export('/', Store, { methods: { Fetch: () => [] }, properties: { State: '' } });
    });
    await client.call({ ...FETCH, body: [0] });
    const events = [record(client, 'close'), record(server, 'close')];
    await Promise.all([client.close({ timeout: 0 }), server.close({ timeout: 0 })]);
    expect(events.flat()).toEqual([
      ['close', undefined],
      ['close', undefined],
    ]);
  });

  test('does not wait for its answer to a Ping to be read', async () => {
    const { client, server, closed } = await setUpRawClient();
    trace(server.connection, 'send', () => void server.close({ timeout: 0 }));
    freeze(client);
    client.send({ path: '/', interface: 'org.freedesktop.DBus.Peer', member: 'Ping' });
    expect(await closed).toEqual([undefined]);
  });

  test('waits for a peer that has yet to read', async () => {
    const { client, server, closed } = await setUpRawClient();
    freeze(client);
    tick(server, 1);
    await server.close({ timeout: 50 });
    expect(await closed).toMatchObject([standard('Timeout')]);
  });

  test('reports nothing more after a loss that `disconnect` has told', async () => {
    const { daemon, bus } = await frozenBus({ reconnect: true });
    const events = record(bus, 'close');
    tick(bus, 1);
    process.kill(daemon.pid, 'SIGKILL');
    await once(bus, 'disconnect');
    await bus.close();
    expect(events).toEqual([['close', undefined]]);
  });

  test('is content with a peer that reads late and answers nothing', async () => {
    const { client, server, closed } = await setUpRawClient();
    client.stopReading();
    const bulk = { ...TICK, signature: 'ay', body: [Buffer.alloc(300_000)] };
    server.emitSignal(bulk);
    void server.close({ timeout: Infinity });
    setTimeout(() => client.resumeReading(), 100);
    expect(await closed).toEqual([undefined]);
    await client.next({ signature: 'ay' });
  });

  test('does not take a peer that has left for one that has read', async () => {
    const { client, server, closed } = await setUpRawClient();
    tick(server, 1);
    client.close();
    await server.close({ timeout: Infinity });
    expect(await closed).toMatchObject([standard('Disconnected')]);
  });
});

test('what a Connection has flushed arrives, though it closes with input unread', async () => {
  const daemon = await privateBus();
  const judge = await open(daemon);
  let heard = 0;
  await judge.subscribe(TICK, () => heard++);
  const connection = await Connection.open(daemon.address, { autoDispatch: false });
  await connection.addMatch(`member='${TICK.member}'`);
  const owners = [];
  await judge.watchName(connection.uniqueName, (owner) => owners.push(owner));
  for (let n = 0; n < 2000; n++) {
    connection.send(Message.signal(TICK.path, TICK.interface, TICK.member));
  }
  await connection.flush();
  connection.close();
  await waitFor(() => owners.includes(null));
  expect(heard).toBe(2000);
});

test('the calls of a peer that has left with input unread all run', async () => {
  const { client, server, closed } = await setUpRawClient();
  const ran = [];
  const Fetch = (n) => {
    // By now the first reply waits in the client's socket.
    if (ran.push(n) === 2) client.close();
    return [];
  };
  server.export('/', Store, { methods: { Fetch }, properties: { State: '' } });
  client.socket.cork();
  for (let n = 0; n < 1000; n++) client.send({ ...FETCH, body: [n] });
  client.socket.uncork();
  expect(client.socket.writableLength).toBe(0);
  await closed;
  expect(ran).toEqual(Array.from({ length: 1000 }, (_, n) => n));
});

test('the calls of a peer that leaves with its handshake all run', async () => {
  const ran = [];
  const ended = gate();
  const listener = await listen(`unix:path=${temporaryFolder()}/socket`, (bus) => {
    bus.export('/', Texts, { methods: { Fetch: (n) => String(ran.push(n)) } });
    bus.on('close', () => ended.release());
  });
  cleanUp(() => listener.close());
  const client = await RawPeer.connect(listener, { hello: false });
  for (let n = 0; n < 100; n++) client.send({ ...FETCH, body: [n] });
  client.close();
  await ended.promise;
  expect(ran).toHaveLength(100);
});

describe('a program that ends by itself', () => {
  const emitting = (options) => `
    const bus = await require('libdbus').connect('session', ${JSON.stringify(options)});
    process.kill(Number(process.argv[1]), 'SIGSTOP');
    bus.emitSignal(${JSON.stringify(TICK)});
    process.once('beforeExit', () => console.log('ending'));`;

  test('waits for the bus, and warns if that dies first', async () => {
    const daemon = await privateBus();
    const program = startNode(emitting({}), { bus: daemon, args: [String(daemon.pid)] });
    await program.waitForOutput('ending');
    process.kill(daemon.pid, 'SIGKILL');
    const { code, stderr } = await program.exited;
    expect(code).toBe(0);
    expect(stderr).toMatch(/DBUS_UNCONFIRMED.*may not have arrived/);
  });

  test('does not wait with keepAlive: false', async () => {
    const daemon = await privateBus();
    cleanUp(() => process.kill(daemon.pid, 'SIGCONT'));
    const options = { bus: daemon, args: [String(daemon.pid)] };
    const outcome = await runNode(emitting({ keepAlive: false }), options);
    expect(outcome).toMatchObject({ code: 0, stdout: 'ending\n', stderr: '' });
  });

  test('asks once, and only where something is unconfirmed and may hold the process', async () => {
    const daemon = await privateBus();
    const buses = [
      await open(daemon),
      await open(daemon),
      await open(daemon, { keepAlive: false }),
    ];
    const [busy, quiet, loose] = buses;
    const asked = [];
    for (const bus of buses)
      trace(bus, 'send', ({ member }) => member === 'GetId' && asked.push(bus));
    const end = (...senders) => {
      for (const bus of senders) tick(bus, 1);
      process.emit('beforeExit', 0);
    };
    end(busy, loose);
    await waitFor(() => asked.length === 1);
    end(busy, loose, quiet);
    await waitFor(() => asked.length >= 2);
    expect(asked.map((bus) => buses.indexOf(bus))).toEqual([0, 1]);
  });

  test('has a listener for that only while a connection is open', async () => {
    const daemon = await privateBus();
    const before = process.listenerCount('beforeExit');
    const [first, second] = [await open(daemon), await open(daemon)];
    await first.close();
    expect(process.listenerCount('beforeExit')).toBe(before + 1);
    await second.close();
    expect(process.listenerCount('beforeExit')).toBe(before);
  });
});

describe('a name that is given up while an announcement waits for a getter', () => {
  async function setUpWaiting() {
    const rig = await setUp();
    const value = gate<string>();
    const owned = await rig.server.requestName(NAME);
    const heard = [];
    await rig.client.subscribe({ sender: NAME }, ({ body }) => heard.push(body[1].State?.value));
    const subtree = rig.server.exportSubtree(PATH, Store, {
      find: () => ({}),
      methods: { Fetch: () => [] },
      getters: { State: () => value.promise },
    });
    subtree.changed(PATH, 'State');
    return { ...rig, owned, heard, finish: () => value.release('last') };
  }

  test.each([
    ['releaseName', ({ server }) => server.releaseName(NAME)],
    ['its own close', ({ owned }) => owned.close()],
    ['a drain', ({ server }) => server.close({ drain: true, timeout: Infinity })],
  ])('by %s goes after it', async (_, giveUp) => {
    const rig = await setUpWaiting();
    const lost = once(rig.server, 'nameLost');
    const givingUp = giveUp(rig);
    expect(await rig.server.daemon.methods.NameHasOwner(NAME)).toBe(true);
    rig.finish();
    await Promise.all([givingUp, lost]);
    await roundTrip(rig.client);
    expect(rig.heard).toEqual(['last']);
  });

  test('stays given up if it is requested and released again meanwhile', async () => {
    const { server, finish } = await setUpWaiting();
    const steps = [server.releaseName(NAME), server.requestName(NAME), server.releaseName(NAME)];
    finish();
    await Promise.all(steps);
    expect(await server.daemon.methods.NameHasOwner(NAME)).toBe(false);
  });

  test('is no error if the bus closes first', async () => {
    const { server, owned, errors, finish } = await setUpWaiting();
    owned.close();
    const closing = server.close();
    finish();
    await closing;
    expect(errors).toEqual([]);
  });

  test('can be requested again at once', async () => {
    const { server, finish } = await setUpWaiting();
    const events = record(server, 'nameLost', 'nameAcquired');
    const released = server.releaseName(NAME);
    const requested = server.requestName(NAME);
    finish();
    await released;
    expect((await requested).isOwner).toBe(true);
    expect(events.map(([event]) => event)).toEqual(['nameLost', 'nameAcquired']);
  });
});

test('a drain answers every call of a peer that is slow to read', async () => {
  const { listener, client, server, closed } = await setUpRawClient();
  const Fetch = () => 'x'.repeat(20_000);
  server.export('/', Texts, { methods: { Fetch } });
  client.stopReading();
  for (let n = 0; n < 200; n++) client.send({ ...FETCH, body: [n] });
  void listener.close({ drain: true, timeout: Infinity });
  // Longer than the silence after which a drain gives up on a peer.
  await new Promise((resolve) => setTimeout(resolve, 1300));
  client.resumeReading();
  client.reply(await client.next({ member: 'Ping' }));
  expect(await closed).toEqual([undefined]);
  await waitFor(() => client.socket.closed);
  expect(client.received.filter(({ type }) => type === 'method_return')).toHaveLength(200);
});

test('a policy that names the service lets no call back in during a drain', async () => {
  const policy = `<policy context="default">
    <allow own="${NAME}"/><allow send_destination="${NAME}"/>
  </policy>`;
  const daemon = await privateBus({ type: 'system', policy });
  const [server, client] = [await open(daemon), await open(daemon)];
  const answer = gate<number[]>();
  const Fetch = (n) => (n === 0 ? answer.promise : []);
  server.export('/', Store, { methods: { Fetch }, properties: { State: '' } });
  await server.requestName(NAME);
  const fetch = (n) => client.call({ ...FETCH, destination: server.uniqueName, body: [n] });
  const running = fetch(0);
  await fetch(1);
  void server.close({ drain: true, timeout: Infinity });
  await once(server, 'nameLost');
  await expect(fetch(1)).rejects.toMatchObject(standard('AccessDenied'));
  answer.release([7]);
  expect([...(await running)]).toEqual([7]);
});

test('a drain hears a peer out though its queue is full', async () => {
  const { client, server, closed } = await setUpRawClient({ maxQueuedBytes: 1000 });
  server.export('/', Texts, { methods: { Fetch: () => 'done' } });
  server.emitSignal({ ...TICK, signature: 's', body: ['x'.repeat(2_500_000)] });
  void server.close({ drain: true, timeout: Infinity });
  const ping = await client.next({ member: 'Ping' });
  const reply = client.call({ ...FETCH, body: [0] });
  client.reply(ping);
  expect((await reply).body).toEqual(['done']);
  expect(await closed).toEqual([undefined]);
});

test('a drain refuses, and does not drop, a call that comes while it confirms', async () => {
  const { client, server } = await setUpRawClient();
  server.export('/', Texts, { methods: { Fetch: () => 'done' } });
  void server.close({ drain: true, timeout: Infinity });
  const ping = await client.next({ member: 'Ping' });
  freeze(client);
  tick(server, 1);
  const sent = [];
  trace(server.connection, 'send', ({ member, errorName }) => {
    if (sent.push(member ?? errorName) === 1) client.send({ ...FETCH, body: [0] });
  });
  client.reply(ping);
  await waitFor(() => sent.length === 2);
  expect(sent).toEqual(['Ping', standard('ServiceUnknown').errorName]);
  client.close();
});
