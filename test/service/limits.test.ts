// Limits stop floods and pass honest work.
import { setImmediate as turn } from 'node:timers/promises';
import { connect, DBusError, defineInterface, listen, unwrap } from 'libdbus';
import { mock } from 'libdbus/testing';
import { describe, expect, test, vi } from 'vitest';
import { ChangeSignalLog } from '../../lib/service/change-signal-log.js';
import { temporaryFolder, waitFor } from '../harness/index.js';
import {
  gate,
  MANAGER,
  open,
  PATH,
  PROPERTIES,
  setUp,
  setUpPeers,
  standard,
} from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, {
  methods: { Do: { in: 'v' } },
  properties: { A: { type: 'u' }, Secret: { type: 'u' } },
});
const methods = { Do() {} };
const getters = { A: () => 1, Secret: () => 2 };
const pathsUpTo = (count) => Array.from({ length: count }, (_, index) => `/t/${index}`);

test('a sender has eight runs of authorize at a time, and others have their own', async () => {
  const { daemon, server, client, destination, proxy, roundTrip } = await setUp();
  const verdict = gate<boolean>();
  const ran = [];
  let asked = 0;
  server.export(PATH, Thing, {
    methods: { Do: ({ value }) => void ran.push(value) },
    getters,
    authorize: ({ sender }) => sender !== client.uniqueName || (asked++, verdict.promise),
  });
  const words = [...'abcdefghijklmnopqrst'];
  const calls = words.map((word) => proxy(Thing).methods.Do(word));
  await roundTrip();
  await (await open(daemon)).proxy(Thing, destination, PATH).methods.Do('other');
  expect(asked).toBe(8);
  verdict.release(true);
  await Promise.all(calls);
  expect(ran).toEqual(['other', ...words]);
  await proxy(Thing).methods.Do('again');
});

test('a listing that waits for a prompt holds up only the next ones of its sender', async () => {
  const { daemon, server, client, destination, managedObjects, roundTrip } = await setUp();
  const verdict = gate<boolean>();
  let listings = 0;
  for (const path of ['/', '/empty']) server.exportObjectManager(path);
  server.exportSubtree('/t', Thing, {
    methods,
    getters,
    find: () => 1,
    list: () => (listings++, ['/t/1']),
    authorize: ({ sender, member }) =>
      sender === client.uniqueName ? verdict.promise : member !== 'Secret',
  });
  const waiting = Array.from({ length: 1025 }, () => managedObjects());
  await expect(managedObjects()).rejects.toMatchObject(standard('LimitsExceeded'));
  await roundTrip();
  expect(listings).toBe(1);
  expect(await managedObjects('/empty')).toEqual({});
  const call = { destination, path: '/', interface: MANAGER, member: 'GetManagedObjects' };
  expect(unwrap(await (await open(daemon)).call(call))).toEqual({ '/t/1': { [NAME]: { A: 1 } } });
  verdict.release(false);
  expect((await Promise.all(waiting)).at(-1)).toEqual({ '/t/1': { [NAME]: {} } });
});

test('large listings of several senders all succeed', async () => {
  const { daemon, server, destination } = await setUp();
  const paths = pathsUpTo(1600);
  server.exportObjectManager('/');
  server.exportSubtree('/t', Thing, {
    methods,
    getters,
    find: () => 1,
    list: () => paths,
  });
  const clients = await Promise.all([open(daemon), open(daemon), open(daemon)]);
  const call = { destination, path: '/', interface: MANAGER, member: 'GetManagedObjects' };
  for (const listing of await Promise.all(clients.map((each) => each.call(call)))) {
    expect(Object.keys(listing)).toEqual(paths);
  }
});

test('a listing gives its memory back, also when it fails', async () => {
  const heap = await import('../../lib/support/heap.js');
  using limit = vi.spyOn(heap, 'heapLimit');
  const { server, managedObjects } = await setUp();
  let paths;
  server.exportObjectManager('/');
  server.exportSubtree('/t', Thing, { methods, getters, find: () => 1, list: () => paths });
  limit.mockReturnValue(400_000);
  for (let round = 0; round < 4; round++) {
    paths = pathsUpTo(130);
    await expect(managedObjects()).rejects.toMatchObject(standard('LimitsExceeded'));
    paths = pathsUpTo(120);
    expect(Object.keys(await managedObjects())).toEqual(paths);
  }
});

test('reads stop watching the announcements, however they end', async () => {
  const { server, call, managedObjects, proxy } = await setUp({ maxCallsPerSender: 2 });
  let open = 0;
  using watch = vi.spyOn(ChangeSignalLog.prototype, 'watchObject');
  watch.mockImplementation(() => {
    open++;
    return { changesOf() {}, close: () => open-- };
  });
  server.exportObjectManager('/');
  server.export(PATH, Thing, { methods, getters, authorize: ({ member }) => turn(member === 'A') });
  await Promise.allSettled([proxy(Thing).get('A'), proxy(Thing).get('Secret'), managedObjects()]);
  await Promise.allSettled([proxy(Thing).getAll(), call(PROPERTIES, 'Get', 'ss', [NAME, 'None'])]);
  await Promise.allSettled([call(PROPERTIES, 'Get'), proxy(Thing, '/none').getAll()]);
  expect([open, watch.mock.calls.length]).toEqual([0, 6]);
});

test("a large call passes while a small one waits, and then fills its sender's share", async () => {
  const heap = await import('../../lib/support/heap.js');
  using limit = vi.spyOn(heap, 'heapLimit');
  const { daemon, server, destination, proxy } = await setUp();
  const done = gate();
  const Do = ({ value }) => (value === 'now' ? undefined : done.promise);
  server.export(PATH, Thing, { methods: { Do }, getters });
  limit.mockReturnValue(32 * 100_000);
  const large = 'x'.repeat(200_000);
  const waiting = [proxy(Thing).methods.Do(large)];
  await proxy(Thing).methods.Do('now');
  waiting.push(proxy(Thing).methods.Do(large));
  await expect(proxy(Thing).methods.Do('now')).rejects.toMatchObject(standard('LimitsExceeded'));
  const other = (await open(daemon)).proxy(Thing, destination, PATH);
  waiting.push(other.methods.Do('wait'));
  await other.methods.Do('now');
  done.release();
  await Promise.all(waiting);
  await proxy(Thing).methods.Do('now');
});

test('busy senders leave room for a newcomer', async () => {
  const { daemon, server, destination } = await setUp({ maxCallsPerSender: 2 });
  const done = gate();
  let started = 0;
  server.export(PATH, Thing, { methods: { Do: () => (started++, done.promise) }, getters });
  const buses = await Promise.all(Array.from({ length: 17 }, () => open(daemon)));
  const senders = buses.map((bus) => bus.proxy(Thing, destination, PATH).methods);
  const waiting = [];
  const start = async (some) => {
    waiting.push(...some.map(({ Do }) => Do('')));
    await waitFor(() => started === waiting.length);
  };
  await start(senders.slice(0, 8));
  await expect(senders[0].Do('')).rejects.toMatchObject(standard('LimitsExceeded'));
  await start(senders.slice(8, 16));
  await expect(senders[16].Do('')).rejects.toMatchObject(standard('LimitsExceeded'));
  done.release();
  await Promise.all(waiting);
});

test('a find that throws for other paths hides neither a manager nor another subtree', async () => {
  const { server, client, destination, managedObjects, errors } = await setUp();
  const Tag = defineInterface('com.example.Tag', {});
  const only = (path, error) => (asked) => (asked === path ? 1 : Promise.reject(error));
  server.exportObjectManager('/t');
  const find = only('/t/a/1', new DBusError('com.example.NoSuchThing'));
  server.exportSubtree('/t', Thing, { methods, getters, find, list: () => ['/t/a/1'] });
  expect(Object.keys(await managedObjects('/t'))).toEqual(['/t/a/1']);
  expect((await client.introspect(destination, '/t/a')).children).toHaveLength(1);
  expect(errors).toEqual([]);

  const fault = new Error('a fault');
  server.exportSubtree('/t/a', Tag, { find: only('/t/a/2', fault) });
  expect((await client.introspect(destination, '/t/a/1')).interfaces).toHaveProperty([NAME]);
  expect(errors).toMatchObject([{ error: fault, path: '/t/a/1', interface: Tag.name }]);
  await expect(client.introspect(destination, '/t/a/3')).rejects.toMatchObject(standard('Failed'));
});

test.each(['authorize', 'find'])('a call runs if its peer leaves during %s', async (step) => {
  const [entered, gone, ran] = [gate(), gate(), gate()];
  const wait = async () => (entered.release(), await gone.promise, true);
  const { client, server } = await setUpPeers((bus) =>
    bus.exportSubtree('/', Thing, {
      methods: { Do: async (_, __, call) => ran.release(await call.credentials()) },
      getters,
      find: () => 1,
      [step]: wait,
    }),
  );
  server.on('close', () => gone.release());
  await client.proxy(Thing, null, '/').with({ noReply: true }).methods.Do('');
  await entered.promise;
  await client.close();
  expect(await ran.promise).toMatchObject({ uid: process.getuid() });
});

test('a call that waits for authorize does not start after the program has closed the bus', async () => {
  const { server, proxy, roundTrip } = await setUp();
  const verdict = gate<boolean>();
  let [asked, ran] = [0, 0];
  const authorize = () => (asked++, verdict.promise);
  server.export(PATH, Thing, { methods: { Do: () => void ran++ }, getters, authorize });
  const calls = Promise.allSettled(Array.from({ length: 10 }, () => proxy(Thing).methods.Do('')));
  await roundTrip();
  await server.close();
  verdict.release(true);
  await calls;
  expect([asked, ran]).toEqual([8, 0]);
});

test("a sync handler's result is sent in its own tick, also behind an async authorize", async () => {
  const { server, proxy, errors } = await setUp();
  const Lock = defineInterface(NAME, { methods: { Inhibit: { out: 'h' } } });
  mock(server, PATH, Lock, { authorize: async () => true });
  (await proxy(Lock).methods.Inhibit()).close();
  expect(errors).toEqual([]);
});

test('calls that wait for authorize keep the credentials of a sender that has left', async () => {
  const { daemon, server, client, proxy, roundTrip } = await setUp();
  const verdict = gate();
  const uids = [];
  let asked = 0;
  server.export(PATH, Thing, {
    methods: { Do: async (_, call) => void uids.push((await call.credentials()).uid) },
    getters,
    async authorize(call) {
      if (asked === 0) await call.credentials();
      asked++;
      return verdict.promise.then(() => true);
    },
  });
  const { Do } = proxy(Thing).with({ noReply: true }).methods;
  await Do('');
  await waitFor(() => asked === 1);
  for (let count = 1; count < 20; count++) await Do('');
  await roundTrip();
  await waitFor(() => asked === 8);
  const { uniqueName } = client;
  await client.close();
  await (await open(daemon)).waitForNameLoss(uniqueName);
  verdict.release();
  await server.idle(0);
  expect(uids).toEqual(Array(20).fill(process.getuid()));
});

test('reads that resume together are not charged for their sync getters', async () => {
  const heap = await import('../../lib/support/heap.js');
  using limit = vi.spyOn(heap, 'heapLimit');
  const { server, proxy, roundTrip } = await setUp();
  const found = gate<number>();
  server.exportSubtree(PATH, Thing, { methods, getters, find: () => found.promise });
  limit.mockReturnValue(32 * 400_000);
  const reads = Array.from({ length: 100 }, () => proxy(Thing).getAll());
  await roundTrip();
  found.release(1);
  expect(await Promise.all(reads)).toEqual(Array(100).fill({ A: 1, Secret: 2 }));
});

describe('many GetAll calls of one sender', () => {
  const names = Array.from({ length: 30 }, (_, index) => `P${index}`);
  const byName = (value) => Object.fromEntries(names.map((name) => [name, value]));
  const Wide = defineInterface(NAME, { properties: byName({ type: 'u' }) });

  test.each(['authorize', 'getters'])('all pass behind a slow %s', async (slow) => {
    const { server, proxy, roundTrip } = await setUp();
    const ready = gate();
    const implementations = {
      authorize: { properties: byName(1), authorize: () => ready.promise.then(() => true) },
      getters: { getters: byName(() => ready.promise.then(() => 1)) },
    };
    server.export(PATH, Wide, implementations[slow]);
    server.export('/stored', Wide, { properties: byName(2) });
    const reads = Promise.all(Array.from({ length: 2000 }, () => proxy(Wide).getAll()));
    reads.catch(() => {});
    await roundTrip();
    expect(await proxy(Wide, '/stored').getAll()).toEqual(byName(2));
    ready.release();
    expect(await reads).toEqual(Array(2000).fill(byName(1)));
  });

  test('run no getter of an export that has closed while they waited', async () => {
    const { server, proxy, roundTrip } = await setUp();
    const ready = gate<number>();
    let runs = 0;
    const service = server.export(PATH, Wide, { getters: byName(() => (runs++, ready.promise)) });
    const reads = Promise.allSettled(Array.from({ length: 600 }, () => proxy(Wide).getAll()));
    await roundTrip();
    const runsBefore = runs;
    service.close();
    ready.release(1);
    const results = await reads;
    expect(results[0]).toMatchObject({ value: byName(1) });
    expect(results.at(-1)).toMatchObject({ reason: standard('UnknownObject') });
    expect(runs).toBe(runsBefore);
  });
});

test.each([
  ['waits for', ['call', 'drain']],
  ['is cut short by a plain close, and then leaves', ['drain', 'call']],
])("a server's drain %s the call of a peer that has left", async (_, expected) => {
  const [entered, gone, done] = [gate(), gate(), gate()];
  const order = [];
  const Do = async () => {
    entered.release();
    await done.promise;
    order.push('call');
  };
  const listener = await listen(`unix:tmpdir=${temporaryFolder()}`, (bus) => {
    bus.export('/', Thing, { methods: { Do }, getters });
    bus.on('close', () => gone.release());
  });
  const client = await connect(listener.address, { peer: true });
  await client.proxy(Thing, null, '/').with({ noReply: true }).methods.Do('');
  await entered.promise;
  await client.close();
  await gone.promise;
  await listener.close({ drain: true, timeout: 1 });
  const drained = listener
    .close({ drain: true, timeout: Infinity })
    .then(() => order.push('drain'));
  if (expected[0] === 'drain') await Promise.all([listener.close(), drained]);
  await turn();
  await turn();
  done.release();
  await waitFor(() => order.length === 2);
  expect(order).toEqual(expected);
});
