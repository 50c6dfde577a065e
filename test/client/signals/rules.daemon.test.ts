import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import { failureOf, NAME, open, roundTrip, standard, TICK, tick } from '../support.js';

async function setUp() {
  const bus = await open(await privateBus({ limits: { max_match_rules_per_connection: 32 } }));
  const rules = async () => {
    const stats = await bus.call({
      destination: 'org.freedesktop.DBus',
      path: '/org/freedesktop/DBus',
      interface: 'org.freedesktop.DBus.Debug.Stats',
      member: 'GetConnectionStats',
      signature: 's',
      body: [bus.uniqueName],
    });
    return stats.MatchRules.value;
  };
  return { bus, rules };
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
