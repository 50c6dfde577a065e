import { setImmediate as turn } from 'node:timers/promises';
import { DBusError, defineInterface, unwrap, Variant } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { output, waitFor } from '../harness/index.js';
import { gate, PROPERTIES, pipe, setUp, setUpPeers, standard } from '../harness/exporting.js';

const NAME = 'com.example.Job';
const Job = defineInterface(NAME, {
  methods: { Cancel: { in: 's', out: 's' }, Take: { in: 'h' } },
  signals: { Finished: { args: 'u' } },
  properties: { State: { type: 's' }, Priority: { type: 'u', access: 'readwrite' } },
});
const Tag = defineInterface('com.example.Tag', { properties: { Tag: { type: 's' } } });
const job = (state = 'new') => ({ state, priority: 1 });
const values = (State = 'new', Priority = 1) => ({ [NAME]: { State, Priority } });
const ordinary = {
  methods: { Cancel: () => 'ordinary', Take() {} },
  properties: { State: 'ordinary', Priority: 0 },
};

const sync = (work) => work;
const async =
  (work) =>
  (...args) =>
    turn().then(() => work(...args));

function serve(bus, paths, { timed = sync, prefix = '/jobs', ...more } = {}) {
  const table = new Map(paths.map((path) => [path, job()]));
  const jobs = bus.exportSubtree(prefix, Job, {
    list: timed(() => table.keys()),
    find: timed((path) => table.get(path)),
    methods: {
      Cancel: timed(({ state }, reason, call) => `${state} ${reason} ${call.path}`),
      Take: (_, fd) => fd.close(),
    },
    getters: { State: timed(({ state }) => state), Priority: ({ priority }) => priority },
    setters: { Priority: timed((found, value) => (found.priority = Math.min(value, 9))) },
    ...more,
  });
  return { table, jobs };
}

describe.each([
  ['sync', sync],
  ['async', async],
])('with %s functions', (_, timed) => {
  test('methods and properties reach what find gives, without a listing', async () => {
    const { server, proxy, signals, errors } = await setUp();
    const heard = await signals();
    let listings = 0;
    server.exportObjectManager('/');
    serve(server, ['/jobs/1'], { timed, list: () => (listings++, []) });
    const first = proxy(Job, '/jobs/1');
    expect(await first.methods.Cancel('late')).toBe('new late /jobs/1');
    await first.set('Priority', 50);
    expect(heard).toEqual([['PropertiesChanged', NAME, { Priority: 9 }, []]]);
    expect(await first.getAll()).toEqual({ State: 'new', Priority: 9 });
    expect([await first.get('State'), listings, errors]).toEqual(['new', 0, []]);
  });

  test('each mistake of a caller gets the error that an export gives', async () => {
    const { server, call } = await setUp();
    serve(server, ['/jobs/1', '/jobsite'], { timed, setters: undefined });
    const fails = (kind, path, ...rest) =>
      expect(call(...[...rest, '', []].slice(0, 4), { path })).rejects.toMatchObject(
        standard(kind),
      );
    for (const path of ['/jobs', '/jobs/2', '/jobsite']) {
      await fails('UnknownObject', path, NAME, 'Cancel', 's', ['']);
      await fails('UnknownObject', path, PROPERTIES, 'GetAll', 's', [NAME]);
    }
    await fails('UnknownObject', '/jobs/2', undefined, 'Introspect');
    await fails('UnknownInterface', '/jobs/1', Tag.name, 'Cancel');
    await fails('UnknownInterface', '/jobs/1', PROPERTIES, 'GetAll', 's', [Tag.name]);
    await fails('UnknownMethod', '/jobs/1', NAME, 'Pause');
    await fails('InvalidArgs', '/jobs/1', NAME, 'Cancel');
    await fails('UnknownProperty', '/jobs/1', PROPERTIES, 'Get', 'ss', [NAME, 'Age']);
    await fails('PropertyReadOnly', '/jobs/1', PROPERTIES, 'Set', 'ssv', [
      NAME,
      'Priority',
      new Variant('u', 1),
    ]);
    expect(await call(undefined, 'Cancel', 's', ['x'], { path: '/jobs/1' })).toContain('new x');
  });

  test('authorize guards calls and reads, and a refused descriptor is closed', async () => {
    const { server, proxy } = await setUp();
    serve(server, ['/jobs/1'], { timed, authorize: timed(({ member }) => member === 'State') });
    expect(await proxy(Job, '/jobs/1').getAll()).toEqual({ State: 'new' });
    const { writer, isEnded } = await pipe();
    for (const [path, kind] of [
      ['/jobs/1', 'AccessDenied'],
      ['/jobs/2', 'UnknownObject'],
    ]) {
      await expect(proxy(Job, path).methods.Take(writer)).rejects.toMatchObject(standard(kind));
    }
    writer.close();
    await waitFor(isEnded);
  });

  test("an object's life is announced in order", async () => {
    const { server, signals, roundTrip } = await setUp();
    const heard = await signals();
    server.exportObjectManager('/');
    const { table, jobs } = serve(server, [], { timed });
    table.set('/jobs/1', job());
    jobs.added('/jobs/1');
    jobs.added('/jobs/never');
    await server.flush();
    table.get('/jobs/1').state = 'done';
    jobs.changed('/jobs/1', 'State');
    jobs.emit('/jobs/1', 'Finished', 0);
    jobs.removed('/jobs/1');
    await server.flush();
    await roundTrip();
    expect(heard).toEqual([
      ['InterfacesAdded', '/jobs/1', values()],
      ['PropertiesChanged', NAME, { State: 'done' }, []],
      ['Finished', 0],
      ['InterfacesRemoved', '/jobs/1', [NAME]],
    ]);
  });

  test('a view follows subtrees and exports that come, overlap and go', async () => {
    const { server, client, destination, errors } = await setUp();
    const manager = server.exportObjectManager('/');
    const view = await client.watchObjects(destination, '/');
    const shows = async (expected) => {
      await expect.poll(() => view.objects).toEqual(expected);
      using fresh = await client.watchObjects(destination, '/');
      expect(fresh.objects).toEqual(expected);
    };
    const outer = serve(server, ['/jobs/1', '/jobs/a/2'], { timed });
    await shows({ '/jobs/1': values(), '/jobs/a/2': values() });

    const front = server.export('/jobs/1', Job, ordinary);
    outer.jobs.changed('/jobs/1');
    outer.jobs.removed('/jobs/1');
    const inner = serve(server, [], { timed, prefix: '/jobs/a' });
    inner.table.set('/jobs/a/2', job('inner'));
    await shows({ '/jobs/1': values('ordinary', 0), '/jobs/a/2': values('inner') });

    front.close();
    inner.jobs.close();
    await shows({ '/jobs/1': values(), '/jobs/a/2': values() });
    manager.close();
    await expect.poll(() => view.objects).toEqual({});
    server.exportObjectManager('/');
    await shows({ '/jobs/1': values(), '/jobs/a/2': values() });
    outer.jobs.close();
    await shows({});
    expect(errors).toEqual([]);
  });

  test('a find or list that fails is reported, and the service lives', async () => {
    const { server, client, destination, proxy, managedObjects, errors } = await setUp();
    server.exportObjectManager('/');
    let list = () => ['/jobs/1', '/jobs/bad', '/elsewhere', 'junk'];
    const find = (path) => (path === '/jobs/bad' ? JSON.parse('{') : job());
    serve(server, [], { find: timed(find), list: timed(() => list()) });
    await expect(proxy(Job, '/jobs/bad').get('State')).rejects.toMatchObject(standard('Failed'));
    expect(unwrap(await managedObjects())).toEqual({ '/jobs/1': values() });
    for (list of [() => JSON.parse('{'), () => '/jobs/1']) {
      const introspected = client.introspect(destination, '/jobs');
      await expect(introspected).rejects.toMatchObject(standard('Failed'));
    }
    expect(errors.map(({ error, path }) => `${path} ${error}`)).toEqual([
      expect.stringMatching(/^\/jobs\/bad SyntaxError/),
      expect.stringMatching(/within \/jobs, got "\/elsewhere"/),
      expect.stringMatching(/^\/jobs\/bad SyntaxError/),
      expect.stringMatching(/^\/jobs SyntaxError/),
      expect.stringMatching(/expected an iterable/),
    ]);
  });
});

test('busctl shows the tree and the members', async () => {
  const { daemon, server, destination } = await setUp();
  serve(server, ['/jobs/1', '/jobs/deep/2']);
  server.exportSubtree('/jobs', Tag, {
    async *list() {
      yield* ['/jobs/1', '/jobs/3'];
    },
    find: (path) => (/\/[13]$/.test(path) ? 0 : null),
    getters: { Tag: (found) => `tag${found}` },
  });
  server.export('/jobs/static', Job, ordinary);
  const busctl = (...args) => output('busctl', [`--address=${daemon.address}`, ...args]);
  expect((await busctl('--list', 'tree', destination)).trim().split('\n')).toEqual(
    ['', 'jobs', 'jobs/1', 'jobs/3', 'jobs/deep', 'jobs/deep/2', 'jobs/static'].map(
      (at) => `/${at}`,
    ),
  );
  const members = await busctl('introspect', destination, '/jobs/1');
  expect(members).toMatch(/\.Cancel +method +s +s/);
  expect(members).toMatch(/\.State +property +s +"new" +emits-change/);
  expect(members).toMatch(/\.Tag +property +s +"tag0"/);
  expect(await busctl('introspect', destination, '/jobs/deep')).not.toContain(NAME);
});

test('a listing that waits includes what was announced meanwhile', async () => {
  const { server, managedObjects, roundTrip } = await setUp();
  const [entered, answer] = [gate(), gate<string>()];
  server.exportObjectManager('/');
  const State = ({ state }, call) =>
    call?.path === '/jobs/slow' ? (entered.release(), answer.promise) : state;
  const { table, jobs } = serve(server, ['/jobs/changes', '/jobs/leaves', '/jobs/slow'], {
    getters: { State, Priority: () => 1 },
  });
  const reply = managedObjects();
  await entered.promise;
  table.set('/jobs/changes', job('changed')).set('/jobs/comes', job()).delete('/jobs/leaves');
  jobs.changed('/jobs/changes', 'State');
  jobs.added('/jobs/comes');
  jobs.removed('/jobs/leaves');
  await roundTrip();
  answer.release('slow');
  expect(unwrap(await reply)).toEqual({
    '/jobs/changes': values('changed'),
    '/jobs/comes': values(),
    '/jobs/slow': values('slow'),
  });
});

test('a listing without end, or too large, gives LimitsExceeded', async () => {
  const { server, client, destination, proxy, managedObjects, errors } = await setUp({
    maxSendSize: 64 * 1024,
  });
  server.exportObjectManager('/');
  let count;
  function* list() {
    for (let index = 0; index < count; index++) yield `/jobs/${index}`;
  }
  serve(server, [], { list, find: () => job() });
  // With the lower counts, only the encoder finds out.
  for (count of [Infinity, 3000]) {
    const introspected = client.introspect(destination, '/jobs');
    await expect(introspected).rejects.toMatchObject(standard('LimitsExceeded'));
  }
  for (count of [Infinity, 800]) {
    await expect(managedObjects()).rejects.toMatchObject(standard('LimitsExceeded'));
  }
  expect([await proxy(Job, '/jobs/7').get('State'), errors]).toEqual(['new', []]);
});

test('a DBusError from find goes to the caller, and a closed subtree runs no handler', async () => {
  const { server, proxy, errors } = await setUp();
  const [entered, answer] = [gate(), gate<object>()];
  const find = (path) =>
    path === '/jobs/1' ? (entered.release(), answer.promise) : Promise.reject(new DBusError('a.b'));
  const { jobs } = serve(server, [], { find });
  await expect(proxy(Job, '/jobs/2').get('State')).rejects.toMatchObject({ errorName: 'a.b' });
  const call = proxy(Job, '/jobs/1').methods.Cancel('');
  await entered.promise;
  jobs.close();
  answer.release(job());
  await expect(call).rejects.toMatchObject(standard('UnknownObject'));
  expect([jobs.emit('/jobs/1', 'Finished', 0), errors]).toEqual([false, []]);
});

test('mistakes of the program throw', async () => {
  const { server } = await setUp();
  expect(() => serve(server, [], { find: undefined })).toThrow(/find: expected a function/);
  expect(() => serve(server, [], { getters: {} })).toThrow(/State needs a getter/);
  expect(() => serve(server, [], { properties: {} })).toThrow(/unknown key "properties"/);
  expect(() => serve(server, [], { prefix: '/jobs/' })).toThrow(/prefix/);
  const { jobs } = serve(server, []);
  expect(() => serve(server, [])).toThrow(/already exported/);
  expect(() => jobs.added('/jobsite')).toThrow(/not within the subtree/);
  expect(() => jobs.changed('/jobs/1', 'Age')).toThrow(/not among the properties/);
  expect(() => jobs.emit('/jobs/1', 'Finished', 'x')).toThrow(/argument 1/);
});

test('a subtree works between peers, at the root', async () => {
  const { client, served } = await setUpPeers((bus) => {
    bus.exportObjectManager('/');
    return serve(bus, ['/', '/1'], { timed: async, prefix: '/' });
  });
  const view = await client.watchObjects(null, '/');
  expect(await client.proxy(Job, null, '/').get('State')).toBe('new');
  served.table.get('/1').state = 'done';
  served.jobs.changed('/1');
  await expect.poll(() => view.objects).toEqual({ '/1': values('done') });
});
