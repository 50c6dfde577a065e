import { defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import {
  exportThing,
  failureOf,
  NAME,
  open,
  PATH,
  record,
  roundTrip,
  serveThing,
  standard,
  Thing,
} from '../../harness/thing.js';

const daemon = await privateBus();
const FIRST = { Level: 1, Label: 'first' };

async function setUp() {
  const bus = await open(daemon);
  const { server, service } = await serveThing(daemon);
  server.exportObjectManager('/');
  return { bus, server, service, proxy: bus.proxy(Thing, NAME, PATH) };
}

test('`previous` has all the values from before the change being delivered', async () => {
  const { server, service, proxy } = await setUp();
  const seen = [];
  const live = await proxy.watch((...args) => seen.push([{ ...live.previous }, ...args]));
  service.set('Level', 2);
  await live.until(({ Level }) => Level === 2);
  service.set('Label', 'second');
  await live.until(({ Label }) => Label === 'second');
  await server.close();
  await live.until(() => live.owner === null);
  await serveThing(daemon, { Level: 3 });
  await live.until(({ Level }) => Level === 3);
  expect(seen).toStrictEqual([
    [FIRST, { Level: 2 }],
    [{ Level: 2, Label: 'first' }, { Label: 'second' }],
    [
      { Level: 2, Label: 'second' },
      { Level: undefined, Label: undefined },
    ],
    [{}, { Level: 3, Label: 'first' }],
  ]);
});

describe.each(['properties', 'objects'])('`until` on %s', (kind) => {
  async function watch(options?) {
    const context = await setUp();
    const { bus, proxy } = context;
    const isProperties = kind === 'properties';
    const live = isProperties
      ? await proxy.watch(undefined, options)
      : (await bus.watchObjects(NAME, '/', options)).of(Thing);
    const level = (state) => (isProperties ? state : state[PATH])?.Level;
    return { ...context, live, level };
  }

  test('tests at once, and sees a state that lasts for one signal', async () => {
    const { live, level, server, service } = await watch();
    expect(await live.until(level, { timeout: 0 })).toBe(1);
    const tested = [];
    const waiting = live.until(
      (state) => (tested.push(level(state)), level(state) === 3 && 'three'),
    );
    for (const value of [2, 3, 4]) {
      service.set('Level', value);
      void server.flush();
    }
    expect(await waiting).toBe('three');
    await live.until((state) => level(state) === 4);
    expect(tested).toEqual([1, 2, 3]);
  });

  test('stops testing at a timeout, an abort or an exception, and the view goes on', async () => {
    const { live, level, service } = await watch();
    const controller = new AbortController();
    let tests = 0;
    const never = () => void tests++;
    await expect(live.until(never, { timeout: 5 })).rejects.toMatchObject(standard('Timeout'));
    const aborted = failureOf(live.until(never, { signal: controller.signal }));
    controller.abort('enough');
    expect(await aborted).toBe('enough');
    await expect(live.until(level, { signal: controller.signal })).rejects.toBe('enough');
    const thrown = failureOf(live.until((state) => level(state) === 2 && state.no.such));
    service.set('Level', 2);
    expect(await thrown).toBeInstanceOf(TypeError);
    expect(tests).toBe(2);
  });

  test.each(['close', 'abort', 'closing the bus'])('rejects after %s', async (how) => {
    const controller = new AbortController();
    const { bus, live, level } = await watch({ signal: controller.signal });
    const waiting = failureOf(live.until(() => false));
    if (how === 'close') live.close();
    else if (how === 'abort') controller.abort();
    else await bus.close();
    expect(await waiting).toMatchObject(standard('Disconnected'));
    await expect(live.until(level)).rejects.toMatchObject(standard('Disconnected'));
  });

  test('refuses an async test, a missing one and an unknown option', async () => {
    const { live, level } = await watch();
    for (const args of [[async () => false], [], [level, { timout: 1 }]]) {
      await expect(live.until(...args)).rejects.toMatchObject({
        code: 'ERR_DBUS_INVALID_ARGUMENT',
      });
    }
  });
});

describe('one interface of an ObjectManager', () => {
  const Other = defineInterface('com.example.Other', { properties: { Level: { type: 'u' } } });

  test('has the objects with that interface, and tells what they were', async () => {
    const { bus, server, service } = await setUp();
    const view = await bus.watchObjects(NAME, '/');
    const things = view.of(Thing);
    expect(view.of(Thing)).toBe(things);
    expect([things.objects, things.owner]).toEqual([{ [PATH]: FIRST }, server.uniqueName]);
    const events = record(things, 'added', 'changed', 'removed');
    const other = server.export(PATH, Other, { properties: { Level: 8 } });
    exportThing(server, {}, '/b');
    await roundTrip(server, bus);
    other.set('Level', 9);
    other.close();
    service.set('Level', 2);
    service.close();
    await server.close();
    await things.until(() => things.owner === null);
    expect(events).toEqual([
      ['added', '/b', FIRST],
      ['changed', PATH, { Level: 2 }, FIRST],
      ['removed', PATH, { Level: 2, Label: 'first' }],
      ['removed', '/b', FIRST],
    ]);
    expect(things.objects).toEqual({});
  });

  test('shows a listener the other interfaces of the same signal', async () => {
    const { bus, server } = await setUp();
    const view = await bus.watchObjects(NAME, '/');
    const [things, others] = [view.of(Thing), view.of(Other)];
    const seen = [];
    things.on('added', (path) => seen.push(others.objects[path]));
    exportThing(server, {}, '/b');
    server.export('/b', Other, { properties: { Level: 8 } });
    await things.until((objects) => objects['/b']);
    expect(seen).toEqual([{ Level: 8 }]);
  });

  test('leaves out and reports a property of another type', async () => {
    const { bus } = await setUp();
    const errors = record(bus, 'handlerError');
    const Wrong = defineInterface(NAME, { properties: { Level: { type: 's' } } });
    expect((await bus.watchObjects(NAME, '/')).of(Wrong).objects).toEqual({ [PATH]: {} });
    expect(errors).toMatchObject([['handlerError', standard('InvalidSignature'), { path: PATH }]]);
  });
});
