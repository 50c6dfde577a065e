// When a view asks its service again, and when it must not.
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { RawPeer, waitFor } from '../../harness/index.js';
import {
  NAME,
  PATH,
  PROPERTIES,
  record,
  roundTrip,
  standard,
  Thing,
  trace,
} from '../../harness/thing.js';
import { all, entry, error, level, listing, MANAGER, one, setUp } from './scripted-service.js';

/** Gives the calls that the service has got and not taken, after time for a reload and a retry. */
async function questions({ bus, service }) {
  await roundTrip(service, bus);
  await sleep(120);
  await roundTrip(bus, service);
  return service.received.filter(({ type }) => type === 'method_call').map(({ member }) => member);
}

test('a view of properties asks nothing about what does not concern it', async () => {
  const context = await setUp();
  const { watch, add, change, signal } = context;
  const live = await watch();
  add('/', '/other');
  signal('/', MANAGER, 'InterfacesRemoved', 'oas', [PATH, ['com.example.Other']]);
  change([], ['Undescribed']);
  change(level(2), [], '/other');
  expect(await questions(context)).toEqual([]);
  expect(live.values).toEqual({ Level: 1 });
});

test('a view of objects asks nothing about what it knows, or what lies outside its manager', async () => {
  const context = await setUp();
  const live = await context.watchObjects(entry('/m/a'));
  const events = record(live, 'added', 'changed', 'removed');
  context.add('/other', '/m/a');
  context.remove('/other', '/m/b');
  context.add('/other', '/more');
  context.remove('/m', '/m/unknown');
  context.change([], ['Level'], '/m/unknown');
  context.change([]);
  context.change([], [], '/m/a');
  context.signal('/m', MANAGER, 'InterfacesAdded', 'oa{sa{sv}}', ['/m/empty', []]);
  expect([await questions(context), events]).toEqual([[], []]);
});

test("no view asks about legal names, names that it holds, or a stranger's signal", async () => {
  const context = await setUp();
  const { daemon, bus, change, signal } = context;
  const named = (key) => [[key, { signature: 'u', value: 1 }]];
  await context.watch();
  await context.watchObjects(entry(PATH), ['/m/a', [[NAME, named('dotted.name')]]]);
  change(named('Undescribed'));
  change(named('with-hyphen'));
  change(named('dotted.name'), [], '/m/a');
  change(named('dotted.name'), [], '/unlisted');
  signal(PATH, PROPERTIES, 'PropertiesChanged', 'sa{sv}as', ['com.example.Other', level(2), []]);
  const stranger = await RawPeer.connect(daemon);
  const header = { path: PATH, interface: PROPERTIES, member: 'PropertiesChanged' };
  const content = { signature: 'sa{sv}as', body: ['', level(2), []] };
  stranger.send({ type: 'signal', ...header, ...content, destination: bus.uniqueName });
  await roundTrip(stranger, bus);
  expect(await questions(context)).toEqual([]);
});

test.each(['UnknownProperty', 'InvalidArgs', 'UnknownObject', 'AccessDenied', 'AuthFailed'])(
  'a property whose Get is refused with %s is gone, without a question or an error',
  async (kind) => {
    const context = await setUp();
    const errors = record(context.bus, 'handlerError');
    const live = await context.watch();
    context.change([], ['Level']);
    await context.answer('Get', error(kind));
    expect([await questions(context), live.values, errors]).toEqual([[], {}, []]);
  },
);

test('signals that agree with the listing that they overtook cause no further question', async () => {
  const context = await setUp();
  const { bus, service, add, change, remove } = context;
  const watching = bus.watchObjects(NAME, '/m');
  const asked = await service.next({ member: 'GetManagedObjects' });
  add('/m', '/m/a', 1);
  change(level(2), [], '/m/a');
  change(level(3), [], '/m/unlisted');
  remove('/m', '/m/never');
  service.reply(asked, listing(entry('/m/a', 2)));
  expect((await watching).objects).toEqual({ '/m/a': { [NAME]: { Level: 2 } } });
  expect(await questions(context)).toEqual([]);
});

test('an object that is added and invalidated before a listing that lacks it is fetched', async () => {
  const { bus, service, add, change, answer } = await setUp();
  const watching = bus.watchObjects(NAME, '/m');
  const asked = await service.next({ member: 'GetManagedObjects' });
  add('/m', '/m/a', 1);
  change([], ['Level'], '/m/a');
  service.reply(asked, listing());
  const live = await watching;
  expect(live.objects).toStrictEqual({ '/m/a': { [NAME]: {} } });
  await answer('Get', one(2));
  await live.of(Thing).until((objects) => objects['/m/a'].Level === 2);
});

test('a listed object outside the manager is followed, and under "/" every object is', async () => {
  const { bus, service, add, remove, answer, watchObjects } = await setUp();
  const outside = await watchObjects(entry('/x'));
  const watching = bus.watchObjects(NAME, '/');
  await answer('GetManagedObjects', listing());
  const root = await watching;
  remove('/x', '/x');
  add('/y', '/y');
  await roundTrip(service, bus);
  expect([outside.objects, Object.keys(root.objects)]).toEqual([{}, ['/y']]);
});

test('an announcement during a load, or more than it can remember, makes it load again', async () => {
  const { bus, service, add, change, answer } = await setUp();
  const watching = bus.proxy(Thing, NAME, PATH).watch();
  const first = await service.next({ member: 'GetAll' });
  add('/', PATH);
  service.reply(first, all(1));
  const live = await watching;
  const second = await service.next({ member: 'GetAll' });
  change(
    [],
    Array.from({ length: 100_000 }, (_, n) => `P${n}`),
  );
  change(level(3));
  service.reply(second, all(2));
  await answer('GetAll', all(3));
  expect(await live.until(({ Level }) => Level === 3)).toBe(true);
});

test.each(['UnknownObject', 'UnknownInterface', 'UnknownMethod', 'InvalidArgs', 'AccessDenied'])(
  'a reload that is refused with %s empties the view, and waits for a signal',
  async (kind) => {
    const context = await setUp();
    const errors = record(context.bus, 'handlerError');
    const live = await context.watch();
    context.remove('/', PATH);
    await context.answer('GetAll', error(kind));
    expect([await questions(context), live.values]).toEqual([[], {}]);
    const reported = ['handlerError', standard(kind), { path: PATH }];
    expect(errors).toMatchObject(kind === 'AccessDenied' ? [reported] : []);

    context.change(level(2));
    await live.until(({ Level }) => Level === 2);
    await context.answer('GetAll', all(3));
    await live.until(({ Level }) => Level === 3);
  },
);

test.each([
  ['NoReply', { Level: 1 }],
  ['LimitsExceeded', { Level: 1 }],
  ['Failed', {}],
])('reloads that fail with %s are reported once, and tried ever later', async (kind, meanwhile) => {
  const { bus, service, watch, add, answer } = await setUp();
  const errors = record(bus, 'handlerError');
  const live = await watch();
  const times = [];
  trace(bus, 'send', ({ member }) => member === 'GetAll' && times.push(performance.now()));
  const refuse = async () => {
    const members = kind === 'Failed' ? ['GetAll', 'Get', 'Get'] : ['GetAll'];
    for (const member of members) await answer(member, error(kind));
  };
  add('/', PATH);
  await refuse();
  await refuse();
  const asked = await service.next({ member: 'GetAll' });
  expect([live.values, errors.length]).toEqual([meanwhile, 1]);
  expect(times[2] - times[1]).toBeGreaterThan(95);
  service.reply(asked, all(2));
  await live.until(({ Level }) => Level === 2);

  add('/', PATH);
  await refuse();
  await waitFor(() => errors.length === 2);
});

test('a view that is closed with a reload due, or under way, asks and reports nothing more', async () => {
  const context = await setUp();
  const errors = record(context.bus, 'handlerError');
  const loading = await context.watch();
  context.add('/', PATH);
  await context.service.next({ member: 'GetAll' });
  loading[Symbol.dispose]();
  const due = await context.watch();
  trace(context.bus, 'receive', ({ member }) => {
    if (member === 'InterfacesAdded') queueMicrotask(() => due.close());
  });
  context.add('/', PATH);
  expect([await questions(context), errors]).toEqual([[], []]);
});

test('a change to one property leaves the fetch of another alone', async () => {
  const { service, watch, change } = await setUp();
  const live = await watch();
  change([], ['Level', 'Label']);
  await service.next(({ body }) => body?.[1] === 'Level');
  const asked = await service.next({ member: 'Get' });
  change(level(2));
  service.reply(asked, { signature: 'v', body: [{ signature: 's', value: 'new' }] });
  await live.until(({ Label }) => Label);
  expect(live.values).toEqual({ Level: 2, Label: 'new' });
});

test('an interface that is announced again, or reloaded, loses the properties that it then lacks', async () => {
  const { bus, service, add, change, answer, watchObjects } = await setUp();
  const labelled = (path) => [path, [[NAME, [['Label', { signature: 's', value: 'a' }]]]]];
  const live = await watchObjects(labelled('/m/a'), labelled('/m/b'));
  const things = live.of(Thing);
  const events = record(things, 'added', 'changed', 'removed');
  add('/m', '/m/a');
  change([['Undescribed', { signature: 'u', value: 1 }]], [], '/m/a');
  add('/other', '/m/unlisted');
  await answer('GetManagedObjects', listing(entry('/m/a'), entry('/m/b')));
  await roundTrip(service, bus);
  const changed = [{ Label: undefined, Level: 1 }, { Label: 'a' }];
  expect(events).toStrictEqual([
    ['changed', '/m/a', ...changed],
    ['changed', '/m/b', ...changed],
  ]);
  expect(live.objects['/m/a']).toStrictEqual({ [NAME]: { Level: 1 } });
});

test.each(['whole', 'part'])(
  'disposing of the %s view leaves the objects as they are',
  async (which) => {
    const { bus, service, remove, watchObjects } = await setUp();
    const live = await watchObjects(entry('/m/a'));
    const things = live.of(Thing);
    (which === 'whole' ? live : things)[Symbol.dispose]();
    remove('/m', '/m/a');
    await roundTrip(service, bus);
    expect([Object.keys(live.objects), Object.keys(things.objects)]).toEqual([['/m/a'], ['/m/a']]);
    await expect(things.until(() => true)).rejects.toThrow('The live view is closed');
  },
);

test('a signal of the wrong type is reported, and changes nothing', async () => {
  const { bus, service, signal, watchObjects } = await setUp();
  const errors = record(bus, 'handlerError');
  const live = await watchObjects(entry('/m/a'));
  signal('/m', MANAGER, 'InterfacesRemoved', 'sas', ['/m/a', [NAME]]);
  signal('/m/a', 'org.freedesktop.DBus.Properties', 'PropertiesChanged', 's', [NAME]);
  await roundTrip(service, bus);
  expect(errors.map(([, error]) => error)).toMatchObject(
    Array(2).fill(standard('InvalidSignature')),
  );
  expect(live.get('/m/a', Thing)).toEqual({ Level: 1 });
});

test.each([
  [NAME, {}, true],
  [NAME, { noAutoStart: true }, false],
  [':1.99999', {}, false],
])('a view of the absent %s with %j starts it: %s', async (name, options, starts) => {
  const { bus, service } = await setUp();
  await service.callDaemon('ReleaseName', 's', [NAME]);
  const sent = [];
  trace(bus, 'send', ({ member }) => sent.push(member));
  expect((await bus.watchObjects(name, '/', options)).owner).toBe(null);
  expect(sent.includes('StartServiceByName')).toBe(starts);
});
