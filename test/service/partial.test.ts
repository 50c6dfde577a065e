import { defineInterface, partial, unwrap } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { gate, PATH, pipe, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Lamp';
const Lamp = defineInterface(NAME, {
  methods: { On: { out: 'u' }, Off: {} },
  signals: { Burnt: {} },
  properties: {
    Level: { type: 'u', access: 'readwrite' },
    Hours: { type: 'u' },
    Secret: { type: 'u', emitsChanged: 'invalidates' },
    Quiet: { type: 'u', emitsChanged: false },
    Model: { type: 'u', emitsChanged: 'const' },
    Code: { type: 'u', access: 'write' },
    Log: { type: 'h' },
  },
});
const Part = partial(Lamp);
const UNKNOWN = standard('UnknownProperty');
const changed = (values, invalidated = []) => ['PropertiesChanged', NAME, values, invalidated];

async function setUpLamp() {
  const context = await setUp();
  async function members() {
    const { description } = await context.client.discover(context.destination, PATH, NAME);
    return Object.keys({ ...description.methods, ...description.properties });
  }
  return { ...context, lamp: context.proxy(Part), members };
}

test.each([
  ['an export', (bus, methods) => bus.export(PATH, Part, { methods, properties: { Hours: 2 } })],
  ['a mock', (bus, methods) => mock(bus, PATH, Part, { methods, properties: { Hours: 2 } })],
  [
    'a subtree',
    (bus, methods) => {
      const subtree = bus.exportSubtree(PATH, Part, {
        find: () => 2,
        list: () => [PATH],
        methods,
        getters: { Hours: (hours) => hours },
      });
      subtree.changed(PATH, 'Level');
    },
  ],
])('%s does not serve, list or introspect what it leaves out', async (_, serve) => {
  const { server, lamp, members, managedObjects, signals, errors } = await setUpLamp();
  server.exportObjectManager('/');
  await managedObjects();
  const heard = await signals();
  serve(server, { On: () => 1 });
  expect(await lamp.methods.On()).toBe(1);
  await expect(lamp.methods.Off()).rejects.toMatchObject(standard('UnknownMethod'));
  await expect(lamp.get('Level')).rejects.toMatchObject(UNKNOWN);
  await expect(lamp.set('Level', 1)).rejects.toMatchObject(UNKNOWN);
  await expect(lamp.set('Code', 1)).rejects.toMatchObject(UNKNOWN);
  expect(await lamp.getAll()).toEqual({ Hours: 2 });
  expect(unwrap(await managedObjects())[PATH][NAME]).toEqual({ Hours: 2 });
  expect(await members()).toEqual(['On', 'Hours']);
  expect(heard).toEqual([['InterfacesAdded', PATH, { [NAME]: { Hours: 2 } }]]);
  expect(errors).toEqual([]);
});

test('set makes properties come and go, announced as their emitsChanged says', async () => {
  const { server, lamp, members, signals } = await setUpLamp();
  const service = server.export(PATH, Part, {});
  const heard = await signals();
  const values = { Level: 1, Secret: 1, Quiet: 1, Model: 1 };
  const names = Object.keys(values);
  for (const name of names) service.set(name, 1);
  service.set('Hours', undefined);
  service.changed('Hours');
  expect([await lamp.getAll(), await members()]).toEqual([values, names]);
  for (const name of names) service.set(name, undefined);
  expect([await lamp.getAll(), await members(), service.get('Level')]).toEqual([{}, [], undefined]);
  expect(heard).toEqual([changed({ Level: 1 }, ['Secret']), changed({}, ['Level', 'Secret'])]);
});

test('views follow a property that comes and goes', async () => {
  const { server, client, destination, lamp } = await setUpLamp();
  server.exportObjectManager('/');
  const service = server.export(PATH, Part, {});
  const view = await lamp.watch();
  const objects = (await client.watchObjects(destination, '/')).of(Part);
  for (const level of [1, undefined, 1]) {
    service.set('Level', level);
    await view.until((values) => values.Level === level);
    await objects.until((all) => all[PATH].Level === level);
    expect(service.get('Level')).toBe(level);
  }
});

test('getters and setters serve only while their property is there', async () => {
  const { server, lamp, members, signals } = await setUpLamp();
  const written = [];
  const write = (value) => written.push(value);
  const service = server.export(PATH, Part, {
    getters: { Hours: () => 7 },
    setters: { Level: write, Code: write },
  });
  const heard = await signals();
  expect(await members()).toEqual(['Hours', 'Code']);
  await expect(lamp.set('Level', 1)).rejects.toMatchObject(UNKNOWN);
  await lamp.set('Code', 2);
  service.set('Hours', 1);
  service.set('Hours', undefined);
  service.set('Code', undefined);
  expect(await members()).toEqual([]);
  await expect(lamp.set('Code', 3)).rejects.toMatchObject(UNKNOWN);
  service.set('Level', 0);
  service.set('Hours', 1);
  await lamp.set('Level', 4);
  expect(written).toEqual([2, 4]);
  expect(heard).toEqual([
    changed({}, ['Hours']),
    changed({ Level: 0, Hours: 7 }),
    changed({ Level: 4 }),
  ]);
});

test('a property that goes closes its descriptor', async () => {
  const { server } = await setUpLamp();
  const { writer, isEnded } = await pipe();
  const service = server.export(PATH, Part, { properties: { Log: writer } });
  writer.close();
  expect(isEnded()).toBe(false);
  service.set('Log', undefined);
  expect(isEnded()).toBe(true);
});

test('replies that wait tell what is there by their turn', async () => {
  const { server, lamp, roundTrip, managedObjects, errors } = await setUpLamp();
  const slow = gate<number>();
  server.exportObjectManager('/');
  const service = server.export(PATH, Part, { getters: { Hours: () => slow.promise } });
  const one = lamp.get('Hours').catch((error) => error);
  const all = lamp.getAll();
  const listed = managedObjects();
  await roundTrip();
  service.set('Hours', undefined);
  service.set('Level', 3);
  slow.release(1);
  expect(await one).toMatchObject(UNKNOWN);
  expect(await all).toEqual({ Level: 3 });
  expect(unwrap(await listed)[PATH][NAME]).toEqual({ Level: 3 });
  expect(errors).toEqual([]);
});

test('a reply that waits does not give away a new property that authorize has not seen', async () => {
  const { server, lamp, roundTrip } = await setUpLamp();
  const verdict = gate<boolean>();
  const service = server.export(PATH, Part, {
    properties: { Hours: 1 },
    authorize: ({ member }) => member === 'Hours' && verdict.promise,
  });
  const all = lamp.getAll();
  await roundTrip();
  service.set('Secret', 3);
  service.set('Quiet', 3);
  verdict.release(true);
  expect(await all).toEqual({ Hours: 1 });
});

test.each(['authorize', 'setter'])(
  'a write that waits for its %s does not bring back a property that has gone',
  async (stage) => {
    const { server, lamp, roundTrip } = await setUpLamp();
    const slow = gate<boolean>();
    const wait = () => slow.promise;
    const waiting = stage === 'setter' ? { setters: { Level: wait } } : { authorize: wait };
    const service = server.export(PATH, Part, { properties: { Level: 1 }, ...waiting });
    const write = lamp.set('Level', 2).catch(({ errorName }) => ({ errorName }));
    await roundTrip();
    service.set('Level', undefined);
    slow.release(true);
    expect(await write).toEqual(stage === 'setter' ? undefined : UNKNOWN);
    expect([service.get('Level'), await lamp.getAll()]).toEqual([undefined, {}]);
  },
);

test('a late InterfacesAdded is without what has gone, and tells of what has come', async () => {
  const { server, managedObjects, signals, roundTrip } = await setUpLamp();
  server.exportObjectManager('/');
  await managedObjects();
  const heard = await signals();
  const slow = gate<number>();
  const service = server.export(PATH, Part, {
    properties: { Level: 1 },
    getters: { Hours: () => slow.promise },
  });
  service.flush();
  service.set('Level', undefined);
  service.set('Secret', 1);
  await expect.poll(() => heard, { timeout: 10_000 }).toHaveLength(1);
  slow.release(2);
  await server.flush();
  await roundTrip();
  expect(heard.slice(1)).toEqual([
    ['InterfacesAdded', PATH, { [NAME]: { Hours: 2 } }],
    changed({}, ['Secret']),
  ]);
});

test('mistakes are still refused', async () => {
  const { server } = await setUpLamp();
  const exporting = (implementation) => () => server.export(PATH, Part, implementation);
  expect(() => partial({})).toThrow('a description from defineInterface()');
  expect(exporting({ methods: { Of() {} } })).toThrow('is not among the methods');
  expect(exporting({ methods: { Off: null } })).toThrow('methods.Off');
  expect(exporting({ setters: { Hours() {} } })).toThrow('is read-only');
  expect(exporting({ getters: { Level: () => 1 } })).toThrow('needs a setter');
  const subtree = { find: () => 1, setters: { Level() {} } };
  expect(() => server.exportSubtree(PATH, Part, subtree)).toThrow('needs a getter');
  expect(() => server.export(PATH, Lamp, {})).toThrow('methods.On');
  expect(() => server.export(PATH, Part, {}).set('Levl', undefined)).toThrow('is not among');
  expect(() => mock(server, '/whole', Lamp).set('Level', undefined)).toThrow('property Level');
});

test('a copy stays partial, and defineInterface makes a whole description of its fields', async () => {
  const { server } = await setUpLamp();
  expect(server.export(PATH, structuredClone(Part), {}).get('Level')).toBeUndefined();
  const { name, ...spec } = Part;
  expect(defineInterface(name, spec)).toEqual(Lamp);
  expect(() => defineInterface(name, { partial: true })).toThrow('unknown key "partial"');
});
