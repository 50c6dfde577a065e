import { readFileSync } from 'node:fs';
import { DBusError, defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { gate, PATH, PROPERTIES, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const having = (properties, methods = {}) => defineInterface(NAME, { properties, methods });
const Level = having({ Level: { type: 'u', access: 'readwrite' } });
const changed = (values, invalidated = []) => ['PropertiesChanged', NAME, values, invalidated];

test('a d property that holds 1 and an x that holds 0 go out as declared, in Get, GetAll and the signal', async () => {
  const { server, client, destination, call } = await setUp();
  const signals = await client.subscribe({ sender: destination, interface: PROPERTIES });
  const service = server.export(PATH, having({ D: { type: 'd' }, X: { type: 'x' } }), {
    properties: { D: 0.5, X: 5 },
  });
  service.set('D', 1);
  service.set('X', 0);
  const declared = { D: new Variant('d', 1), X: new Variant('x', 0n) };
  expect(await call(PROPERTIES, 'Get', 'ss', [NAME, 'D'])).toEqual(declared.D);
  expect(await call(PROPERTIES, 'Get', 'ss', [NAME, 'X'])).toEqual(declared.X);
  expect(await call(PROPERTIES, 'GetAll', 's', [NAME])).toEqual(declared);
  expect((await signals[Symbol.asyncIterator]().next()).value.body).toEqual([NAME, declared, []]);
});

test.each([
  ['throws', () => readFileSync('/nonexistent/secret')],
  ['rejects', async () => readFileSync('/nonexistent/secret')],
  ['gives NaN for x', () => NaN],
])(
  'when a getter %s, Get fails, GetAll leaves it out, the owner is told, and no stack or path goes on the wire',
  async (_, Bad) => {
    const { server, proxy, errors } = await setUp();
    const Thing = having({ Bad: { type: 'x' }, Good: { type: 's' } });
    server.export(PATH, Thing, { getters: { Bad, Good: async () => 'fine' } });
    await expect(proxy(Thing).get('Bad')).rejects.toMatchObject({
      ...standard('Failed'),
      body: ['The service failed to handle the call'],
    });
    expect(await proxy(Thing).getAll()).toEqual({ Good: 'fine' });
    const told = { error: expect.any(Error), path: PATH, interface: NAME, member: 'Bad' };
    expect(errors).toEqual([told, told]);
  },
);

test('Set on a read-only or unknown property, or with a wrong type, gets the standard error for each', async () => {
  const { server, call, errors } = await setUp();
  const Thing = having({ Fixed: { type: 'u' }, Level: { type: 'u', access: 'readwrite' } });
  const service = server.export(PATH, Thing, { properties: { Fixed: 1, Level: 1 } });
  const fails = (kind, ...body) =>
    expect(call(PROPERTIES, 'Set', 'ssv', body)).rejects.toMatchObject(standard(kind));
  const two = new Variant('u', 2);
  await fails('PropertyReadOnly', NAME, 'Fixed', two);
  await fails('UnknownProperty', NAME, 'Missing', two);
  await fails('UnknownProperty', NAME, '__proto__', two);
  await fails('UnknownInterface', 'com.example.Other', 'Level', two);
  await fails('InvalidArgs', NAME, 'Level', new Variant('i', 2));
  await fails('InvalidArgs', NAME, 'Level', new Variant('v', two));
  expect([service.get('Fixed'), service.get('Level'), errors]).toEqual([1, 1, []]);
});

test('a write-only property is neither read nor announced', async () => {
  const { server, call, proxy, signals } = await setUp();
  const heard = await signals();
  const Thing = having({ Pin: { type: 's', access: 'write' } });
  const service = server.export(PATH, Thing, {});
  await proxy(Thing).set('Pin', '1234');
  await expect(call(PROPERTIES, 'Get', 'ss', [NAME, 'Pin'])).rejects.toMatchObject(
    standard('AccessDenied'),
  );
  expect(await call(PROPERTIES, 'GetAll', 's', [NAME])).toEqual({});
  expect([service.get('Pin'), heard]).toEqual(['1234', []]);
});

test('the empty interface name stands for all, and a standard one has no properties', async () => {
  const { server, call } = await setUp();
  server.export(PATH, Level, { properties: { Level: 1 } });
  server.export(
    PATH,
    defineInterface('com.example.Other', { properties: { Name: { type: 's' } } }),
    {
      properties: { Name: 'n' },
    },
  );
  expect(await call(PROPERTIES, 'Get', 'ss', ['', 'Name'])).toEqual(new Variant('s', 'n'));
  expect(Object.keys(await call(PROPERTIES, 'GetAll', 's', ['']))).toEqual(['Level', 'Name']);
  expect(await call(PROPERTIES, 'GetAll', 's', [PROPERTIES])).toEqual({});
});

test('a setter accepts, refuses or corrects what a client writes', async () => {
  const { server, proxy, signals } = await setUp();
  const heard = await signals();
  const service = server.export(PATH, Level, {
    properties: { Level: 1 },
    setters: {
      async Level(value) {
        await null;
        if (value === 0) throw new DBusError('com.example.Zero');
        if (value > 10) service.set('Level', 10);
      },
    },
  });
  await proxy(Level).set('Level', 5);
  await expect(proxy(Level).set('Level', 0)).rejects.toMatchObject({
    errorName: 'com.example.Zero',
  });
  expect(service.get('Level')).toBe(5);
  await proxy(Level).set('Level', 99);
  expect(heard).toEqual([changed({ Level: 5 }), changed({ Level: 10 })]);
});

test('set stores a checked copy, in the form that a client would receive', async () => {
  const { server, proxy } = await setUp();
  const Thing = having({ List: { type: 'ax' } });
  const list = [1];
  const service = server.export(PATH, Thing, { properties: { List: list } });
  list.push(NaN);
  expect(() => service.set('List', list)).toThrow(/property List ?\[1\]/);
  expect(service.get('List')).toEqual([1n]);
  expect(await proxy(Thing).get('List')).toEqual([1n]);
});

test.each(['sync', 'async', 'failing'])(
  'the changes of a %s method go out as one signal, before its reply',
  async (kind) => {
    const { server, call, signals } = await setUp();
    const heard = await signals();
    const finish = () => (service.set('B', 2), service.set('A', 3));
    const service = server.export(
      PATH,
      having({ A: { type: 'u' }, B: { type: 'u' } }, { Do: {} }),
      {
        properties: { A: 0, B: 0 },
        methods: {
          Do() {
            service.set('A', 1);
            if (kind === 'async') return Promise.resolve().then(finish);
            finish();
            if (kind === 'failing') throw new DBusError('com.example.Error');
          },
        },
      },
    );
    const record = () => heard.push('reply');
    await call(NAME, 'Do').then(record, record);
    expect(heard).toEqual([changed({ A: 3, B: 2 }), 'reply']);
  },
);

test('a change goes out before a later signal, and an equal value is no change', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const service = server.export(PATH, Level, { properties: { Level: 1 } });
  service.set('Level', 2);
  server.emitSignal({ path: PATH, interface: NAME, member: 'Later' });
  service.set('Level', 2);
  await roundTrip();
  expect(heard).toEqual([changed({ Level: 2 }), ['Later']]);
});

test('emitsChanged decides whether a change is announced with its value, by name, or not at all', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const Thing = having({
    A: { type: 'u' },
    B: { type: 'u', emitsChanged: 'invalidates' },
    C: { type: 'u', emitsChanged: false },
    D: { type: 'u', emitsChanged: 'const' },
  });
  const service = server.export(PATH, Thing, { properties: { A: 0, B: 0, C: 0, D: 0 } });
  for (const name of 'ABCD') service.set(name, 1);
  await roundTrip();
  service.set('C', 2);
  await roundTrip();
  expect(heard).toEqual([changed({ A: 1 }, ['B'])]);
});

test.each([
  ['a value that was broadcast meanwhile overrules it', true, 7],
  ['a value that was kept private does not overrule it', 'invalidates', 1],
])('when a getter is slow, %s', async (_, emitsChanged, expected) => {
  const { server, proxy } = await setUp();
  const [entered, answer] = [gate(), gate()];
  const Thing = having({ Level: { type: 'u', access: 'readwrite', emitsChanged } });
  server.export(PATH, Thing, {
    getters: { Level: (call) => (call ? (entered.release(), answer.promise) : 7) },
    setters: { Level() {} },
  });
  const read = proxy(Thing).get('Level');
  await entered.promise;
  await proxy(Thing).set('Level', 7);
  answer.release(1);
  expect(await read).toBe(expected);
});
