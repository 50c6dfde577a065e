import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import { seeds } from '../../harness/random.js';
import {
  failureOf,
  NAME,
  open,
  roundTrip,
  standard,
  TICK,
  tick,
  trace,
} from '../../harness/thing.js';
import { runHistory } from './history.js';
import { rulesOf } from './waits-helpers.js';

async function setUp(limit = 32) {
  const daemon = await privateBus({ limits: { max_match_rules_per_connection: limit } });
  const bus = await open(daemon);
  const rules = () => rulesOf(bus);
  return { daemon, bus, rules };
}

test('subscribing and unsubscribing 1,000 times where 32 rules are allowed returns the count to its start', async () => {
  const { bus, rules } = await setUp();
  const start = await rules();
  for (let n = 0; n < 1000; n++) {
    (await bus.subscribe({ sender: `${NAME}${n}`, member: `Tick${n}` }, () => {})).close();
  }
  expect(await rules()).toBe(start);
});

test('1,000 equal subscriptions take one rule', async () => {
  const { bus, rules } = await setUp();
  await Promise.all(Array.from({ length: 1000 }, () => bus.subscribe(TICK, () => {})));
  expect(await rules()).toBe(1);
});

test('a refusal rejects only that subscribe, at its caller', async () => {
  const { bus, rules } = await setUp();
  const streams = await Promise.all(
    Array.from({ length: 32 }, (_, n) => bus.subscribe({ member: `Tick${n}` })),
  );
  async function theCaller() {
    await bus.subscribe(TICK);
  }
  const error = await failureOf(theCaller());
  expect(error).toMatchObject(standard('LimitsExceeded'));
  expect(error.stack).toContain('theCaller');
  tick(bus, 1, { member: 'Tick31' });
  expect((await streams[31].next()).value.body).toEqual([1]);

  streams[0].close();
  await roundTrip(bus);
  // This needs two rules, and gets one.
  await expect(bus.subscribe({ sender: NAME })).rejects.toMatchObject(standard('LimitsExceeded'));
  expect(await rules()).toBe(31);
  await bus.subscribe(TICK);
});

test.each(seeds(Number(process.env.HISTORIES ?? 4)))(
  'random subscriptions stay independent where the bus refuses many: history %i',
  async (seed) => {
    const { daemon, bus, rules } = await setUp(6);
    const { refused } = await runHistory(seed, bus, daemon, true);
    expect(refused).toBeGreaterThan(0);
    expect(await rules()).toBe(0);
  },
);

const subscribeToNamespaces = (bus, count: number) =>
  Promise.all(Array.from({ length: count }, (_, n) => bus.subscribe({ pathNamespace: `/n${n}` })));

test('one free place is enough to take back the oldest of many namespaces, and to reuse its place', async () => {
  const { bus, rules } = await setUp();
  const streams = await subscribeToNamespaces(bus, 31);
  streams[0].close();
  await Promise.all([bus.subscribe(TICK), bus.subscribe({ member: 'Tock' })]);
  expect(await rules()).toBe(32);
  for (let n = 1; n < 31; n++) {
    tick(bus, n, { path: `/n${n}` });
    expect((await streams[n].next()).value.body).toEqual([n]);
  }
});

test('with no free place, a closed namespace leaves the bus when another rule does', async () => {
  const { bus, rules } = await setUp(4);
  const streams = await subscribeToNamespaces(bus, 3);
  const other = await bus.subscribe(TICK);
  streams[0].close();
  await expect(bus.subscribe({ member: 'Tock' })).rejects.toMatchObject(standard('LimitsExceeded'));
  tick(bus, 2, { path: '/n2' });
  expect((await streams[2].next()).value.body).toEqual([2]);
  other.close();
  await bus.subscribe({ member: 'Tock' });
  expect(await rules()).toBe(3);
});

test('closing namespaces oldest first takes a few requests for each', async () => {
  const { bus, rules } = await setUp(200);
  const streams = await subscribeToNamespaces(bus, 100);
  let requests = 0;
  trace(bus, 'send', ({ member }) => member.endsWith('Match') && requests++);
  for (const stream of streams) {
    stream.close();
    await roundTrip(bus);
  }
  expect(await rules()).toBe(0);
  expect(requests).toBeLessThan(300);
});

test.each(['awaited', 'aborted'])(
  'a refused subscription that is %s leaves the equal rule of addMatch alone',
  async (how) => {
    const { bus, rules } = await setUp(1);
    await bus.connection.addMatch("type='signal',member='Tick'");
    const controller = new AbortController();
    const refusal = failureOf(bus.subscribe({ member: 'Tick' }, { signal: controller.signal }));
    if (how === 'aborted') controller.abort();
    await refusal;
    await roundTrip(bus);
    expect(await rules()).toBe(1);
  },
);

test('a namespace is taken back however soon after the last such removal it is closed', async () => {
  const { bus, rules } = await setUp();
  for (let delay = 0; delay < 30; delay++) {
    const streams = await subscribeToNamespaces(bus, 4);
    let answers = 0;
    async function closeLater() {
      for (let step = 0; step < delay; step++) await undefined;
      streams[3].close();
    }
    // The third answer is that for the last of the rules that were in the way.
    const closed = new Promise((resolve) => {
      trace(bus, 'receive', () => ++answers === 3 && resolve(closeLater()));
    });
    streams[0].close();
    await closed;
    (await bus.subscribe(TICK)).close();
    expect(await rules()).toBe(2);
    streams[1].close();
    streams[2].close();
  }
});
