import { defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { MANAGER, PATH, PROPERTIES, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, {
  methods: { Run: { in: 's' } },
  properties: { Fixed: { type: 'u' }, Secret: { type: 'u', access: 'write' } },
});
const methods = { Run() {} };
const properties = { Fixed: 1 };

test('a refused caller is told why', async () => {
  const { server, call } = await setUp();
  server.export(PATH, Thing, { methods, properties, authorize: () => false });
  const get = (name, property) => call(PROPERTIES, 'Get', 'ss', [name, property]);
  const set = (property, value) => call(PROPERTIES, 'Set', 'ssv', [NAME, property, value]);
  const [number, text] = [new Variant('u', 1), new Variant('s', '')];
  const refusals = [
    [() => call(NAME, 'Run'), 'InvalidArgs', 'Run takes the signature "s", not ""'],
    [() => call(NAME, 'Run', 's', ['']), 'AccessDenied', `Not allowed to call ${NAME}.Run`],
    [() => call(NAME, 'Walk'), 'UnknownMethod', `${NAME} has no method Walk`],
    [() => call('a.B', 'Run'), 'UnknownInterface', /^The object has no interface .a\.B.$/],
    [() => call(NAME, 'Run', '', [], { path: '/a' }), 'UnknownObject', /no object at .\/a.$/],
    [() => get(NAME, 'Fixed'), 'AccessDenied', `Not allowed to get ${NAME}.Fixed`],
    [() => get(NAME, 'Secret'), 'AccessDenied', `${NAME}.Secret is write-only`],
    [() => get(NAME, 'toString'), 'UnknownProperty', `${NAME} has no property`],
    [() => get('', 'None'), 'UnknownProperty', /^The object has no property .None.$/],
    [() => set('Fixed', number), 'PropertyReadOnly', `${NAME}.Fixed is read-only`],
    [() => set('Secret', text), 'InvalidArgs', `${NAME}.Secret has the type "u", not "s"`],
    [() => set('Secret', number), 'AccessDenied', `Not allowed to set ${NAME}.Secret`],
  ] as const;
  for (const [ask, kind, message] of refusals) {
    const expected = { ...standard(kind), message: expect.stringMatching(message) };
    await expect(ask()).rejects.toMatchObject(expected);
  }
});

test('a program is told what is wrong with an export', async () => {
  const { server } = await setUp();
  const subtree = { methods, find: () => 1, getters: { Fixed: () => 1 } };
  const service = server.export(PATH, Thing, { methods, properties });
  const things = server.exportSubtree('/things', Thing, subtree);
  server.exportObjectManager('/');
  const exporting = (more) => () => server.export('/b', Thing, { methods, properties, ...more });
  const mistakes = [
    [() => server.export(PATH, Thing, { methods, properties }), `${NAME} is already exported at`],
    [() => server.exportSubtree('/things', Thing, subtree), `A subtree of ${NAME} is already`],
    [() => server.exportObjectManager('/'), `${MANAGER} is already exported at /`],
    [() => server.exportSubtree('/b', Thing, { ...subtree, getters: {} } as any), 'needs a getter'],
    [exporting({ methods: {} }), `a handler for ${NAME}.Run`],
    [exporting({ properties: {} }), `${NAME}.Fixed needs a first value`],
    [exporting({ properties: { Fixed: 'a' } }), 'property Fixed'],
    [exporting({ getters: { Fixed: 1 } }), 'getters.Fixed'],
    [exporting({ setters: { Secret: 1 } }), 'setters.Secret'],
    [exporting({ setters: { Fixed() {} } }), 'is read-only, and cannot have a setter'],
    [exporting({ getters: { Secret: () => 1 } }), 'has a getter, so it needs a setter'],
    [exporting({ authorize: 1 }), 'authorize'],
    [() => service.get('Secret' as any), `${NAME}.Secret has no stored value`],
    [() => things.added('/thingsmore'), 'is not within the subtree /things'],
  ] as const;
  for (const [make, message] of mistakes) expect(make).toThrow(message);
});
