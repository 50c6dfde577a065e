// A slow `find`, getter or `list` may make an announcement late, and does nothing worse.
import { setImmediate as turn } from 'node:timers/promises';
import { DBusError, defineInterface, unwrap } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { waitFor } from '../harness/index.js';
import { gate, PATH, pipe, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, {
  methods: { Do: {} },
  signals: { Done: { args: 'ay' }, Pass: { args: 'h' } },
  properties: { A: { type: 'u' }, B: { type: 'u' } },
});
const methods = { Do() {} };
const changed = (values, invalidated = []) => ['PropertiesChanged', NAME, values, invalidated];
const added = (path, values) => ['InterfacesAdded', path, { [NAME]: values }];
const removed = (path) => ['InterfacesRemoved', path, [NAME]];
const pathsUpTo = (count) => Array.from({ length: count }, (_, index) => `/t/${index}`);

/** A manager with a client that has listed its objects, unless `isListed` is false. */
async function setUpManager(options?, isListed = true) {
  const rig = await setUp(options);
  const manager = rig.server.exportObjectManager('/');
  if (isListed) await rig.managedObjects();
  const heard = await rig.signals();
  const settle = async () => {
    await rig.server.flush();
    await rig.roundTrip();
    return heard.splice(0);
  };
  const subtree = (more, prefix = '/t') =>
    rig.server.exportSubtree(prefix, Thing, {
      methods,
      find: () => 1,
      getters: { A: (found) => found, B: () => 0 },
      ...more,
    });
  return { ...rig, manager, heard, settle, subtree };
}

test('what is late stops holding others back, and follows unless it has been overtaken', async () => {
  const { server, heard, settle, proxy, managedObjects, errors } = await setUpManager();
  const slow = gate<number>();
  let answer: unknown = 0;
  const serve = (path) =>
    server.export(path, Thing, { methods, properties: { B: 0 }, getters: { A: () => answer } });
  const [follows, overtaken, replaced] = ['/follows', '/overtaken', '/replaced'].map(serve);
  await settle();

  answer = slow.promise;
  for (const each of [follows, overtaken, replaced]) each.set('A', 1);
  follows.set('B', 1);
  const [arrives, fleeting] = ['/arrives', '/fleeting'].map(serve);
  follows.emit('Done', []);
  await proxy(Thing, '/follows').methods.Do();
  expect(heard.splice(0)).toEqual([
    changed({ B: 1 }, ['A']),
    changed({}, ['A']),
    changed({}, ['A']),
    ['Done', Buffer.alloc(0)],
  ]);

  answer = 2;
  overtaken.set('A', 2);
  arrives.set('B', 3);
  fleeting.close();
  replaced.close();
  serve('/replaced');
  await expect(server.flush({ timeout: 20 })).rejects.toMatchObject(standard('Timeout'));
  await waitFor(() => heard.length === 4);
  heard.length = 0;
  slow.release(1);
  const rest = await settle();
  expect(rest).toHaveLength(2);
  expect(rest).toEqual(
    expect.arrayContaining([changed({ A: 1 }), added('/arrives', { A: 1, B: 3 })]),
  );
  expect([Object.keys(await managedObjects()).length, errors]).toEqual([4, []]);
});

test('a late addition that a late change has overtaken is whole, and the newer value follows', async () => {
  const { server, heard, settle } = await setUpManager();
  const answers = [gate<number>(), gate<number>()];
  const promises = answers.map(({ promise }) => promise);
  const getters = { A: () => promises.shift() };
  const service = server.export(PATH, Thing, { methods, properties: { B: 0 }, getters });
  service.set('A', 2);
  await waitFor(() => heard.length === 1);
  answers[0].release(1);
  await waitFor(() => heard.length === 3);
  answers[1].release(2);
  const invalidation = changed({}, ['A']);
  const addition = added(PATH, { A: 1, B: 0 });
  expect(await settle()).toEqual([invalidation, addition, invalidation, changed({ A: 2 })]);
});

test('a large batch is asked for a few at a time, and each object has its values', async () => {
  const { settle, subtree } = await setUpManager();
  const paths = pathsUpTo(1200);
  let [running, most, listed] = [0, 0, []];
  const find = async () => {
    most = Math.max(most, ++running);
    await turn();
    running--;
    return 7;
  };
  const things = subtree({ find, list: () => listed });
  await settle();
  for (const path of paths) things.added(path);
  expect(await settle()).toEqual(paths.map((path) => added(path, { A: 7, B: 0 })));
  things.close();
  expect(await settle()).toEqual(paths.map(removed));

  listed = paths;
  subtree({ find, list: () => turn(listed) });
  expect(await settle()).toEqual(paths.map((path) => added(path, { A: 7, B: 0 })));
  expect(most).toBeGreaterThan(32);
  expect(most).toBeLessThanOrEqual(128);
});

test('a batch that is larger than maxQueuedBytes waits for the socket', async () => {
  const { daemon, server, settle, subtree, errors } = await setUpManager({
    maxQueuedBytes: 50_000,
  });
  const things = subtree({});
  const paths = pathsUpTo(4000);
  process.kill(daemon.pid, 'SIGSTOP');
  for (const path of paths) things.added(path);
  things.flush();
  const backlog = server.connection.outgoingSize;
  process.kill(daemon.pid, 'SIGCONT');
  expect(backlog).toBeLessThan(50_000);
  expect([(await settle()).length, errors]).toEqual([paths.length, []]);
});

test('a reply does not wait for the whole of a batch that keeps making progress', async () => {
  const { proxy, subtree, settle } = await setUpManager();
  const answers = pathsUpTo(1000).map(() => gate<number>());
  const things = subtree({ find: (path) => answers[path.slice(3)]?.promise ?? 1 });
  for (const path of pathsUpTo(1000)) things.added(path);
  let next = 0;
  const progress = setInterval(() => answers[next++].release(1), 100);
  await proxy(Thing, '/t').methods.Do();
  clearInterval(progress);
  expect(next).toBeLessThan(answers.length);
  for (const each of answers) each.release(1);
  expect(await settle()).toHaveLength(answers.length);
});

describe('clients hear of no removal without the addition', () => {
  test.each([
    ['a manager that has been listed', true],
    ['one that has not', false],
  ])('if find comes too late, from %s', async (_, isListed) => {
    const { server, settle } = await setUpManager(undefined, isListed);
    const things = server.exportSubtree('/t', Thing, {
      methods,
      find: async () => undefined,
      list: () => [],
      getters: { A: () => 0, B: () => 0 },
    });
    things.added('/t/fleeting');
    things.removed('/t/fleeting');
    // Without a listing, clients may know an object from elsewhere.
    things.removed('/t/old');
    expect(await settle()).toEqual(isListed ? [] : [removed('/t/old')]);
  });

  test('if only a listing has shown it, and the object has another interface', async () => {
    const { server, subtree, settle, managedObjects } = await setUpManager();
    server.export('/t/1', defineInterface('com.example.Other', {}), {});
    const paths = [];
    const things = subtree({ list: () => paths });
    await settle();
    paths.push('/t/1', '/t/2');
    await managedObjects();
    for (const path of paths) things.removed(path);
    expect(await settle()).toEqual([added('/t/1', {}), removed('/t/1'), removed('/t/2')]);
  });

  test.each([
    ['the first listing', false],
    ['a later listing', true],
  ])('if %s has shown it while its addition was overdue', async (_, isListed) => {
    const { server, settle, managedObjects } = await setUpManager(undefined, isListed);
    const slow = gate<number>();
    const A = (call) => (call ? 1 : slow.promise);
    const thing = server.export('/t', Thing, { methods, properties: { B: 0 }, getters: { A } });
    expect(await managedObjects()).toHaveProperty('/t');
    thing.close();
    slow.release(1);
    expect(await settle()).toEqual([added('/t', {}), removed('/t')]);
  });

  test('if a subtree closes while its list is running', async () => {
    const { subtree, settle } = await setUpManager();
    const [asked, answer] = [gate(), gate()];
    const things = subtree({ list: () => (asked.release(), answer.promise) });
    await asked.promise;
    things.removed('/t/1');
    things.close();
    answer.release(['/t/1', '/t/2']);
    expect(await settle()).toEqual([]);
  });
});

test('closing a subtree announces the objects that clients know, whatever list says by then', async () => {
  const { subtree, settle } = await setUpManager();
  const paths = ['/t/1'];
  const things = subtree({ list: () => paths });
  await settle();
  paths.length = 0;
  things.close();
  expect(await settle()).toEqual([removed('/t/1')]);
});

test('a subtree without a list has its removals announced', async () => {
  const { subtree, settle } = await setUpManager();
  subtree({}).removed('/t/1');
  expect(await settle()).toEqual([removed('/t/1')]);
});

test('a list without end, or one that fails, is reported', async () => {
  const { subtree, settle, errors } = await setUpManager();
  subtree({
    *list() {
      for (;;) yield '/t/1';
    },
  });
  subtree({ list: () => JSON.parse('{') }, '/u');
  expect(await settle()).toEqual([]);
  expect(errors.map(({ error, path }) => `${path} ${error}`).sort()).toEqual([
    expect.stringMatching(/^\/t .*too many to announce/),
    expect.stringMatching(/^\/u SyntaxError/),
  ]);
});

test('the last change of an object is announced, though the program deletes it at once', async () => {
  const { subtree, settle } = await setUpManager();
  const table = new Map([['/t/1', 1]]);
  const things = subtree({ find: async (path) => table.get(path), list: () => table.keys() });
  await settle();
  table.set('/t/1', 2);
  things.changed('/t/1', 'A');
  table.clear();
  things.removed('/t/1');
  expect(await settle()).toEqual([changed({ A: 2 }), removed('/t/1')]);
});

describe('an announcement carries what the getter gives', () => {
  test.each(['the same object', 'another object'])('while one of %s waits', async (which) => {
    const { server, settle } = await setUpManager();
    const serve = (path) => {
      const service = server.export(path, Thing, {
        methods,
        properties: { A: 0, B: 0 },
        getters: { A: () => turn(2 * service.get('A')) },
      });
      return service;
    };
    const [first, other] = ['/1', '/2'].map(serve);
    await settle();
    first.set('A', 1);
    first.flush();
    (which === 'the same object' ? first : other).set('A', 2);
    expect(await settle()).toEqual([changed({ A: 2 }), changed({ A: 4 })]);
  });

  test('when getters set each other, and that comes to an end', async () => {
    const { server, settle } = await setUpManager();
    let count = 0;
    const setting = (other, result) => async () => {
      await turn();
      service.set(other, ++count);
      return result;
    };
    const service = server.export('/1', Thing, {
      methods,
      getters: { A: setting('B', 10), B: setting('A', 20) },
    });
    for (let round = 0; round < 3; round++) await settle();
    service.set('A', 0);
    const heard = [...(await settle()), ...(await settle()), ...(await settle())];
    expect(heard).toEqual([changed({ A: 10 }), changed({ B: 20 })]);
  });
});

test('each state of a stored value is seen behind a slow getter, up to a backlog', async () => {
  const { server, settle } = await setUpManager();
  const answer = gate<number>();
  const service = server.export('/1', Thing, {
    methods,
    properties: { B: 0 },
    getters: { A: () => (service.get('B') === 0 ? 0 : answer.promise) },
  });
  await settle();
  service.set('A', 1);
  for (let value = 1; value <= 10_500; value++) {
    service.set('B', value);
    service.flush();
  }
  answer.release(1);
  const values = (await settle()).map(([, , { B }]) => B);
  // The first 64 that are throttled start at once.
  expect(values).toEqual([...Array.from({ length: 10_064 }, (_, index) => index + 1), 10_500]);
});

test('signals that wait are bounded, and replies then go ahead of them', async () => {
  const { server, signals, proxy, roundTrip } = await setUp({ maxQueuedBytes: 2_000_000 });
  const heard = await signals();
  const answer = gate<number>();
  const results = [];
  const Do = () => {
    service.set('A', 1);
    try {
      for (;;) results.push(service.emit('Done', Buffer.alloc(700_000)));
    } catch (error) {
      results.push(error.errorName);
    }
  };
  const service = server.export(PATH, Thing, {
    methods: { Do },
    properties: { B: 0 },
    getters: { A: () => answer.promise },
  });
  await proxy(Thing).methods.Do();
  answer.release(1);
  expect(results).toEqual([true, false, false, standard('LimitsExceeded').errorName]);
  await server.flush();
  await roundTrip();
  expect(heard.filter(([member]) => member === 'Done')).toHaveLength(3);
});

test('an error reply also waits for the announcement before it', async () => {
  const { server, signals, proxy } = await setUp();
  const heard = await signals();
  const Do = () => {
    service.set('A', 1);
    throw new DBusError('com.example.Error');
  };
  const getters = { A: () => turn().then(() => turn(1)) };
  const service = server.export(PATH, Thing, { methods: { Do }, properties: { B: 0 }, getters });
  await proxy(Thing)
    .methods.Do()
    .catch(() => heard.push('reply'));
  expect(heard).toEqual([changed({ A: 1 }), 'reply']);
});

test('a lost connection frees the descriptors of signals that wait', async () => {
  const { daemon, server } = await setUp();
  const { writer, isEnded } = await pipe();
  const getters = { A: () => new Promise(() => {}) };
  const service = server.export(PATH, Thing, { methods, properties: { B: 0 }, getters });
  service.set('A', 1);
  service.emit('Pass', writer);
  writer.close();
  const closed = new Promise((resolve) => server.once('close', () => resolve(isEnded())));
  process.kill(daemon.pid, 'SIGKILL');
  expect(await closed).toBe(true);
});

describe('a reply is not older than an announcement before it', () => {
  const Text = defineInterface(NAME, {
    properties: { Text: { type: 'u', emitsChanged: 'invalidates' }, Secret: { type: 'u' } },
  });

  test.each(['Get', 'GetAll', 'GetManagedObjects'])('%s reads again', async (member) => {
    const { server, proxy, managedObjects, signals, roundTrip } = await setUp();
    server.exportObjectManager('/');
    const heard = await signals();
    let [text, asked] = [1, 0];
    const things = server.exportSubtree(PATH, Text, {
      list: () => [PATH],
      find: (path) => (path === PATH ? text : undefined),
      getters: {
        async Text(found) {
          if (text++ === 1) things.changed(PATH, 'Text');
          text = 2;
          return turn(found);
        },
        Secret: () => 0,
      },
      authorize: (call) => call.member === 'Text' && ++asked > 0,
    });
    const read = {
      Get: async () => ({ Text: await proxy(Text).get('Text') }),
      GetAll: () => proxy(Text).getAll(),
      GetManagedObjects: async () => unwrap(await managedObjects())[PATH][NAME],
    };
    expect([await read[member](), asked]).toEqual([{ Text: 2 }, 1]);
    await roundTrip();
    // The second follows the reply, and goes to the caller alone.
    expect(heard).toEqual([changed({}, ['Text']), changed({}, ['Text'])]);
  });

  test('only once, though it keeps changing, and the caller is told again afterwards', async () => {
    const { server, client, destination, proxy, roundTrip } = await setUp();
    const order = [];
    await client.subscribe({ sender: destination }, (signal) => order.push(signal.destination));
    let reads = 0;
    const service = server.export(PATH, Text, {
      properties: { Secret: 0 },
      getters: { Text: () => (service.set('Text', 0), turn(++reads)) },
    });
    order.push(await proxy(Text).get('Text'));
    await roundTrip();
    expect(order).toEqual([undefined, undefined, 2, client.uniqueName]);
  });

  test('a guarded object that comes during a listing shows only its public values', async () => {
    const { server, managedObjects, roundTrip } = await setUp();
    const [entered, answer] = [gate(), gate<number>()];
    server.exportObjectManager('/');
    const A = (call) => (call ? (entered.release(), answer.promise) : 0);
    server.export('/slow', Thing, { methods, properties: { B: 0 }, getters: { A } });
    const reply = managedObjects();
    await entered.promise;
    server.export('/new', Text, { properties: { Text: 1, Secret: 2 }, authorize: () => false });
    await roundTrip();
    answer.release(0);
    expect(unwrap(await reply)['/new']).toEqual({ [NAME]: { Secret: 2 } });
  });
});
