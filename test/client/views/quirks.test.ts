// Views of services that do not keep to the specification.
import { expect, test } from 'vitest';
import { RawPeer, startNode, waitFor } from '../../harness/index.js';
import {
  NAME,
  open,
  PATH,
  PROPERTIES,
  rawService,
  record,
  roundTrip,
  standard,
  Thing,
  trace,
} from '../../harness/thing.js';
import { all, entry, error, level, listing, MANAGER, one, setUp } from './scripted-service.js';

const CHANGED = [PATH, PROPERTIES, 'PropertiesChanged'];
const ADDED = ['/m', MANAGER, 'InterfacesAdded'];

test.each([
  [...CHANGED, 'sa{sv}', [NAME, level(9)]],
  [...CHANGED, 'sa{su}as', [NAME, [['Level', 9]], []]],
  [...CHANGED, 'a{sv}', [level(9)]],
  [...CHANGED, 'sa{sv}as', [NAME, [['Level', { signature: 'i', value: 9 }]], []]],
  [...ADDED, 'sa{sa{sv}}', entry(PATH, 9)],
  ['/m', MANAGER, 'InterfacesRemoved', '', []],
])('both views reload after %s %s.%s with "%s"', async (...unusable) => {
  const { bus, signal, answer, watch, watchObjects } = await setUp();
  const errors = record(bus, 'handlerError');
  const live = await watch();
  const things = (await watchObjects(entry(PATH))).of(Thing);
  signal(...unusable);
  await answer('GetAll', all(2));
  await answer('GetManagedObjects', listing(entry(PATH, 2)));
  await live.until(({ Level }) => Level === 2);
  await things.until((objects) => objects[PATH].Level === 2);
  const sources = errors.map((event) => event[2]);
  expect(sources.at(0)).toMatchObject({ path: unusable[0], member: expect.any(String) });
});

const qualified = [[`${NAME}.Level`, { signature: 'u', value: 9 }]];
const MISNAMED = [
  ['no interface', ['', level(9), []]],
  ['no interface for what it invalidates', ['', [], ['Level']]],
  ['the Properties interface', [PROPERTIES, level(9), []]],
  ['an illegal interface', ['com.example.', level(9), []]],
  ['a qualified property', [NAME, qualified, []]],
  ['a qualified property as invalidated', [NAME, [], [`${NAME}.Level`]]],
];

test.each(MISNAMED)('both views reload after a change that names %s', async (_, body) => {
  const { signal, answer, watch, watchObjects } = await setUp();
  const live = await watch();
  const whole = await watchObjects(entry(PATH));
  signal(...CHANGED, 'sa{sv}as', body);
  await answer('GetAll', all(2));
  await answer('GetManagedObjects', listing(entry(PATH, 2)));
  await live.until(({ Level }) => Level === 2);
  await whole.of(Thing).until((objects) => objects[PATH].Level === 2);
  expect(whole.objects).toEqual({ [PATH]: { [NAME]: { Level: 2 } } });
});

test.each(MISNAMED)('a load is repeated if a change meanwhile names %s', async (_, body) => {
  const { bus, service, signal, answer } = await setUp();
  const watching = bus.watchObjects(NAME, '/m');
  const asked = await service.next({ member: 'GetManagedObjects' });
  signal(...CHANGED, 'sa{sv}as', body);
  service.reply(asked, listing(entry(PATH, 1)));
  const things = (await watching).of(Thing);
  await answer('GetManagedObjects', listing(entry(PATH, 2)));
  expect(await things.until((objects) => objects[PATH].Level === 2)).toBe(true);
});

test('a view reloads after a signal that is too large to decode', async () => {
  const { daemon, service, change, answer } = await setUp();
  const client = startNode(`
    require('node:v8').getHeapStatistics = () => ({ heap_size_limit: 1e6, used_heap_size: 0, total_available_size: 1e6 });
    const { connect, defineInterface } = require('libdbus');
    const Level = defineInterface('${NAME}', { properties: { Level: { type: 'u' } } });
    const bus = await connect('${daemon.address}');
    bus.on('handlerError', (error, { member }) => console.log('unusable', member));
    await bus.proxy(Level, '${NAME}', '${PATH}').watch(({ Level }) => console.log('level', Level));
    console.log('ready');`);
  await answer('GetAll', all(1));
  await client.waitForOutput(/ready/);
  change([['Large', { signature: 's', value: 'x'.repeat(20_000_000) }]]);
  await client.waitForOutput(/unusable PropertiesChanged/);
  service.reply(await service.next({ member: 'GetAll' }), all(2));
  await client.waitForOutput(/level 2/);
});

test('unusable signals are heeded from the owner alone, and ever more rarely', async () => {
  const { daemon, bus, service, signal, answer, watch } = await setUp();
  const errors = record(bus, 'handlerError');
  await watch();
  const times = [];
  trace(bus, 'send', ({ member }) => member === 'GetAll' && times.push(performance.now()));
  const stranger = await RawPeer.connect(daemon);
  const header = { path: PATH, interface: PROPERTIES, member: 'PropertiesChanged' };
  stranger.send({ type: 'signal', ...header, destination: bus.uniqueName });
  await roundTrip(stranger, bus);
  await new Promise((resolve) => setTimeout(resolve, 120));
  expect([times, errors]).toEqual([[], []]);

  const start = performance.now();
  for (let round = 0; round < 4; round++) {
    for (let n = 0; n < 20; n++) signal(...CHANGED, 's', [NAME]);
    await answer('GetAll', all(2));
  }
  await roundTrip(service, bus);
  // The pauses are 100, 200 and 400 ms. On a slow machine one may end with nothing to do.
  expect(times[3] - start).toBeGreaterThan(290);
});

test('a view reloads for an invalidated property if the service has no Get', async () => {
  const { watch, change, answer } = await setUp();
  const live = await watch();
  change([], ['Level']);
  await answer('Get', error('UnknownMethod'));
  await answer('GetAll', all(2));
  expect(await live.until(({ Level }) => Level === 2)).toBe(true);
});

test.each(['Failed', 'Timeout', 'TimedOut', 'IOError'])(
  'a view takes an invalidated property from GetAll if Get fails with %s',
  async (kind) => {
    const { bus, watch, change, answer } = await setUp();
    const errors = record(bus, 'handlerError');
    const live = await watch();
    change([], ['Level']);
    await answer('Get', error(kind));
    await answer('GetAll', all(2));
    await live.until(({ Level }) => Level === 2);
    expect(errors).toEqual([]);
  },
);

test('a property that neither Get nor GetAll can read is reported, and the others stay', async () => {
  const { bus, watchObjects, change, answer } = await setUp();
  const errors = record(bus, 'handlerError');
  const things = (await watchObjects(entry('/m/a'), entry('/m/b'))).of(Thing);
  change([], ['Level'], '/m/a');
  await answer('Get', error('Failed'));
  await answer('GetAll', error('Failed'));
  await waitFor(() => errors.length);
  const source = { path: '/m/a', interface: NAME, member: 'Level' };
  expect(errors).toMatchObject([['handlerError', standard('Failed'), source]]);
  expect(things.objects).toEqual({ '/m/a': {}, '/m/b': { Level: 1 } });
});

test('a value from GetAll does not undo a later change', async () => {
  const { bus, service, watch, change, answer } = await setUp();
  const live = await watch();
  change([], ['Level']);
  await answer('Get', error('Failed'));
  const asked = await service.next({ member: 'GetAll' });
  change(level(3));
  service.reply(asked, all(2));
  await roundTrip(service, bus);
  expect(live.values).toEqual({ Level: 3 });
});

test.each(['Failed', 'UnknownMethod', 'AccessDenied'])(
  'when GetAll fails with %s, it reads each property and names one that fails',
  async (kind) => {
    const { bus, answer } = await setUp();
    const errors = record(bus, 'handlerError');
    const watching = bus.proxy(Thing, NAME, PATH).watch();
    await answer('GetAll', error(kind));
    await answer('Get', one(2));
    await answer('Get', error('Failed'));
    expect((await watching).values).toEqual({ Level: 2 });
    expect(errors).toMatchObject([
      ['handlerError', standard('Failed'), { path: PATH, member: 'Label' }],
    ]);
  },
);

test('a first load waits for its object, and not for ever', async () => {
  const { daemon, bus, answer } = await setUp();
  const watching = bus.watchObjects(NAME, '/m');
  await answer('GetManagedObjects', error('UnknownObject'));
  await answer('GetManagedObjects', listing(entry('/m/a')));
  expect(Object.keys((await watching).objects)).toEqual(['/m/a']);
  const empty = await open(daemon);
  const never = bus.proxy(Thing, empty.uniqueName, PATH).watch();
  await expect(never).rejects.toMatchObject({ errorName: expect.stringMatching(/Unknown/) });
});

test('reload asks after any load under way, once for all who wait, and tells of differences', async () => {
  const { service, answer, watchObjects } = await setUp();
  const live = await watchObjects(entry('/m/a'));
  const things = live.of(Thing);
  const events = record(things, 'changed');
  const first = live.reload();
  const asked = await service.next({ member: 'GetManagedObjects' });
  const later = [live.reload(), things.reload()].map((each) =>
    each.then(() => things.objects['/m/a'].Level),
  );
  service.reply(asked, listing(entry('/m/a')));
  await first;
  await answer('GetManagedObjects', listing(entry('/m/a', 2)));
  expect(await Promise.all(later)).toEqual([2, 2]);
  expect(events).toEqual([['changed', '/m/a', { Level: 2 }, { Level: 1 }]]);
});

test('reload waits for a property that changed meanwhile', async () => {
  const { service, watch, change, answer } = await setUp();
  const live = await watch();
  const shown = live.reload().then(() => live.values.Level);
  const asked = await service.next({ member: 'GetAll' });
  change(level(3));
  service.reply(asked, all(2));
  await answer('Get', one(3));
  expect(await shown).toBe(3);
});

test('reload rejects when the load fails or the view closes, and resolves when the owner leaves', async () => {
  const { daemon, service, watch, answer } = await setUp();
  const live = await watch();
  void answer('GetAll', error('AccessDenied'));
  await expect(live.reload()).rejects.toMatchObject(standard('AccessDenied'));
  const abandoned = live.reload();
  await service.next({ member: 'GetAll' });
  await service.callDaemon('ReleaseName', 's', [NAME]);
  await abandoned;
  expect(live.owner).toBe(null);
  await rawService(daemon);
  await waitFor(() => live.owner);
  const cutOff = live.reload();
  live.close();
  await expect(cutOff).rejects.toMatchObject(standard('Disconnected'));
  await expect(live.reload()).rejects.toThrow('The live view is closed');
});
