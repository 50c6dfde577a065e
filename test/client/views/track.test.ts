import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners, once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import {
  exportThing,
  failureOf,
  NAME,
  open,
  PATH,
  record,
  roundTrip,
  standard,
  Thing,
} from '../../harness/thing.js';

const shared = await privateBus();
const isOn = ({ Level }) => Level > 0;

async function serve(daemon, nameOptions?) {
  const server = await open(daemon);
  server.exportObjectManager('/');
  const service = exportThing(server);
  await server.requestName(NAME, nameOptions);
  return { server, service };
}

async function setUp(daemon = shared) {
  const { server, service } = await serve(daemon, { allowReplacement: true });
  const bus = await open(daemon);
  const view = await bus.watchObjects(NAME, '/');
  const log = [];
  const note = (path, { Level }, ended) => {
    log.push(`begin ${path} ${Level}`);
    ended.addEventListener('abort', () => log.push(`end ${path}`));
  };
  const settle = async () => {
    await server.flush();
    await roundTrip(server, bus);
  };
  const errors = record(bus, 'handlerError');
  return { server, service, bus, view, things: view.of(Thing), log, note, settle, errors };
}

test('the callback runs each time that an object begins to pass, and `ended` follows it', async () => {
  const { server, service, things, log, note, settle } = await setUp();
  things.track(isOn, note);
  expect(log.splice(0)).toEqual([`begin ${PATH} 1`]);
  for (const level of [2, 0, 0, 3]) {
    service.set('Level', level);
    service.flush();
  }
  const other = exportThing(server, { Level: 4 }, '/other');
  await settle();
  other.close();
  await settle();
  expect(log).toEqual([`end ${PATH}`, `begin ${PATH} 3`, 'begin /other 4', 'end /other']);
});

test('it outlives a service that is replaced, leaves and comes back', async () => {
  const { server, things, log, note } = await setUp();
  things.track(isOn, note);
  const added = once(things, 'added');
  const second = await serve(shared, { replace: true });
  await added;
  await server.close();
  await second.server.close();
  await things.until(() => things.owner === null);
  const waiting = things.waitFor(isOn);
  await serve(shared);
  expect(await waiting).toEqual([PATH, { Level: 1, Label: 'first' }]);
  const [begin, end] = [`begin ${PATH} 1`, `end ${PATH}`];
  expect(log).toEqual([begin, end, begin, end, begin]);
});

test.each(['handle', 'view', 'bus'])('closing the %s ends it', async (what) => {
  const { server, service, bus, view, things, log, note } = await setUp();
  const handle = things.track(isOn, note);
  await { handle, view, bus }[what].close();
  expect(log).toEqual([`begin ${PATH} 1`, `end ${PATH}`]);
  service.set('Level', 2);
  await server.flush();
  await roundTrip(server, ...(what === 'bus' ? [] : [bus]));
  expect(log).toHaveLength(2);
});

test('a closed view rejects a wait, and refuses more', async () => {
  const { view, things } = await setUp();
  const waiting = failureOf(things.waitFor(() => false));
  view.close();
  expect(await waiting).toMatchObject(standard('Disconnected'));
  expect(await failureOf(things.waitFor(isOn))).toMatchObject(standard('Disconnected'));
  expect(() => things.track(isOn, () => {})).toThrow('The live view is closed');
  const second = await setUp(await privateBus());
  const closing = second.things.waitFor(() => second.view.close());
  expect(await failureOf(closing)).toMatchObject(standard('Disconnected'));
});

test('a failing test or callback is a handlerError with the path, and stops nothing', async () => {
  const { server, things, settle, errors } = await setUp();
  const fail = (text) => {
    throw new Error(text);
  };
  const ran = [];
  things.track(
    (_, path) => path !== '/a' || fail('test'),
    (path) => {
      ran.push(path);
      if (path === '/b') fail('throws');
      if (path === '/c') return Promise.reject(new Error('rejects'));
    },
  );
  things.track((_, path) => path === '/d' && Promise.reject(new Error('async')), fail);
  for (const path of ['/a', '/b', '/c', '/d']) exportThing(server, {}, path);
  await settle();
  expect(ran).toEqual([PATH, '/b', '/c', '/d']);
  expect(errors.map(([, error, { path }]: any) => `${path} ${error.message}`).sort()).toEqual([
    '/a test',
    '/b throws',
    '/c rejects',
    '/d test: expected an answer at once, got a promise',
  ]);
});

test('a wait rejects if its test throws or is async, at once or later', async () => {
  const { server, things, settle, errors } = await setUp();
  const mistake = new Error('a mistake');
  const failAt = (bad) => (_, path) => {
    if (path === bad) throw mistake;
    return path === '/b';
  };
  const outcomes = [failAt(PATH), failAt('/a'), async () => true].map((each) =>
    things.waitFor(each).catch((error) => error),
  );
  exportThing(server, {}, '/a');
  exportThing(server, {}, '/b');
  await settle();
  expect(errors).toEqual([]);
  expect(await Promise.all(outcomes)).toMatchObject([
    mistake,
    mistake,
    { message: 'test: expected an answer at once, got a promise' },
  ]);
});

test('work that stops because of `ended` is no error', async () => {
  const { bus, service, things, settle, errors } = await setUp();
  const proxy = bus.proxy(Thing, NAME, PATH);
  things.track(isOn, (_path, _values, signal) => proxy.with({ signal }).methods.Hang());
  things.track(isOn, (_path, _values, signal) => delay(1e6, undefined, { signal }));
  things.track(isOn, async (_path, _values, signal) => {
    await once(signal, 'abort');
    throw new Error('another reason');
  });
  service.set('Level', 0);
  await settle();
  await roundTrip(bus);
  expect(errors.map(([, error]) => String(error))).toEqual(['Error: another reason']);
});

test('each run has its own copy of the async context of `track`', async () => {
  const { server, things, settle } = await setUp();
  const storage = new AsyncLocalStorage();
  const seen = [];
  const look = () => {
    seen.push(storage.getStore());
    storage.enterWith('leaked');
    return true;
  };
  const handle = storage.run('mine', () =>
    things.track(look, (_path, _values, ended) => {
      look();
      ended.addEventListener('abort', look);
    }),
  );
  exportThing(server, {}, '/other');
  await settle();
  handle.close();
  expect(seen).toEqual(Array(6).fill('mine'));
});

test('a change costs one test, and a wait that is over costs none', async () => {
  const { server, service, things, settle } = await setUp();
  for (let n = 0; n < 20; n++) exportThing(server, {}, `/n${n}`);
  await settle();
  const tested = [];
  const never = (_, path) => void tested.push(path);
  const controller = new AbortController();
  const { signal } = controller;
  things.track(never, () => {});
  const late = await failureOf(things.waitFor(never, { timeout: 1, signal }));
  expect(late).toMatchObject(standard('Timeout'));
  await things.waitFor((_, path) => tested.push(path), { timeout: 0, signal });
  expect(tested).toHaveLength(21 + 21 + 1);
  expect(getEventListeners(signal, 'abort')).toEqual([]);
  const aborted = failureOf(things.waitFor(never, { signal }));
  controller.abort('enough');
  expect(await aborted).toBe('enough');
  expect(await failureOf(things.waitFor(isOn, { signal }))).toBe('enough');
  tested.length = 0;
  service.set('Level', 2);
  await settle();
  expect(tested).toEqual([PATH]);
});

test('wrong arguments are refused', async () => {
  const { things } = await setUp();
  expect(() => things.track(undefined, () => {})).toThrow('test: expected a function');
  expect(() => things.track(isOn, undefined)).toThrow('callback: expected a function');
  await expect(things.waitFor(undefined)).rejects.toThrow('test: expected a function');
  await expect(things.waitFor(isOn, { timeout: -1 })).rejects.toThrow('timeout: expected');
});
