import { describe, expect, test } from 'vitest';
import { checkDescription, defineInterface } from '../../lib/description/define.js';

const spec = {
  methods: { Hello: { in: 'sa{sv}', out: 's', inNames: ['name', ''] }, Quit: { noReply: true } },
  signals: { Greeted: { args: 's', deprecated: true } },
  properties: { 'greeting-count': { type: 'u', annotations: { 'com.example.Unit': 'times' } } },
} as const;
const Greeter = defineInterface('com.example.Greeter', spec);

describe('defineInterface', () => {
  test('fills in every default', () => {
    const plain = { deprecated: false, annotations: {} };
    expect(Greeter).toEqual({
      name: 'com.example.Greeter',
      methods: {
        Hello: { ...spec.methods.Hello, outNames: [''], noReply: false, ...plain },
        Quit: { in: '', out: '', inNames: [], outNames: [], noReply: true, ...plain },
      },
      signals: { Greeted: { args: 's', argNames: [''], deprecated: true, annotations: {} } },
      properties: {
        'greeting-count': {
          type: 'u',
          access: 'read',
          emitsChanged: true,
          deprecated: false,
          annotations: { 'com.example.Unit': 'times' },
        },
      },
      ...plain,
    });
  });

  test('freezes the description at every depth, and leaves the spec alone', () => {
    const objects = (value) =>
      typeof value === 'object' ? [value, ...Object.values(value).flatMap(objects)] : [];
    expect(objects(Greeter).filter((object) => !Object.isFrozen(object))).toEqual([]);
    expect(objects(spec).filter(Object.isFrozen)).toEqual([]);
  });

  test('treats the names of Object.prototype as ordinary', () => {
    for (const table of [Greeter.methods, Greeter.signals, Greeter.properties]) {
      expect('constructor' in table || '__proto__' in table).toBe(false);
    }
    const { methods } = defineInterface('a.b', { methods: { ['__proto__']: { in: 's' } } });
    expect(Object.entries(methods)).toMatchObject([['__proto__', { in: 's' }]]);
  });

  const method = (M) => ({ methods: { M } });
  const property = (P) => ({ properties: { P } });
  const DEPRECATED = 'org.freedesktop.DBus.Deprecated';
  const EMITS = 'org.freedesktop.DBus.Property.EmitsChangedSignal';

  test.each([
    [undefined, 'ARGUMENT', 'a.b: expected a plain object, got undefined'],
    [{ method: {} }, 'ARGUMENT', 'a.b: unknown key "method"; the keys are methods, signals'],
    [{ methods: new Map() }, 'ARGUMENT', 'a.b, methods: expected a plain object, got a Map'],
    [{ methods: { __proto__: { in: 's' } } }, 'ARGUMENT', 'a.b, methods: expected a plain object'],
    [{ methods: { 'Do-It': {} } }, 'NAME', 'method a.b.Do-It: "Do-It" is not a valid member name'],
    [{ signals: { '': {} } }, 'NAME', 'signal a.b.: "" is not a valid member name'],
    [{ properties: { 'a b': { type: 's' } } }, 'NAME', 'property a.b.a b: a property name has'],
    [method('s'), 'ARGUMENT', 'method a.b.M: expected a plain object, got "s"'],
    [method({ in: 'a{vs}' }), 'SIGNATURE', 'method a.b.M, in: "a{vs}" is not a valid signature'],
    [method({ out: ['s'] }), 'ARGUMENT', 'method a.b.M, out: expected a signature, got an array'],
    [method({ in: 'ss', inNames: ['a'] }), 'ARGUMENT', 'each type of "ss", which has 2, got 1'],
    [method({ in: 's', inNames: 'a' }), 'ARGUMENT', 'inNames: expected an array of names'],
    [method({ in: 's', inNames: ['\x1b'] }), 'ARGUMENT', 'inNames[0]: expected a string that XML'],
    [method({ out: 's', noReply: true }), 'ARGUMENT', 'with noReply cannot have results'],
    [method({ deprecated: 'yes' }), 'ARGUMENT', 'deprecated: expected one of false, true'],
    [method({ annotations: { [DEPRECATED]: 'true' } }), 'ARGUMENT', 'as the field deprecated'],
    [method({ annotations: { 'a.b': 1 } }), 'ARGUMENT', 'annotations["a.b"]: expected a string'],
    [{ annotations: { [EMITS]: 'false' } }, 'ARGUMENT', 'the field emitsChanged of each property'],
    [property({}), 'ARGUMENT', 'property a.b.P, type: expected a signature, got undefined'],
    [property({ type: 'ss' }), 'SIGNATURE', 'property a.b.P, type: "ss" is not a single complete'],
    [property({ type: 's', acess: 'read' }), 'ARGUMENT', 'property a.b.P: unknown key "acess"'],
    [property({ type: 's', access: 'rw' }), 'ARGUMENT', '"read", "write", "readwrite", got "rw"'],
    [property({ type: 's', emitsChanged: 'true' }), 'ARGUMENT', 'emitsChanged: expected one of'],
  ])('refuses %j', (wrong, code, message) => {
    expect(() => defineInterface('a.b', wrong)).toThrow(
      expect.objectContaining({
        name: 'TypeError',
        code: `ERR_DBUS_INVALID_${code}`,
        message: expect.stringContaining(message),
      }),
    );
  });

  test('refuses a bad interface name', () => {
    expect(() => defineInterface('Greeter', {})).toThrow('"Greeter" is not a valid interface name');
  });
});

describe('checkDescription', () => {
  test('gives a description from defineInterface back as it is', () => {
    expect(checkDescription(Greeter)).toBe(Greeter);
  });

  test('makes a real description of an equal one from elsewhere', () => {
    const copy = checkDescription(structuredClone(Greeter));
    expect(copy).toEqual(Greeter);
    expect(Object.getPrototypeOf(copy.methods)).toBe(null);
    expect(Object.isFrozen(copy)).toBe(true);
  });

  test('checks the members of a look-alike', () => {
    expect(() => checkDescription({ ...Greeter, methods: { M: { in: '(' } } })).toThrow(
      'method com.example.Greeter.M, in:',
    );
  });

  test.each([undefined, null, 'com.example.Greeter', spec, { name: 'a.b' }])(
    'refuses %j',
    (value) => {
      expect(() => checkDescription(value)).toThrow(
        'expected a description from defineInterface()',
      );
    },
  );
});
