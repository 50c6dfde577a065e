import {
  type Bus,
  defineDict,
  defineInterface,
  type Dict,
  type DictInput,
  type DictValue,
  type UnixFd,
  Variant,
} from 'libdbus';
import { Metadata } from 'libdbus/interfaces/mpris';
import { IP4Settings } from 'libdbus/interfaces/network-manager';
import { OpenFileOptions } from 'libdbus/interfaces/portal';
import { expectTypeOf, test } from 'vitest';

const Address = defineDict({ address: 's', prefix: 'u' });
const Link = defineDict({ name: 's', size: 't', fd: 'h', main: Address, others: [Address] });
const newer = new Variant('u', 1);

declare const bus: Bus;
declare const received: Record<string, Variant>;

test('defineDict takes one complete type, a dictionary or a list of one', () => {
  // @ts-expect-error: two types
  defineDict({ a: 'ss' });
  // @ts-expect-error: no type
  defineDict({ a: 'z' });
  // @ts-expect-error: a list of strings is 'as'
  defineDict({ a: ['s'] });
  // @ts-expect-error: two dictionaries
  defineDict({ a: [Address, Address] });
  // @ts-expect-error: it needs its own defineDict
  defineDict({ a: { b: 's' } });
});

test('pack takes plain values', () => {
  expectTypeOf(Link.pack({})).toEqualTypeOf<Record<string, Variant>>();
  Link.pack({ name: undefined, size: 1, fd: 0, main: { prefix: 8 }, others: [{}, { prefix: 8 }] });
  Link.pack(new Map([['name', 'eth0']]));
  Link.pack({ main: new Map([['prefix', 8]]) });
  OpenFileOptions.pack({ filters: [['Text', [[0, '*.txt']]]] });
  // @ts-expect-error: not a string
  Link.pack({ name: 1 });
  // @ts-expect-error: not a number
  Link.pack({ others: [{ prefix: '8' }] });
  // @ts-expect-error: not a list
  Link.pack({ others: { prefix: 8 } });
  // @ts-expect-error: not a dictionary
  Link.pack('eth0');
  // @ts-expect-error: not a dictionary
  Link.pack(1);
});

test('a key that is not listed needs a Variant, at any depth', () => {
  Link.pack({ newer });
  Link.pack({ name: 'eth0', newer, main: { newer }, others: [{ prefix: 8 }, { newer }] });
  // @ts-expect-error: misspelt
  Link.pack({ size: 1, nmae: 'eth0' });
  // @ts-expect-error: misspelt
  Link.pack({ main: { prefix: 8, adress: '' } });
  // @ts-expect-error: misspelt
  Link.pack({ others: [{ prefix: 8 }, { prefix: 8, adress: '' }] });
  const stored = { size: 1, nmae: 'eth0' };
  // @ts-expect-error: misspelt, though not in a literal
  Link.pack(stored);
});

test('a listed key takes a Variant of its own type', () => {
  Link.pack({ size: new Variant('t', 1), main: new Variant('a{sv}', {}) });
  Link.pack({ others: new Variant('aa{sv}', []) });
  // @ts-expect-error: another type
  Link.pack({ size: new Variant('u', 1) });
});

test('unpack gives typed values, each optional', () => {
  const link = Link.unpack(received);
  expectTypeOf(link).toEqualTypeOf<DictValue<typeof Link>>();
  expectTypeOf(link).toEqualTypeOf<{
    name?: string;
    size?: bigint;
    fd?: UnixFd;
    main?: { address?: string; prefix?: number };
    others?: { address?: string; prefix?: number }[];
  }>();
  expectTypeOf(Metadata.unpack(received)['xesam:artist']).toEqualTypeOf<string[] | undefined>();
  expectTypeOf([received].map(Address.unpack)).toEqualTypeOf<DictValue<typeof Address>[]>();
  // @ts-expect-error: misspelt
  expectTypeOf(link.nmae);
  // @ts-expect-error: plain values
  Link.unpack({ name: 'eth0' });
});

test('pack takes what unpack gives, and a DictInput', () => {
  Link.pack(Link.unpack(received));
  IP4Settings.pack({ ...IP4Settings.unpack(received), method: 'auto', addresses: undefined });
  const input: DictInput<typeof Link> = { size: 1, others: [{ prefix: 8 }] };
  input.name = 'eth0';
  Link.pack(input);
  // @ts-expect-error: misspelt
  input.nmae = 'eth0';
});

test('proxies and handlers take and give dictionaries', async () => {
  const Links = defineInterface('com.example.Links', {
    methods: { One: { in: 'a{sv}', out: 'a{sv}' }, All: { in: 'a{sa{sv}}', out: 'a{sa{sv}}' } },
    properties: { Main: { type: 'a{sv}' } },
  });
  const { methods, get } = bus.proxy(Links, 'com.example.Links', '/');
  Link.unpack(await methods.One(Link.pack({})));
  Link.unpack((await methods.All({ eth0: Link.pack({}) }))['eth0'] ?? {});
  Link.unpack(await get('Main'));
  bus.export('/', Links, {
    methods: {
      One: (link) => Link.pack(Link.unpack(link)),
      All: ({ eth0 = {} }) => ({ eth0: Link.pack(Link.unpack(eth0)) }),
    },
    properties: { Main: Link.pack({}) },
  });
});

test('a function can take any dictionary', () => {
  const read = <Keys>(dict: Dict<Keys>) => dict.unpack(received);
  expectTypeOf(read(Address)).toEqualTypeOf<DictValue<typeof Address>>();
  const all: Dict[] = [Address, Link, Metadata];
  expectTypeOf(all[0]!.pack({ newer })).toEqualTypeOf<Record<string, Variant>>();
});
