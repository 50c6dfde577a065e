// What holds the event loop, seen in this process. The lifetime tests see it in programs of their own.
import { once } from 'node:events';
import { expect, test, vi } from 'vitest';
import { LoopHold } from '../../lib/addon/timers.js';
import { congest, frozenBus } from '../harness/congestion.js';
import { serve } from '../harness/listening.js';
import { NAME, open, roundTrip } from '../harness/thing.js';
import { cleanUp, privateBus } from '../harness/index.js';

/** Gives a function that counts the holds that have been set from now on, and still are. */
function countHolds() {
  const holds = new Set();
  const { set } = LoopHold.prototype;
  const spy = vi.spyOn(LoopHold.prototype, 'set').mockImplementation(function (this, isSet) {
    if (isSet) holds.add(this);
    else holds.delete(this);
    set.call(this, isSet);
  });
  cleanUp(() => spy.mockRestore());
  return () => holds.size;
}

test('a call, a name and a place in line each hold it for as long as they last', async () => {
  const daemon = await privateBus();
  const other = await open(daemon, { keepAlive: false });
  const holds = countHolds();
  const bus = await open(daemon);
  const seen = [holds()];
  const calling = roundTrip(bus);
  seen.push(holds());
  await calling;
  seen.push(holds());
  for (const owner of [undefined, other]) {
    await owner?.requestName(NAME);
    await bus.requestName(NAME, { queue: true });
    seen.push(holds());
    await bus.releaseName(NAME);
    await roundTrip(bus);
    seen.push(holds());
  }
  expect(seen).toEqual([0, 1, 0, 1, 0, 1, 0]);
});

test('unsent data holds it until it is written', async () => {
  const holds = countHolds();
  const { bus, thaw } = await frozenBus();
  congest(bus);
  expect(holds()).toBe(1);
  thaw();
  await bus.flush();
  expect(holds()).toBe(0);
});

test('closing holds it to the end, even with keepAlive: false', async () => {
  const holds = countHolds();
  const bus = await open(await privateBus(), { keepAlive: false, reconnect: true });
  await bus.requestName(NAME);
  expect(holds()).toBe(0);
  const closing = bus.close();
  expect(holds()).toBe(1);
  await closing;
  expect(holds()).toBe(0);
});

test.each([
  [undefined, 1],
  [false, 0],
])(
  'with keepAlive: %s, a subscription has %i holds across a reconnect',
  async (keepAlive, count) => {
    const { address } = await serve({ keepAlive: false });
    const holds = countHolds();
    const bus = await open({ address }, { peer: true, keepAlive, reconnect: { minDelay: 1 } });
    const subscription = await bus.subscribe({}, () => {});
    const seen = [];
    bus.on('disconnect', () => seen.push(holds()));
    await Promise.all([once(bus, 'reconnect'), bus.connection.close()]);
    seen.push(holds());
    subscription.close();
    expect([...seen, holds()]).toEqual([count, count, 0]);
  },
);
