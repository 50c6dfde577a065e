import { expect, test } from 'vitest';
import { failureOf, roundTrip, standard, THING, tick } from '../harness/thing.js';
import { BULKY, congest, frozenBus } from '../harness/congestion.js';

test('emitSignal returns false on a full socket, and flush resolves once it has drained', async () => {
  const { bus, thaw } = await frozenBus();
  let heard = 0;
  const subscribed = bus.subscribe({ member: 'Tick' }, () => heard++);
  const count = congest(bus);
  await expect(bus.flush({ timeout: 10 })).rejects.toMatchObject(standard('Timeout'));
  await expect(bus.flush({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
  thaw();
  await Promise.all([bus.flush(), subscribed]);
  expect(tick(bus, 1)).toBe(true);
  await roundTrip(bus);
  expect(heard).toBe(count + 1);
});

test('a sender that ignores it is refused at maxQueuedBytes, and the connection lives', async () => {
  const { bus, thaw } = await frozenBus({ maxQueuedBytes: 1 << 20 });
  const flood = () => Array.from({ length: 1000 }, () => bus.emitSignal(BULKY));
  expect(flood).toThrow(/maxQueuedBytes/);
  expect(await failureOf(bus.call({ ...BULKY, ...THING }))).toMatchObject(
    standard('LimitsExceeded'),
  );
  thaw();
  await bus.flush();
  await roundTrip(bus);
});

test('flush refuses wrong options, and ends with its signal', async () => {
  const { bus } = await frozenBus();
  await expect(bus.flush({ timeuot: 1 })).rejects.toThrow(/unknown key "timeuot"/);
  congest(bus);
  const stop = new AbortController();
  const flushing = bus.flush({ signal: stop.signal });
  stop.abort('why');
  await expect(flushing).rejects.toBe('why');
  await expect(bus.flush({ timeout: 1 })).rejects.toThrow(/bytes were still unsent after 1 ms/);
});
