// What was aborted, closed or has failed must leave nothing behind.
import { getEventListeners } from 'node:events';
import { expect, test } from 'vitest';
import { privateBus } from '../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  PATH,
  roundTrip,
  serveThing,
  Thing,
  TICK,
  tick,
} from '../harness/thing.js';

test('after an aborted watchName, the owner of that time is not taken for the owner later', async () => {
  const daemon = await privateBus();
  const [bus, former, next] = await Promise.all([open(daemon), open(daemon), open(daemon)]);
  await former.requestName(NAME);
  const controller = new AbortController();
  const watching = failureOf(bus.watchName(NAME, () => {}, { signal: controller.signal }));
  controller.abort();
  await watching;
  await roundTrip(bus);
  await former.releaseName(NAME);
  await next.requestName(NAME);

  const heard = [];
  await bus.subscribe({ ...TICK, sender: NAME }, ({ body }) => heard.push(body[0]));
  tick(former, 1, { destination: bus.uniqueName });
  tick(next, 2);
  await roundTrip(former, next, bus);
  expect(heard).toEqual([2]);
});

const LISTENERS = {
  'a subscription': (bus, signal) => bus.subscribe(TICK, () => {}, { signal }),
  'an iterator': (bus, signal) => bus.subscribe(TICK, { signal }),
  'a name watcher': (bus, signal) => bus.watchName(NAME, () => {}, { signal }),
  'a view of properties': (bus, signal) =>
    bus.proxy(Thing, NAME, PATH).watch(undefined, { signal }),
  'a view of objects': (bus, signal) => bus.watchObjects(NAME, '/', { signal }),
};

test.each(Object.entries(LISTENERS))(
  '%s stops listening to its abort signal when it or the bus closes',
  async (_, listen) => {
    const daemon = await privateBus();
    const bus = await open(daemon);
    (await serveThing(daemon)).server.exportObjectManager('/');
    const { signal } = new AbortController();
    const handle = await listen(bus, signal);
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    handle.close();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
    await listen(bus, signal);
    await bus.close();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  },
);
