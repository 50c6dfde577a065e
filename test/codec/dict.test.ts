import { fstatSync } from 'node:fs';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { defineDict, defineInterface, UnixFd, Variant } from 'libdbus';
import { describe, expect, test, vi } from 'vitest';
import { parseSingleType } from '../../lib/values/signature.js';
import { singleType, valueArbitrary } from '../harness/arbitraries.js';
import { PATH, setUp } from '../harness/exporting.js';
import { encode, roundTrip, thrownBy } from '../harness/codec.js';

vi.resetModules();
const theirs = await import('libdbus');

const Address = defineDict({ address: 's', prefix: 'u' });
const Link = defineDict({ name: 's', any: 'v', fd: 'h', main: Address, others: [Address] });

const u = (value) => new Variant('u', value);
const s = (value) => new Variant('s', value);
const refusal = (action) => {
  const { name, code, message } = thrownBy(action);
  return `${name} ${code.replace('ERR_DBUS_', '')} ${message}`;
};

describe('defineDict', () => {
  test.each<[any, string]>([
    [null, 'INVALID_ARGUMENT defineDict: expected a plain object'],
    [Address, 'INVALID_ARGUMENT defineDict: expected a plain object'],
    [{ a: 'ss' }, 'INVALID_SIGNATURE defineDict ["a"]: "ss" is not a single complete type'],
    [{ a: 'z' }, 'INVALID_SIGNATURE defineDict ["a"]: "z" is not a valid signature'],
    [{ a: undefined }, 'INVALID_ARGUMENT defineDict ["a"]: expected a signature, a dictionary'],
    [{ a: ['s'] }, 'INVALID_ARGUMENT defineDict ["a"]'],
    [{ a: [Address, Address] }, 'INVALID_ARGUMENT defineDict ["a"]'],
    [{ a: { ...Address } }, 'INVALID_ARGUMENT defineDict ["a"]'],
  ])('refuses %j', (keys, text) => {
    expect(refusal(() => defineDict(keys))).toContain(text);
  });

  test('keeps a copy of its argument, which cannot be changed', () => {
    const keys: any = { a: 'u', list: [Address] };
    const dict: any = defineDict(keys);
    keys.a = 's';
    keys.list[0] = Link;
    expect(dict.keys).toEqual({ a: 'u', list: [Address] });
    expect([dict, dict.keys, dict.keys.list].map(Object.isFrozen)).toEqual([true, true, true]);
  });
});

describe('pack', () => {
  test('gives each value its type, and leaves undefined out', () => {
    const others = [{ address: 'a', prefix: undefined }];
    expect(
      Link.pack({ name: undefined, gone: undefined, main: { prefix: 8 }, others }),
    ).toStrictEqual({
      main: new Variant('a{sv}', { prefix: u(8) }),
      others: new Variant('aa{sv}', [{ address: s('a') }]),
    });
  });

  test('takes a Variant for a listed key, and for a v as what it holds', () => {
    const others = new Variant('aa{sv}', [{ address: 'a', prefix: u(8) }]);
    expect(Link.pack({ name: s('a'), any: u(1), others })).toStrictEqual({
      name: s('a'),
      any: new Variant('v', u(1)),
      others: new Variant('aa{sv}', [{ address: s('a'), prefix: u(8) }]),
    });
  });

  test.each<[any, string]>([
    [
      undefined,
      'TypeError INVALID_VALUE dictionary: expected dict a{sv} as a plain object or a Map',
    ],
    [{ name: null }, 'TypeError INVALID_VALUE dictionary ["name"]: expected string, got null'],
    [{ nmae: 'a' }, '["nmae"]: expected a Variant, got "a" (the key is not a listed one)'],
    [{ toString: 'a' }, '["toString"]: expected a Variant'],
    [{ newer: { signature: 'u', value: 1 } }, '["newer"]: expected a Variant'],
    [{ newer: u('a') }, '["newer"]: expected uint32'],
    [
      { name: u(1) },
      'MISMATCH dictionary ["name"]: expected the signature "s", and the variant has "u"',
    ],
    [{ name: s(1) }, '["name"]: expected string, got 1'],
    [{ any: 1 }, '["any"]: expected a Variant, got 1'],
    [{ main: [] }, '["main"]: expected dict a{sv}'],
    [{ others: {} }, '["others"]: expected array aa{sv}'],
    [{ others: Array(1) }, '["others"][0]: expected dict a{sv}'],
    [
      { others: [{}, { prefix: -1 }] },
      'RangeError INVALID_VALUE dictionary ["others"][1]["prefix"]',
    ],
    [new Map([[1, u(1)]]), '[1]: expected a string as the key'],
  ])('refuses %o', (values, text) => {
    expect(refusal(() => Link.pack(values))).toContain(text);
  });

  test('refuses a cyclic value, and lets the error of a getter through', () => {
    const any: any = {};
    any.self = any;
    expect(() => Link.pack({ any })).toThrow(/^dictionary \["any"\]\["self"\].*cyclic/);
    const error = new Error('from a getter');
    const main = {
      get prefix(): number {
        throw error;
      },
    };
    expect(thrownBy(() => Link.pack({ main }))).toBe(error);
  });

  test('closes a descriptor only if it is handed over and refused', () => {
    const [kept, handed] = UnixFd.pair();
    Link.pack({ fd: handed.closeAfterSend() });
    expect(fstatSync(handed.fd).isSocket()).toBe(true);
    const values: any = { fd: handed, newer: new Variant('h', kept), name: 1 };
    expect(() => Link.pack(values)).toThrow('["name"]');
    expect(fstatSync(kept.fd).isSocket()).toBe(true);
    expect(refusal(() => Link.pack({ fd: handed }))).toContain('EMPTY_HANDLE dictionary ["fd"]');
    kept.close();
  });
});

describe('unpack', () => {
  test('gives plain values, and the Variant of a key that is not listed', () => {
    const others = new Variant('aa{sv}', [{ prefix: u(8), newer: u(2) }]);
    const dict = { name: s('a'), any: new Variant('v', u(3)), newer: u(1), others };
    expect(Link.unpack(dict)).toStrictEqual({
      name: 'a',
      any: u(3),
      newer: u(1),
      others: [{ prefix: 8, newer: u(2) }],
    });
  });

  test.each<[any, string]>([
    [undefined, 'TypeError INVALID_VALUE dictionary: expected dict a{sv}'],
    [new Variant('a{sv}', {}), 'got a Variant'],
    [{ name: 'a' }, 'INVALID_VALUE dictionary ["name"]: expected a Variant, got "a"'],
    [{ newer: 'a' }, '["newer"]: expected a Variant'],
    [{ main: new Variant('a{ss}', {}) }, '["main"]: expected the signature "a{sv}"'],
    [
      { others: new Variant('aa{sv}', [{}, { prefix: new Variant('i', 8) }]) },
      'TypeError SIGNATURE_MISMATCH dictionary ["others"][1]["prefix"]: expected the signature "u", and the variant has "i"',
    ],
  ])('refuses %o', (dict, text) => {
    expect(refusal(() => Link.unpack(dict))).toContain(text);
  });
});

describe('pack and unpack', () => {
  test('take a Map, an object without a prototype, and one of another realm', () => {
    const packed = Link.pack({ main: { prefix: 8 } });
    expect(Link.pack(new Map([['main', new Map([['prefix', 8]])]]))).toEqual(packed);
    expect(Link.pack(runInNewContext('({ main: { __proto__: null, prefix: 8 } })'))).toEqual(
      packed,
    );
    expect(Link.unpack(new Map(Object.entries(packed)))).toEqual({ main: { prefix: 8 } });
  });

  test('take __proto__ for an ordinary key, listed or not', () => {
    const Odd = defineDict({ ['__proto__']: Address });
    const packed = Odd.pack({ ['__proto__']: { prefix: 8 } });
    expect(Object.keys(packed)).toEqual(['__proto__']);
    expect(Object.entries(Odd.unpack(packed))).toEqual([['__proto__', { prefix: 8 }]]);
    expect(Object.entries(Address.pack(Address.unpack(packed)))).toEqual(Object.entries(packed));
  });

  test("take another copy's Variants and dictionaries", () => {
    expect(theirs.defineDict).not.toBe(defineDict);
    const eight = new theirs.Variant('u', 8);
    const Mixed = theirs.defineDict({ one: Address, all: [Address] });
    const packed = Mixed.pack({ one: { prefix: eight }, all: [{ prefix: 8 }] });
    expect(Mixed.unpack(packed)).toEqual({ one: { prefix: 8 }, all: [{ prefix: 8 }] });
    expect(Address.pack({ prefix: eight, newer: eight })).toEqual({ prefix: u(8), newer: eight });
    expect(Address.unpack({ prefix: eight })).toEqual({ prefix: 8 });
  });

  test('serve a call and its handler, with a descriptor', async () => {
    const Links = defineInterface('com.example.Links', {
      methods: { Echo: { in: 'a{sa{sv}}', out: 'a{sv}' } },
    });
    const { server, proxy } = await setUp();
    server.export(PATH, Links, {
      methods: {
        Echo({ eth0 }) {
          const { fd, ...rest } = Link.unpack(eth0);
          fd.toStream().end('hello');
          return Link.pack(rest);
        },
      },
    });
    const [ours, sent] = UnixFd.pair();
    const link = { name: 'eth0', others: [{ prefix: 8 }], newer: u(1) };
    const eth0 = Link.pack({ ...link, fd: sent.closeAfterSend() });
    expect(Link.unpack(await proxy(Links).methods.Echo({ eth0 }))).toEqual(link);
    expect(String(await ours.toStream().toArray())).toBe('hello');
  });

  test('give back any dictionary that was received, byte for byte', () => {
    const key = fc.constantFrom('a', 'b', 'c', '', '7', '__proto__', 'constructor', 'keys');
    const variant = (signature) =>
      valueArbitrary(parseSingleType(signature)).map((value) => new Variant(signature, value));
    const basic = singleType(2).map((type) => ({ type, values: variant(type) }));

    /** A definition, with a generator of the dictionaries that fit it. */
    function definition(depth: number): fc.Arbitrary<any> {
      const nested = () =>
        definition(depth - 1).chain(({ dict, dicts }) =>
          fc.constantFrom(
            { type: dict, values: dicts.map((one) => new Variant('a{sv}', one)) },
            {
              type: [dict],
              values: fc
                .array(dicts, { maxLength: 2 })
                .map((all: any) => new Variant('aa{sv}', all)),
            },
          ),
        );
      const field = depth > 0 ? fc.oneof(basic, nested()) : basic;
      return fc.array(fc.tuple(key, field), { maxLength: 5 }).map((fields) => {
        const listed = new Map<string, any>(fields);
        const types = Array.from(listed, ([name, { type }]) => [name, type]);
        const valuesOf = (name) => listed.get(name)?.values ?? singleType(1).chain(variant);
        const entry = key.chain((name) => fc.tuple(fc.constant(name), valuesOf(name)));
        const dicts = fc.array(entry, { maxLength: 5 }).map(Object.fromEntries);
        return { dict: defineDict(Object.fromEntries(types)), dicts };
      });
    }

    const cases = definition(2).chain(({ dict, dicts }) => fc.tuple(fc.constant(dict), dicts));
    fc.assert(
      fc.property(cases, ([dict, sent]) => {
        const received = roundTrip('a{sv}', sent);
        const again = dict.pack(dict.unpack(received));
        expect(again).toEqual(received);
        expect(encode('a{sv}', [again]).equals(encode('a{sv}', [received]))).toBe(true);
      }),
      { seed: 1, numRuns: 500 },
    );
  });
});
