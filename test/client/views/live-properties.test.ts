import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { privateBus, waitFor } from '../../harness/index.js';
import {
  countRules,
  failureOf,
  NAME,
  open,
  PATH,
  PROPERTIES,
  rawService,
  record,
  roundTrip,
  serveThing,
  standard,
  Thing,
  trace,
} from '../../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  const bus = await open(daemon);
  const changes = [];
  const watch = (options?) =>
    bus.proxy(Thing, NAME, PATH).watch((each) => changes.push(each), options);
  return { daemon, bus, changes, watch };
}

const level = (value, signature = 'u') => [['Level', { signature, value }]];
const announce = (service, changed, invalidated = [], more = {}) =>
  service.send({
    type: 'signal',
    path: PATH,
    interface: PROPERTIES,
    member: 'PropertiesChanged',
    signature: 'sa{sv}as',
    body: [NAME, changed, invalidated],
    ...more,
  });

/** A view of a hand-driven service whose Level is 1. */
async function watchRaw(options?) {
  const context = await setUp();
  const service = await rawService(context.daemon);
  const watching = context.watch(options);
  service.reply(await service.next({ member: 'GetAll' }), { signature: 'a{sv}', body: [level(1)] });
  return { ...context, service, live: await watching };
}

test('with a change and an invalidation on two interfaces of one path, it sees its own and fetches the value', async () => {
  const { daemon, bus, changes, watch } = await setUp();
  const { server, service } = await serveThing(daemon);
  const Other = defineInterface('com.example.Other', { properties: Thing.properties });
  const other = server.export(PATH, Other, { properties: { Level: 0, Label: '' } });
  const live = await watch();
  expect(live.values).toEqual({ Level: 1, Label: 'first' });
  other.set('Level', 99);
  other.set('Label', 'other');
  service.set('Level', 2);
  service.set('Label', 'second');
  await waitFor(() => live.values.Label !== 'first');
  await roundTrip(server, bus);
  expect(changes).toEqual([{ Level: 2 }, { Label: 'second' }]);
  expect(live.values).toEqual({ Level: 2, Label: 'second' });
});

test('it empties when the owner leaves, and loads when one arrives', async () => {
  const { daemon, changes, watch } = await setUp();
  const live = await watch();
  expect([live.values, live.owner]).toEqual([{}, null]);
  for (const Level of [5, 6]) {
    const { server } = await serveThing(daemon, { Level });
    await expect.poll(() => live.values).toEqual({ Level, Label: 'first' });
    expect(live.owner).toBe(server.uniqueName);
    await server.close();
    await waitFor(() => live.owner === null);
    expect(live.values).toEqual({});
    expect(changes.at(-1)).toStrictEqual({ Level: undefined, Label: undefined });
  }
});

test('a change that follows the first answer at once is not lost', async () => {
  const { daemon, bus, watch } = await setUp();
  const service = await rawService(daemon);
  const watching = watch();
  const asked = await service.next({ member: 'GetAll' });
  service.socket.cork();
  announce(service, level(1));
  service.reply(asked, { signature: 'a{sv}', body: [level(1)] });
  announce(service, level(2));
  service.socket.uncork();
  const live = await watching;
  await roundTrip(service, bus);
  expect(live.values).toEqual({ Level: 2 });
});

test('a property that cannot be fetched, or turns into another type, leaves the view', async () => {
  const { bus, service, live, changes } = await watchRaw();
  const errors = record(bus, 'handlerError');
  announce(service, [], ['Level']);
  service.reply(await service.next({ member: 'Get' }), { type: 'error', errorName: 'a.b' });
  await roundTrip(service, bus);
  announce(service, level(2));
  announce(service, level('two', 's'));
  await roundTrip(service, bus);
  expect(changes).toStrictEqual([{ Level: undefined }, { Level: 2 }, { Level: undefined }]);
  expect(live.values).toEqual({});
  expect(errors).toHaveLength(1);
});

test('many invalidations make one fetch at a time, and the last answer wins', async () => {
  const { bus, service, live } = await watchRaw();
  for (let n = 0; n < 50; n++) announce(service, [], ['Level']);
  for (const value of [2, 3]) {
    service.reply(await service.next({ member: 'Get' }), {
      signature: 'v',
      body: [{ signature: 'u', value }],
    });
  }
  await roundTrip(service, bus, service);
  expect(live.values).toEqual({ Level: 3 });
  expect(service.received.filter(({ member }) => member === 'Get')).toEqual([]);
});

test.each(['close', 'abort', 'closing the bus'])(
  'after %s, a fetch under way changes nothing',
  async (how) => {
    const controller = new AbortController();
    const { bus, service, live, changes } = await watchRaw({ signal: controller.signal });
    announce(service, [], ['Level']);
    const asked = await service.next({ member: 'Get' });
    if (how === 'close') live.close();
    if (how === 'abort') controller.abort();
    service.reply(asked, { signature: 'v', body: [{ signature: 'u', value: 2 }] });
    if (how !== 'closing the bus') await roundTrip(service, bus);
    await bus.close();
    expect([changes, live.values]).toEqual([[], { Level: 1 }]);
  },
);

test.each([
  ['refused', { errorName: 'a.b' }],
  ['aborted', { name: 'AbortError' }],
  ['cut off by close', standard('Disconnected')],
])('a first load that is %s rejects', async (how, expected) => {
  const { daemon, bus, watch } = await setUp();
  const service = await rawService(daemon);
  const rules = countRules(bus);
  const controller = new AbortController();
  const watching = failureOf(watch({ signal: controller.signal }));
  const asked = await service.next({ member: 'GetAll' });
  if (how === 'refused') {
    service.reply(asked, { type: 'error', errorName: 'a.b' });
    service.reply(await service.next({ member: 'Get' }), { type: 'error', errorName: 'a.c' });
    service.reply(await service.next({ member: 'Get' }), { type: 'error', errorName: 'a.c' });
  } else if (how === 'aborted') controller.abort();
  else await bus.close();
  expect(await watching).toMatchObject(expected);
  if (how !== 'cut off by close') expect(rules()).toBe(0);
});

test('closing the bus while it waits for the service to start rejects', async () => {
  const { bus, watch } = await setUp();
  trace(
    bus,
    'send',
    ({ member }) => member === 'StartServiceByName' && queueMicrotask(() => void bus.close()),
  );
  await expect(watch()).rejects.toMatchObject(standard('Disconnected'));
});
