// The orders of signals and answers that could leave a view stale, one by one.
import { expect, test } from 'vitest';
import { privateBus, RawPeer, startNode, waitFor } from '../../harness/index.js';
import {
  countRules,
  exportThing,
  NAME,
  open,
  PATH,
  PROPERTIES,
  rawService,
  record,
  roundTrip,
  Thing,
  trace,
} from '../../harness/thing.js';
import { all, entry, error, level, listing, one, setUp } from './scripted-service.js';

const FIRST = { Level: 1, Label: 'first' };

test.each([
  ['invalidated', [], ['Level']],
  ['announced with another value', level(2), []],
])('a property that is %s during the load is fetched again', async (_, changed, invalidated) => {
  const { bus, service, change, answer } = await setUp();
  const watching = bus.proxy(Thing, NAME, PATH).watch();
  const asked = await service.next({ member: 'GetAll' });
  change(changed, invalidated);
  service.reply(asked, all(1));
  const live = await watching;
  await answer('Get', one(2));
  await roundTrip(service, bus);
  expect(live.values).toEqual({ Level: 2 });
});

test('a first load shows the announced value until a disagreement is settled', async () => {
  const { bus, service, change, answer } = await setUp();
  const watching = bus.proxy(Thing, NAME, PATH).watch();
  const asked = await service.next({ member: 'GetAll' });
  change(level(2));
  service.reply(asked, all(1));
  const live = await watching;
  expect(live.values).toEqual({ Level: 2 });
  await answer('Get', one(1));
  await roundTrip(service, bus);
  expect(live.values).toEqual({ Level: 1 });
});

test.each([
  ['an announced value', undefined, 1, one(2), [2]],
  ['a fetched value', one(2), 1, one(2), [2]],
  ['the loss of a property', error('UnknownProperty'), 1, error('UnknownProperty'), [undefined]],
  ['a value that is older than its own', undefined, 3, one(3), [2, 3]],
])('a reload that crosses %s never steps back', async (_, fetched, listed, last, expected) => {
  const { bus, service, change, answer, watchObjects } = await setUp();
  const live = await watchObjects(entry(PATH));
  const seen = [];
  live.on('changed', (_path, _name, { Level }) => seen.push(Level));
  const reloading = live.reload();
  const asked = await service.next({ member: 'GetManagedObjects' });
  if (fetched) {
    change([], ['Level']);
    await answer('Get', fetched);
  } else {
    change(level(2));
  }
  await roundTrip(service, bus);
  service.reply(asked, listing(entry(PATH, listed)));
  await answer('Get', last);
  await reloading;
  // The reply to Get is announced even if it repeats the value.
  expect(seen.filter((value, at) => at === 0 || value !== seen[at - 1])).toEqual(expected);
});

test('objects that come and go during the load outweigh an older listing', async () => {
  const { bus, service, add, remove } = await setUp();
  const watching = bus.watchObjects(NAME, '/m');
  const asked = await service.next({ member: 'GetManagedObjects' });
  remove('/m', '/m/old');
  add('/m', '/m/new', 2);
  service.reply(asked, listing(entry('/m/old')));
  expect((await watching).objects).toEqual({ '/m/new': { [NAME]: { Level: 2 } } });
});

test('a late answer undoes neither a newer value nor a new object at the same path', async () => {
  const { bus, service, change, add, remove, watchObjects } = await setUp();
  const live = await watchObjects(entry('/m/a'), entry('/m/b'));
  change([], ['Level'], '/m/a');
  change([], ['Level'], '/m/b');
  const asked = [await service.next({ member: 'Get' }), await service.next({ member: 'Get' })];
  change(level(3), [], '/m/a');
  remove('/m', '/m/b');
  add('/m', '/m/b', 4);
  service.reply(asked[0], one(2));
  service.reply(asked[1], error('UnknownObject'));
  await roundTrip(service, bus);
  expect(live.of(Thing).objects).toEqual({ '/m/a': { Level: 3 }, '/m/b': { Level: 4 } });
});

test('a listing that shows an earlier object at the same path is corrected', async () => {
  const { bus, service, add, answer } = await setUp();
  const watching = bus.watchObjects(NAME, '/m');
  const asked = await service.next({ member: 'GetManagedObjects' });
  add('/m', '/m/a');
  const earlier = [...level(1), ['Label', { signature: 's', value: 'earlier' }]];
  service.reply(asked, listing(['/m/a', [[NAME, earlier]]]));
  const live = await watching;
  await answer('Get', error('UnknownProperty'));
  await roundTrip(service, bus);
  expect(live.get('/m/a', Thing)).toEqual({ Level: 1 });
});

test('an answer from before a reload does not undo it', async () => {
  const { bus, service, change, add, answer, watch } = await setUp();
  const live = await watch();
  change([], ['Level']);
  const asked = await service.next({ member: 'Get' });
  add('/', PATH, 3);
  await answer('GetAll', all(3));
  service.reply(asked, one(2));
  await roundTrip(service, bus);
  expect(live.values).toEqual({ Level: 3 });
});

test.each(['LimitsExceeded', 'NoReply'])(
  'after a fetch has failed with %s it loads again, and tells only of differences',
  async (kind) => {
    const { change, answer, watchObjects } = await setUp();
    const live = await watchObjects(entry('/m/a'), entry('/m/b'));
    const events = record(live, 'added', 'changed', 'removed');
    change([], ['Level'], '/m/a');
    await answer('Get', error(kind));
    await answer('GetManagedObjects', listing(entry('/m/a', 2), entry('/m/b')));
    await waitFor(() => events.length > 1);
    expect(events).toStrictEqual([
      ['changed', '/m/a', NAME, { Level: undefined }],
      ['changed', '/m/a', NAME, { Level: 2 }],
    ]);
  },
);

test("it believes an object's own path, and asks its manager about another manager's objects", async () => {
  const { bus, service, add, remove, answer, watchObjects } = await setUp();
  const live = await watchObjects(entry('/m/a'));
  add('/m/b', '/m/b');
  remove('/m/a', '/m/a');
  add('/more', '/more');
  add('/other', '/other/a');
  add('/m/inner', '/m/inner/listed');
  add('/m/inner', '/m/inner/unlisted');
  await roundTrip(service, bus);
  expect(Object.keys(live.objects)).toEqual(['/m/b']);
  await answer('GetManagedObjects', listing(entry('/m/b'), entry('/m/inner/listed')));
  await roundTrip(service, bus);
  expect(Object.keys(live.objects)).toEqual(['/m/b', '/m/inner/listed']);
});

test('it asks under the name that it was given, starts nothing, and hears only the owner', async () => {
  const { daemon, bus, service } = await setUp();
  const stranger = await RawPeer.connect(daemon);
  const watching = bus.proxy(Thing, NAME, PATH).watch();
  const asked = await service.next({ member: 'GetAll' });
  expect(asked).toMatchObject({ destination: NAME, flags: 2 });
  stranger.reply(asked, all(666));
  await roundTrip(stranger, bus);
  service.reply(asked, all(1));
  expect((await watching).values).toEqual({ Level: 1 });
});

test('a view of properties empties when its object is removed, and fills when it is back', async () => {
  const daemon = await privateBus();
  const [bus, server] = await Promise.all([open(daemon), open(daemon)]);
  const errors = record(bus, 'handlerError');
  server.exportObjectManager('/');
  const service = exportThing(server);
  await server.requestName(NAME);
  const live = await bus.proxy(Thing, NAME, PATH).watch();
  service.close();
  await expect.poll(() => live.values).toEqual({});
  exportThing(server, { Level: 2 });
  await expect.poll(() => live.values).toEqual({ ...FIRST, Level: 2 });
  expect(errors).toEqual([]);
});

test('each further view of a service costs one match rule', async () => {
  const bus = await open(await privateBus());
  await bus.proxy(Thing, NAME, '/a').watch();
  const rules = countRules(bus);
  await bus.proxy(Thing, NAME, '/b').watch();
  expect(rules()).toBe(1);
});

test('it loads from an owner that exports its object only after taking the name', async () => {
  const daemon = await privateBus();
  const [bus, server] = await Promise.all([open(daemon), open(daemon)]);
  const errors = record(bus, 'handlerError');
  const live = await bus.proxy(Thing, NAME, PATH).watch();
  let refusals = 0;
  trace(bus, 'receive', ({ type }) => type === 'error' && refusals++);
  await server.requestName(NAME);
  await waitFor(() => refusals > 1);
  exportThing(server);
  await expect.poll(() => live.values).toEqual(FIRST);
  expect(errors).toEqual([]);
});

test.each(['GetAll', 'Get'])(
  'a view that is closed while it waits for %s lets the process end',
  async (member) => {
    const daemon = await privateBus();
    const client = startNode(`
      const { connect, defineInterface } = require('libdbus');
      const Level = defineInterface('${NAME}', { properties: { Level: { type: 'u' } } });
      const bus = await connect('${daemon.address}');
      const live = await bus.proxy(Level, '${NAME}', '/').watch(undefined, { timeout: Infinity });
      require('node:diagnostics_channel').subscribe('libdbus:send', ({ message }) => {
        if (message.member === '${member}') setImmediate(() => live.close());
      });
      console.log('ready');`);
    await client.waitForOutput(/ready/);
    const service = await rawService(daemon);
    if (member === 'Get') {
      service.reply(await service.next({ member: 'GetAll' }), all(1));
      const signal = { path: '/', interface: PROPERTIES, member: 'PropertiesChanged' };
      service.send({
        type: 'signal',
        ...signal,
        signature: 'sa{sv}as',
        body: [NAME, [], ['Level']],
      });
    }
    expect(await client.exited).toMatchObject({ code: 0 });
  },
);
