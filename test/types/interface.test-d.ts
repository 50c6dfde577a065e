import { describe, expectTypeOf, it } from 'vitest';
import type { InterfaceProxy } from '../../lib/client/proxy.js';
import { defineInterface } from '../../lib/description/define.js';
import type {
  InterfaceDescription,
  InterfaceSpec,
  PropertyAccess,
} from '../../lib/description/description.js';

const Player = defineInterface('com.example.Player', {
  methods: { Open: { in: 'sa{sv}', out: 'o', inNames: ['uri', ''] }, Stop: {} },
  signals: { Seeked: { args: 'x' }, Ended: {} },
  properties: { Volume: { type: 'd', access: 'readwrite' }, 'can-play': { type: 'b' } },
});

describe('a description', () => {
  it('keeps the literals of its spec', () => {
    expectTypeOf(Player.methods.Open.in).toEqualTypeOf<'sa{sv}'>();
    expectTypeOf(Player.methods.Open.out).toEqualTypeOf<'o'>();
    expectTypeOf(Player.signals.Seeked.args).toEqualTypeOf<'x'>();
    expectTypeOf(Player.properties.Volume.type).toEqualTypeOf<'d'>();
    expectTypeOf(Player.properties.Volume.access).toEqualTypeOf<'readwrite'>();
  });

  it('has the defaults as literals too', () => {
    expectTypeOf(Player.methods.Stop.in).toEqualTypeOf<''>();
    expectTypeOf(Player.methods.Stop.out).toEqualTypeOf<''>();
    expectTypeOf(Player.signals.Ended.args).toEqualTypeOf<''>();
    expectTypeOf(Player.properties['can-play'].access).toEqualTypeOf<'read'>();
  });

  it('has only the members of its spec', () => {
    expectTypeOf<keyof typeof Player.methods>().toEqualTypeOf<'Open' | 'Stop'>();
    const Marker = defineInterface('com.example.Marker', {});
    expectTypeOf(Marker.methods).toEqualTypeOf<Record<never, never>>();
  });

  it('is an untyped description', () => {
    expectTypeOf(Player).toExtend<InterfaceDescription>();
    expectTypeOf(defineInterface('com.example.Marker', {})).toExtend<InterfaceDescription>();
    expectTypeOf<InterfaceDescription>().not.toExtend<typeof Player>();
  });

  it('is untyped when its spec is known only at run time', () => {
    const dynamic = defineInterface('com.example.Dynamic', {} as InterfaceSpec);
    expectTypeOf(dynamic.methods.Any!.in).toEqualTypeOf<string>();
    expectTypeOf(dynamic.properties.Any!.access).toEqualTypeOf<PropertyAccess>();
  });

  it('takes a spec that was declared apart', () => {
    const methods = { Add: { in: 'ii', inNames: ['a', 'b'] } } as const;
    expectTypeOf(defineInterface('a.b', { methods }).methods.Add.in).toEqualTypeOf<'ii'>();
  });

  it('cannot be changed', () => {
    // @ts-expect-error read-only
    Player.methods.Stop = Player.methods.Open;
    // @ts-expect-error read-only
    Player.properties.Volume.deprecated = true;
  });
});

it('a proxy has a signature for each form of an overloaded method', () => {
  const Wallet = defineInterface('com.example.Wallet', {
    methods: { close: { in: 's', out: 'i', overloads: [{ in: 'ib', out: 'b' }, {}] } },
  });
  const { close } = ({ description: Wallet } as InterfaceProxy<typeof Wallet>).methods;
  expectTypeOf(close('a')).toEqualTypeOf<Promise<number>>();
  expectTypeOf(close(1, true)).toEqualTypeOf<Promise<boolean>>();
  expectTypeOf(close()).toEqualTypeOf<Promise<undefined>>();
  expectTypeOf(Wallet).toExtend<InterfaceDescription>();
  // @ts-expect-error fits no form
  void close(1);
  // @ts-expect-error not a signature
  defineInterface('a.b', { methods: { M: { overloads: [{ in: 'a' }] } } });
});

it('a listener gets the arguments of each form of an overloaded signal', () => {
  const Wallet = defineInterface('com.example.Wallet', {
    signals: { closed: { args: 's', overloads: [{ args: 'i' }] } },
  });
  void ({ description: Wallet } as InterfaceProxy<typeof Wallet>).on('closed', (wallet) => {
    expectTypeOf(wallet).toEqualTypeOf<string | number>();
  });
  // @ts-expect-error a key of methods
  defineInterface('a.b', { signals: { S: { overloads: [{ args: 's', in: 's' }] } } });
});

it('the tables of a description serve as those of a spec', () => {
  const Wallet = defineInterface('com.example.Wallet', {
    methods: { open: {}, close: { in: 's', overloads: [{ in: 'i' }] } },
    signals: { opened: {}, closed: { args: 's', overloads: [{ args: 'i' }] } },
  });
  const Copy = defineInterface('a.b', { methods: Wallet.methods, signals: Wallet.signals });
  expectTypeOf(Copy.methods.close.overloads[0].in).toEqualTypeOf<'i'>();
  expectTypeOf(Copy.signals.closed.overloads[0].args).toEqualTypeOf<'i'>();
  const { methods, signals, properties } = Wallet as InterfaceDescription;
  defineInterface('a.b', { methods, signals, properties });
});

it('a wrong spec fails to compile', () => {
  // @ts-expect-error not a signature
  defineInterface('a.b', { methods: { M: { out: 'a' } } });
  // @ts-expect-error not a signature
  defineInterface('a.b', { signals: { S: { args: '()' } } });
  // @ts-expect-error two types
  defineInterface('a.b', { properties: { P: { type: 'ss' } } });
  // @ts-expect-error no type
  defineInterface('a.b', { properties: { P: {} } });
  // @ts-expect-error a name for no argument
  defineInterface('a.b', { signals: { S: { argNames: ['a'] } } });
  // @ts-expect-error a method's key
  defineInterface('a.b', { signals: { S: { args: 's', in: 's' } } });
  // @ts-expect-error misspelt
  defineInterface('a.b', { methods: {}, signal: {} });
});
