import { expect, test } from 'vitest';
import { scratchDescriptor } from '../../harness/connections.js';
import { countDescriptors, privateBus } from '../../harness/index.js';
import { countRules, NAME, open, roundTrip, standard, TICK, tick } from '../../harness/thing.js';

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

test('by default 10,000 signals may wait, and the error says so', async () => {
  const { stream } = await behind(10_001);
  await expect(drain(stream)).rejects.toThrow(/fell behind.*full at 10000 \(maxQueued\)/);
});

test('the queue holds 64 MiB, and a signal that is read makes room', async () => {
  const { bus, stream } = await behind(0, { overflow: 'dropNewest' });
  const bulk = Buffer.alloc(22 * 1024 * 1024);
  async function send(n: number) {
    tick(bus, n, { signature: 'uay', body: [n, bulk] });
    await roundTrip(bus);
  }
  for (const n of [0, 1, 2]) await send(n);
  await stream.next();
  await send(3);
  await bus.close();
  expect(await drain(stream)).toEqual([1, 3]);
});

test('the queue holds 256 descriptors, and closes those that do not fit', async () => {
  const { bus, stream } = await behind(0, { overflow: 'dropNewest' });
  const descriptors = Array(16).fill(scratchDescriptor());
  const before = countDescriptors();
  async function overfill() {
    for (let n = 0; n < 18; n++) {
      tick(bus, n, { signature: 'ah', body: [descriptors] });
      await roundTrip(bus);
    }
    expect(countDescriptors()).toBe(before + 256);
  }
  await overfill();
  for (const each of (await stream.next()).value.body[0]) each.close();
  await overfill();
  stream[Symbol.dispose]();
  expect(countDescriptors()).toBe(before);
});

test('closing drops an error that has not been read', async () => {
  const { stream } = await behind(2, { maxQueued: 1 });
  expect(await stream.return()).toEqual({ done: true, value: undefined });
  expect(await drain(stream)).toEqual([]);
});

test.each([
  [{ overflow: 'ignore' }, /overflow.*one of error, dropOldest, dropNewest/],
  [{ maxQueued: 0 }, /maxQueued/],
  [{ untilOwnerLeaves: 1 }, /untilOwnerLeaves/],
  [{ untilOwnerLeaves: true }, /untilOwnerLeaves: the rule needs a sender/],
])('the options %j are refused by name', async (options, text) => {
  await expect(behind(0, options)).rejects.toThrow(text);
});

test.each([
  ['has left', `The owner of ${NAME} has left`],
  ['was lost with the bus', `The connection to ${NAME} was lost`],
])('untilOwnerLeaves says that the owner %s', async (how, text) => {
  const daemon = await privateBus();
  const bus = await open(daemon);
  await bus.requestName(NAME);
  const stream = await bus.subscribe({ sender: NAME }, { untilOwnerLeaves: true });
  await (how === 'has left' ? bus.releaseName(NAME) : daemon.stop());
  await expect(drain(stream)).rejects.toThrow(text);
});
