import { once } from 'node:events';
import { defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { turn } from '../../lib/addon/timers.js';
import { startNode, waitFor, waitForName, waitForNameGone } from '../harness/index.js';
import { gate, open, PATH, setUp, setUpPeers, standard } from '../harness/exporting.js';

const NAME = 'com.example.Worker';
const Worker = defineInterface(NAME, { methods: { Work: { out: 's' }, Quick: { out: 's' } } });

/** `Work` waits until the test releases it. */
function serve(bus, label = 'done') {
  const [entered, answer] = [gate(), gate()];
  const Work = () => (entered.release(), answer.promise.then(() => label));
  bus.export(PATH, Worker, { methods: { Work, Quick: () => label } });
  return { entered: entered.promise, finish: answer.release };
}

async function setUpWorking(options?) {
  const rig = await setUp(options);
  const { entered, finish } = serve(rig.server);
  await rig.server.requestName(NAME);
  const { methods } = rig.client.proxy(Worker, NAME, PATH);
  const working = methods.Work().catch((error) => error);
  await entered;
  return { ...rig, methods, working, finish, closed: once(rig.server, 'close') };
}

describe('idle', () => {
  test('counts from the end of the last call, and a Ping is a call', async () => {
    const { server, finish, working, roundTrip } = await setUpWorking();
    let isIdle = false;
    const idle = server.idle(0).then(() => (isIdle = true));
    for (let round = 0; round < 20; round++) await roundTrip();
    expect(isIdle).toBe(false);
    finish();
    await Promise.all([idle, working]);

    const start = performance.now();
    const later = server.idle(300).then(() => performance.now());
    let sent;
    do {
      sent = performance.now();
      await roundTrip();
    } while (sent < start + 50);
    const end = await later;
    // On a machine that stalls, the wait may rightly have ended before the last Ping.
    expect(end - (end > sent ? sent : start)).toBeGreaterThanOrEqual(300);
  });

  test('ends with its signal or its bus, and refuses a wrong duration', async () => {
    const { server } = await setUp();
    const stop = new AbortController();
    const aborted = server.idle(Infinity, { signal: stop.signal });
    stop.abort('why');
    await expect(aborted).rejects.toBe('why');
    for (const wrong of [undefined, -1, NaN, '1']) {
      await expect(server.idle(wrong)).rejects.toThrow(/duration: expected/);
    }
    const cut = server.idle(2 ** 40).catch((error) => error);
    await server.close();
    expect(await cut).toMatchObject(standard('Disconnected'));
    await expect(server.idle(0)).rejects.toMatchObject(standard('Disconnected'));
  });
});

describe('a drain', () => {
  test('hands the name on at once, and closes after the running call', async () => {
    const { daemon, server, methods, working, finish, closed } = await setUpWorking();
    const successor = await open(daemon);
    serve(successor, 'successor');
    await successor.requestName(NAME, { queue: true });
    const acquired = once(successor, 'nameAcquired');
    const drains = [1, 2].map(() => server.close({ drain: true, timeout: Infinity }));
    await acquired;
    expect(await methods.Quick()).toBe('successor');
    await expect(server.requestName('com.example.Late')).rejects.toThrow(/closing/);
    finish();
    await Promise.all(drains);
    expect([await working, await closed]).toEqual(['done', [undefined]]);
  });

  test('answers the calls that were routed but not yet read', async () => {
    const { server, client } = await setUp();
    serve(server);
    await server.requestName(NAME);
    const { methods } = client.proxy(Worker, NAME, PATH);
    const calls = Promise.all(Array.from({ length: 100 }, () => methods.Quick()));
    // Blocks until the bus has routed them all.
    client.connection.nameHasOwnerSync(NAME);
    await server.close({ drain: true, timeout: Infinity });
    expect(new Set(await calls)).toEqual(new Set(['done']));
  });

  test('lets a handler call out and be called back', async () => {
    const { daemon, server, client, proxy } = await setUp();
    const Work = () => proxy(Worker).methods.Quick();
    client.export(PATH, Worker, { methods: { Work, Quick: () => '' } });
    const methods = {
      async Work(call) {
        void server.close({ drain: true, timeout: Infinity });
        await waitForNameGone(daemon, NAME);
        return await server.proxy(Worker, call.sender, PATH).methods.Work();
      },
      Quick: () => 'called back',
    };
    server.export(PATH, Worker, { methods });
    await server.requestName(NAME);
    expect(await proxy(Worker).methods.Work()).toBe('called back');
  });

  test('ends under overlapping calls to the unique name, and finishes each that it starts', async () => {
    const { server, proxy } = await setUp();
    let [started, answered] = [0, 0];
    const Work = async () => (started++, await server.daemon.methods.GetId());
    server.export(PATH, Worker, { methods: { Work, Quick: () => '' } });
    const callers = Array.from({ length: 8 }, async () => {
      for (; ; answered++) await proxy(Worker).methods.Work();
    }).map((caller) => caller.catch(() => {}));
    await waitFor(() => answered > 20);
    await server.close({ drain: true, timeout: Infinity });
    await Promise.all(callers);
    expect(answered).toBe(started);
  });

  test('finishes a latecomer that it has started, and refuses those after it', async () => {
    const { server, proxy, working, finish } = await setUpWorking();
    const [entered, answer] = [gate(), gate<string>()];
    const Work = () => (entered.release(), answer.promise);
    server.export('/late', Worker, { methods: { Work, Quick: () => '' } });
    const { methods } = proxy(Worker, '/late');
    const drained = server.close({ drain: true, timeout: Infinity });
    // These answers follow those that the drain waits for. A turn later, it notes the running calls.
    for (let round = 0; round < 2; round++) await server.daemon.methods.GetId();
    await turn();
    const late = methods.Work();
    await entered.promise;
    finish();
    await working;
    await expect(methods.Quick()).rejects.toMatchObject({
      ...standard('ServiceUnknown'),
      message: expect.stringContaining('has not run the call'),
    });
    answer.release('late');
    expect(await late).toBe('late');
    await drained;
  });

  test('gives up on a handler that never ends', async () => {
    const { server, working, closed } = await setUpWorking();
    await server.close({ drain: true, timeout: 50 });
    expect(await closed).toMatchObject([standard('Timeout')]);
    expect(await working).toMatchObject(standard('NoReply'));
  });

  test('is cut short by a plain close', async () => {
    const { server, working } = await setUpWorking();
    await Promise.all([server.close({ drain: true, timeout: Infinity }), server.close()]);
    expect(await working).toMatchObject(standard('NoReply'));
  });

  test.each([false, true])('ends when the bus dies, with reconnect: %s', async (reconnect) => {
    const { daemon, server, closed } = await setUpWorking({ reconnect });
    const drained = server.close({ drain: true, timeout: Infinity });
    await waitForNameGone(daemon, NAME);
    process.kill(daemon.pid, 'SIGKILL');
    await drained;
    expect(await closed).toMatchObject([standard('Disconnected')]);
  });

  test('ends in time when the bus is frozen', async () => {
    const { daemon, server, closed } = await setUpWorking();
    process.kill(daemon.pid, 'SIGSTOP');
    await server.close({ drain: true, timeout: 50 });
    process.kill(daemon.pid, 'SIGCONT');
    expect(await closed).toMatchObject([standard('Timeout')]);
  });

  test('on SIGTERM lets slow handlers finish, and then the process ends by itself', async () => {
    const { daemon, client } = await setUp();
    const service = startNode(
      `const { connect, defineInterface } = require('libdbus');
      const bus = await connect('session');
      const lost = new Promise((resolve) => bus.on('nameLost', resolve));
      const Worker = defineInterface('${NAME}', { methods: { Work: { out: 's' } } });
      const slowly = (resolve) => lost.then(() => setTimeout(resolve, 100, 'done').unref());
      bus.export('/', Worker, { methods: { Work: () => new Promise(slowly) } });
      process.on('SIGTERM', () => bus.close({ drain: true, timeout: Infinity }));
      await bus.requestName('${NAME}');`,
      { bus: daemon },
    );
    await waitForName(daemon, NAME, service);
    const { methods } = client.proxy(Worker, NAME, '/');
    const calls = Promise.all(Array.from({ length: 50 }, () => methods.Work()));
    await client.daemon.methods.GetId();
    process.kill(service.pid, 'SIGTERM');
    expect(new Set(await calls)).toEqual(new Set(['done']));
    expect(await service.exited).toMatchObject({ code: 0, stderr: '' });
  });
});

describe('a server that drains', () => {
  test('admits nobody, and answers what each peer has sent', async () => {
    const { listener, client, served } = await setUpPeers((bus) => serve(bus));
    const { methods } = client.proxy(Worker, null, PATH);
    const calls = [methods.Work(), ...Array.from({ length: 5000 }, () => methods.Quick())];
    const drained = listener.close({ drain: true, timeout: Infinity });
    await expect(open(listener, { peer: true })).rejects.toThrow();
    void served.entered.then(served.finish);
    expect(new Set(await Promise.all(calls))).toEqual(new Set(['done']));
    await drained;
  });

  test('does not wait long for a peer that reads nothing', async () => {
    const { listener, server } = await setUpPeers(() => {});
    const peer = startNode(
      `await require('libdbus').connect(${JSON.stringify(listener.address)}, { peer: true });
      require('node:fs').writeSync(1, 'connected');
      for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);`,
    );
    await peer.waitForOutput('connected');
    await expect(listener.close({ drian: true })).rejects.toThrow(/unknown key "drian"/);
    const closed = once(server, 'close');
    await listener.close({ drain: true, timeout: Infinity });
    expect(await closed).toEqual([undefined]);
  });
});
