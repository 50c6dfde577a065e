import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import { countRules, open, roundTrip, standard, TICK, tick } from '../support.js';

/** An iterator that has been sent `count` signals and has not been read. */
async function behind(count, options?) {
  const bus = await open(await privateBus());
  const rules = countRules(bus);
  const stream = await bus.subscribe(TICK, options);
  for (let n = 0; n < count; n++) tick(bus, n);
  await roundTrip(bus);
  return { bus, stream, rules };
}

async function drain(stream, into = []) {
  for await (const { body } of stream) into.push(body[0]);
  return into;
}

test('leaving the loop closes the subscription', async () => {
  const { stream, rules } = await behind(3);
  for await (const { body } of stream) if (body[0] === 1) break;
  expect(rules()).toBe(0);
  expect(await stream.next()).toEqual({ done: true, value: undefined });
});

test('overflow gives what was queued and then an error, and the connection goes on', async () => {
  const { bus, stream, rules } = await behind(5, { maxQueued: 3 });
  const got = [];
  await expect(drain(stream, got)).rejects.toMatchObject(standard('LimitsExceeded'));
  expect(got).toEqual([0, 1, 2]);
  expect(rules()).toBe(0);
  await roundTrip(bus);
});

test.each([
  ['dropOldest', [3, 4]],
  ['dropNewest', [0, 1]],
])('%s loses signals instead', async (overflow, kept) => {
  const { bus, stream } = await behind(5, { maxQueued: 2, overflow });
  await bus.close();
  expect(await drain(stream)).toEqual(kept);
});

test('a loop that keeps up is not overflowed by a burst', async () => {
  const { bus, stream } = await behind(0, { maxQueued: 2 });
  const got = drain(stream);
  for (let n = 0; n < 2000; n++) tick(bus, n);
  await roundTrip(bus);
  stream.close();
  expect(await got).toEqual(Array.from({ length: 2000 }, (_, n) => n));
});

test('several pending reads are answered in order, and close ends the rest', async () => {
  const { bus, stream } = await behind(0);
  const reads = Promise.all([stream.next(), stream.next(), stream.next()]);
  tick(bus, 1);
  tick(bus, 2);
  await roundTrip(bus);
  stream.close();
  expect((await reads).map(({ value }) => value?.body[0])).toEqual([1, 2, undefined]);
});

test('an abort drops what is queued and throws its reason', async () => {
  const controller = new AbortController();
  const { stream } = await behind(2, { signal: controller.signal });
  controller.abort('stop');
  await expect(stream.next()).rejects.toBe('stop');
  expect((await stream.next()).done).toBe(true);
});

test('losing the bus ends the loop after what was received, without an error', async () => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const stream = await bus.subscribe(TICK);
  tick(bus, 1);
  await roundTrip(bus);
  await daemon.stop();
  expect(await drain(stream)).toEqual([1]);
});
