import { describe, expect, test } from 'vitest';
import { privateBus, RawPeer, waitFor } from '../../harness/index.js';
import {
  countRules,
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  record,
  roundTrip,
  standard,
  THING,
  TICK,
  tick,
} from '../../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  return { daemon, bus: await open(daemon), sender: await open(daemon) };
}

/** Subscribes, and gives the first argument of each signal heard. */
async function hear(bus, rule) {
  const heard = [];
  await bus.subscribe(rule, ({ body }) => heard.push(body[0]));
  return heard;
}

describe('rules', () => {
  test('a listener gets the whole signal until its subscription is closed', async () => {
    const { bus, sender } = await setUp();
    const heard = [];
    const subscription = await bus.subscribe(TICK, (signal) => heard.push(signal));
    tick(sender, 1);
    await roundTrip(sender, bus);
    subscription.close();
    subscription.close();
    tick(sender, 2, { destination: bus.uniqueName });
    await roundTrip(sender, bus);
    expect(heard).toEqual([{ ...TICK, sender: sender.uniqueName, signature: 'u', body: [1] }]);
  });

  test('each subscription checks its own rule, whatever else the connection receives', async () => {
    const { bus, sender } = await setUp();
    const all = await hear(bus, { sender: sender.uniqueName });
    const byPath = await hear(bus, { path: '/a' });
    const byNamespace = await hear(bus, { pathNamespace: '/a' });
    const byRoot = await hear(bus, { pathNamespace: '/', interface: NAME });
    const byMember = await hear(bus, { member: 'Tock' });
    const byArgument = await hear(bus, { args: { 1: '/x' } });
    tick(sender, 1, { path: '/a' });
    tick(sender, 2, { path: '/a/b', member: 'Tock' });
    tick(sender, 3, { path: '/ab', signature: 'us', body: [3, '/x'] });
    tick(sender, 4, { interface: 'a.b', signature: 'uo', body: [4, '/x'] });
    await roundTrip(sender, bus);
    expect([all, byPath, byNamespace, byRoot, byMember, byArgument]).toEqual([
      [1, 2, 3, 4],
      [1],
      [1, 2],
      [1, 2, 3],
      [2],
      [3],
    ]);
  });

  test.each(["it's", "'", 'a,b', 'a\\b', '\\', "\\'", "x',member='Other", ''])(
    'an argument with a quote, comma or backslash matches as that text: %j',
    async (text) => {
      const { bus, sender } = await setUp();
      const heard = await hear(bus, { ...TICK, args: [text] });
      for (const each of [`${text}x`, text]) tick(sender, 0, { signature: 's', body: [each] });
      await roundTrip(sender, bus);
      expect(heard).toEqual([text]);
    },
  );

  test('equal rules are shared, and the rule goes with its last subscription', async () => {
    const { bus, sender } = await setUp();
    const rules = countRules(bus);
    const [first, second] = await Promise.all([bus.subscribe(TICK), bus.subscribe({ ...TICK })]);
    expect(rules()).toBe(1);
    first.close();
    await roundTrip(bus);
    tick(sender, 1);
    expect((await second.next()).value.body).toEqual([1]);
    second.close();
    expect(rules()).toBe(0);
  });

  test('a bad rule, listener or option rejects, and leaves no rule', async () => {
    const { bus } = await setUp();
    const rules = countRules(bus);
    const attempts = [
      [null],
      [{ membre: 'Tick' }],
      [{ path: 'a' }],
      [{ path: '/a', pathNamespace: '/a' }],
      [{ args: [1] }],
      [{ args: { 64: 'a' } }],
      [{ sender: NAME, args: ['x'.repeat(2000)] }],
      [TICK, 'listener'],
      [TICK, undefined, {}],
      [TICK, { overflow: 'ignore' }],
      [TICK, { maxQueued: 0 }],
    ];
    for (const args of attempts)
      expect((await failureOf(bus.subscribe(...args))).code).toMatch(/^ERR_DBUS_/);
    expect(rules()).toBe(0);
  });
});

describe('senders', () => {
  test('subscribed before the service exists, every signal arrives as it starts, stops and restarts', async () => {
    const { daemon, bus } = await setUp();
    const heard = await hear(bus, { ...TICK, sender: NAME });
    for (const round of [1, 2, 3]) {
      const service = await open(daemon);
      const requested = service.requestName(NAME);
      tick(service, round);
      await requested;
      tick(service, round * 10);
      await service.close();
      await waitFor(async () => !(await bus.daemon.methods.NameHasOwner(NAME)));
    }
    expect(heard).toEqual([1, 10, 2, 20, 3, 30]);
  });

  test('two players share path and interface, a third sends straight to us, and each listener hears its own', async () => {
    const { daemon, bus, sender: third } = await setUp();
    const [one, two] = [await open(daemon), await open(daemon)];
    await one.requestName('com.example.One');
    await two.requestName('com.example.Two');
    const heardOne = await hear(bus, { ...TICK, sender: 'com.example.One' });
    const heardTwo = await hear(bus, { ...TICK, sender: 'com.example.Two' });
    tick(one, 1);
    tick(two, 2);
    tick(third, 3, { destination: bus.uniqueName });
    await roundTrip(one, two, third, bus);
    expect([heardOne, heardTwo]).toEqual([[1], [2]]);
  });

  test('a former owner and one that waits in line are not heard', async () => {
    const { daemon, bus, sender: first } = await setUp();
    const second = await open(daemon);
    await first.requestName(NAME);
    await second.requestName(NAME, { queue: true });
    const heard = await hear(bus, { ...TICK, sender: NAME });
    const direct = { destination: bus.uniqueName };
    tick(second, 1, direct);
    await roundTrip(second);
    tick(first, 2, direct);
    await first.releaseName(NAME);
    tick(first, 3, direct);
    tick(second, 4, direct);
    await roundTrip(first, second, bus);
    expect(heard).toEqual([2, 4]);
  });

  test("a client that imitates the daemon's signals is not believed", async () => {
    const { daemon, bus } = await setUp();
    const forger = await RawPeer.connect(daemon);
    const heard = await hear(bus, { ...TICK, sender: NAME });
    const events = record(bus, 'nameAcquired');
    const direct = { type: 'signal', destination: bus.uniqueName };
    const asDaemon = {
      ...direct,
      path: '/org/freedesktop/DBus',
      interface: 'org.freedesktop.DBus',
    };
    forger.send({
      ...asDaemon,
      member: 'NameOwnerChanged',
      signature: 'sss',
      body: [NAME, '', forger.uniqueName],
    });
    forger.send({ ...asDaemon, member: 'NameAcquired', signature: 's', body: [NAME] });
    forger.send({ ...direct, ...TICK, signature: 'u', body: [1] });
    await roundTrip(forger, bus);
    expect([heard, events]).toEqual([[], []]);
  });
});

describe('delivery', () => {
  test('signals and replies reach the program in the order sent', async () => {
    const { daemon, bus } = await setUp();
    const service = await rawService(daemon);
    const order = await hear(bus, TICK);
    const calls = [1, 3].map(async (n) =>
      order.push(await bus.call({ ...THING, member: `Ask${n}` })),
    );
    const asked = [await service.next({ member: 'Ask1' }), await service.next({ member: 'Ask3' })];
    service.socket.cork();
    for (const n of [0, 1, 2, 3, 4]) {
      const content = { signature: 'u', body: [n] };
      if (n % 2) service.reply(asked.shift(), content);
      else service.send({ type: 'signal', ...TICK, ...content });
    }
    service.socket.uncork();
    await Promise.all(calls);
    await roundTrip(service, bus);
    expect(order).toEqual([0, 1, 2, 3, 4]);
  });

  test('a listener that throws or rejects harms no other, and is a handlerError', async () => {
    const { bus, sender } = await setUp();
    const errors = record(bus, 'handlerError');
    await bus.subscribe(TICK, () => {
      throw new Error('thrown');
    });
    await bus.subscribe(TICK, () => Promise.reject(new Error('rejected')));
    const heard = await hear(bus, TICK);
    tick(sender, 1);
    await roundTrip(sender, bus);
    expect(heard).toEqual([1]);
    expect(errors).toEqual([
      ['handlerError', new Error('thrown'), TICK],
      ['handlerError', new Error('rejected'), TICK],
    ]);
  });

  test.each(['a later subscription', 'the bus'])(
    'a listener that closes %s stops that delivery',
    async (what) => {
      const { bus, sender } = await setUp();
      const heard = [];
      await bus.subscribe(
        TICK,
        () => (heard.push('first'), (what === 'the bus' ? bus : second).close()),
      );
      const second = await bus.subscribe({ member: 'Tick' }, () => heard.push('second'));
      tick(sender, 1);
      await waitFor(() => heard.length);
      expect(heard).toEqual(['first']);
    },
  );
});

describe('a portal', () => {
  const response = { sender: NAME, path: `${PATH}/request/1`, member: 'Response' };

  test('that signals on a request path before it returns that path is heard', async () => {
    const { daemon, bus } = await setUp();
    const portal = await rawService(daemon);
    using responses = await bus.subscribe(response);
    const call = bus.call({ ...THING, member: 'Open' });
    const asked = await portal.next({ member: 'Open' });
    portal.send({
      ...response,
      sender: undefined,
      type: 'signal',
      interface: NAME,
      destination: asked.sender,
      signature: 'u',
      body: [0],
    });
    portal.reply(asked, { signature: 'o', body: [response.path] });
    expect(await call).toBe(response.path);
    expect((await responses.next()).value.body).toEqual([0]);
  });

  test('that never signals leaves a wait that can be aborted, and no rule', async () => {
    const { bus } = await setUp();
    const rules = countRules(bus);
    const controller = new AbortController();
    const responses = await bus.subscribe(response, { signal: controller.signal });
    const waiting = failureOf(responses.next());
    expect(rules()).toBe(2);
    controller.abort('gave up');
    expect(await waiting).toBe('gave up');
    expect(rules()).toBe(0);
  });
});

test('an abort or a close while subscribing rejects it', async () => {
  const { bus } = await setUp();
  const rules = countRules(bus);
  const controller = new AbortController();
  const aborted = failureOf(bus.subscribe(TICK, () => {}, { signal: controller.signal }));
  controller.abort('early');
  expect(await aborted).toBe('early');
  expect(rules()).toBe(0);
  const closed = failureOf(bus.subscribe(TICK));
  await bus.close();
  expect(await closed).toMatchObject(standard('Disconnected'));
});
