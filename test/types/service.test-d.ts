import {
  type Bus,
  type CallContext,
  defineInterface,
  type Handlers,
  type InterfaceDescription,
  listen,
  type Service,
  type SubtreeService,
  type UnixFd,
  type Variant,
} from 'libdbus';
import { describe, expectTypeOf, it } from 'vitest';

declare const bus: Bus;

const Lamp = defineInterface('com.example.Lamp', {
  methods: { Dim: { in: 'ya{sv}', out: 'x' }, Colour: { out: 'sy' }, Off: {} },
  signals: { Burnt: { args: 'su' } },
  properties: {
    Level: { type: 'y', access: 'readwrite' },
    Hours: { type: 't' },
    Log: { type: 'h', access: 'write' },
  },
});
const methods: Handlers<typeof Lamp> = { Dim: () => 1, Colour: () => ['red', 1], Off() {} };
const properties = { Level: 1, Hours: 2 };

describe('an implementation', () => {
  it('gets its argument types from the description', () => {
    bus.export('/', Lamp, {
      methods: {
        Dim(by, options, call) {
          expectTypeOf(by).toEqualTypeOf<number>();
          expectTypeOf(options).toEqualTypeOf<Record<string, Variant>>();
          expectTypeOf(call).toEqualTypeOf<CallContext>();
          return 1n;
        },
        Colour: async (call) => [call.member, await Promise.resolve(1)],
        Off() {},
      },
      properties,
      setters: { Log: (fd) => expectTypeOf(fd).toEqualTypeOf<UnixFd>() },
      authorize: async (call) => (await call.credentials()).uid === 0,
    });
  });

  it('needs every handler, with the right arguments and result', () => {
    // @ts-expect-error no methods
    bus.export('/', Lamp, { properties });
    // @ts-expect-error no Off
    bus.export('/', Lamp, { methods: { Dim: methods.Dim, Colour: methods.Colour }, properties });
    // @ts-expect-error no such method
    bus.export('/', Lamp, { methods: { ...methods, On() {} }, properties });
    // @ts-expect-error a string for x
    bus.export('/', Lamp, { methods: { ...methods, Dim: () => 'one' }, properties });
    // @ts-expect-error a string for x, later
    bus.export('/', Lamp, { methods: { ...methods, Dim: () => Promise.resolve('') }, properties });
    // @ts-expect-error one result of two
    bus.export('/', Lamp, { methods: { ...methods, Colour: () => ['red'] }, properties });
    // @ts-expect-error a string for y
    bus.export('/', Lamp, { methods: { ...methods, Dim: (by: string) => by.length }, properties });
  });

  it('needs a value or a getter for every readable property', () => {
    bus.export('/', Lamp, { methods, properties: { Level: 1 }, getters: { Hours: () => 1n } });
    bus.export('/', Lamp, {
      methods,
      properties: { Level: 1 },
      getters: { Hours: (call) => call?.path.length ?? 0 },
    });
    // @ts-expect-error no properties
    bus.export('/', Lamp, { methods });
    // @ts-expect-error no Hours
    bus.export('/', Lamp, { methods, properties: { Level: 1 } });
    // @ts-expect-error a string for y
    bus.export('/', Lamp, { methods, properties: { ...properties, Level: '1' } });
    // @ts-expect-error a string for t
    bus.export('/', Lamp, { methods, properties, getters: { Hours: () => '1' } });
    // @ts-expect-error no such property
    bus.export('/', Lamp, { methods, properties, getters: { Watts: () => 1 } });
  });

  it('has no setter for a read-only property, and no authorize without a verdict', () => {
    // @ts-expect-error read-only
    bus.export('/', Lamp, { methods, properties, setters: { Hours() {} } });
    // @ts-expect-error no verdict
    bus.export('/', Lamp, { methods, properties, authorize() {} });
  });

  it('leaves out what the description does not have', () => {
    bus.export('/', defineInterface('com.example.Marker', {}), {});
  });

  it('is untyped for a description that is known only at run time', () => {
    const service = bus.export('/', {} as InterfaceDescription, { methods: { Any: () => 1 } });
    expectTypeOf(service.get('Any')).toBeUnknown();
  });
});

describe('a service', () => {
  const service = bus.export('/', Lamp, { methods, properties });

  it('gets, sets and emits the declared types', () => {
    expectTypeOf(service).toEqualTypeOf<Service<typeof Lamp>>();
    expectTypeOf(service.get('Hours')).toEqualTypeOf<bigint>();
    service.set('Hours', 1);
    service.emit('Burnt', 'heat', 1);
    // @ts-expect-error no such property
    service.get('Watts');
    // @ts-expect-error a string for y
    service.set('Level', '1');
    // @ts-expect-error no such signal
    service.emit('Lit');
    // @ts-expect-error one argument of two
    service.emit('Burnt', 'heat');
    // @ts-expect-error in the wrong order
    service.emit('Burnt', 1, 'heat');
  });

  it('can be what its own handlers return from, given one annotation', () => {
    const first: Service<typeof Lamp> = bus.export('/', Lamp, {
      methods: { ...methods, Dim: () => first.get('Hours') },
      properties,
    });
    const second = bus.export('/', Lamp, {
      methods: { ...methods, Dim: (): bigint => second.get('Hours') },
      properties,
    });
    expectTypeOf(second).toEqualTypeOf(first);
  });
});

it('listen gives each peer as a Bus, with or without options', () => {
  void listen('unix:dir=/tmp', (peer) => expectTypeOf(peer).toEqualTypeOf<Bus>());
  void listen('unix:dir=/tmp', { allowUsers: 'any' }, (peer) => peer.close());
  // @ts-expect-error not a uid
  void listen('unix:dir=/tmp', { allowUsers: ['root'] }, () => {});
});

describe('a subtree', () => {
  interface Row {
    level: number;
  }
  const table = new Map<string, Row>();
  const find = (path: string) => table.get(path);
  const getters = { Level: (row: Row) => row.level, Hours: () => 1 };
  const handlers = { Dim: () => 1, Colour: (): [string, number] => ['red', 1], Off() {} };

  it('hands what find gives to its functions', () => {
    const lamps = bus.exportSubtree('/', Lamp, {
      list: () => table.keys(),
      find: async (path) => table.get(path),
      methods: {
        Dim(row, by, _options, call) {
          expectTypeOf(row).toEqualTypeOf<Row>();
          expectTypeOf(by).toEqualTypeOf<number>();
          expectTypeOf(call.destination).toEqualTypeOf<string | undefined>();
          return 1n;
        },
        Colour: async (row) => ['red', row.level],
        Off() {},
      },
      getters: { Level: (row) => row.level, Hours: async (_row, call) => call?.path.length ?? 0 },
      setters: { Level: (row, value) => (row.level = value) },
    });
    expectTypeOf(lamps).toEqualTypeOf<SubtreeService<typeof Lamp>>();
    lamps.emit('/1', 'Burnt', 'heat', 1);
    lamps.changed('/1', 'Level', 'Hours');
    // @ts-expect-error one argument of two
    lamps.emit('/1', 'Burnt', 'heat');
    // @ts-expect-error no such property
    lamps.changed('/1', 'Watts');
  });

  it('takes nested structs in results', () => {
    const Log = defineInterface('com.example.Log', {
      methods: { Read: { out: 'a(su)a{s(bu)}' } },
      properties: { Last: { type: '(s(uu))' } },
    });
    bus.exportSubtree('/', Log, {
      find: (path) => table.get(path),
      methods: { Read: async (row) => [[['a', row.level]], { b: [true, 1] }] },
      getters: { Last: (row) => ['a', [1, row.level]] },
    });
    bus.exportSubtree('/', {} as InterfaceDescription, { find, methods: { Any: () => 1 } });
  });

  it('needs find, every handler and every getter', () => {
    bus.exportSubtree('/', Lamp, { find, methods: handlers, getters });
    bus.exportSubtree('/', defineInterface('com.example.Marker', {}), { find });
    // @ts-expect-error no find
    bus.exportSubtree('/', Lamp, { methods: handlers, getters });
    // @ts-expect-error no methods
    bus.exportSubtree('/', Lamp, { find, getters });
    // @ts-expect-error no Hours
    bus.exportSubtree('/', Lamp, { find, methods: handlers, getters: { Level: () => 1 } });
    // @ts-expect-error a string for x
    bus.exportSubtree('/', Lamp, { find, methods: { ...handlers, Dim: () => '' }, getters });
    // @ts-expect-error read-only
    bus.exportSubtree('/', Lamp, { find, methods: handlers, getters, setters: { Hours() {} } });
  });
});

it('a bus waits until it is idle, and a bus or a server drains', async () => {
  expectTypeOf(bus.idle(1, { signal: AbortSignal.abort() })).toEqualTypeOf<Promise<void>>();
  await bus.close({ drain: true, timeout: 1 });
  await (await listen('unix:dir=/tmp', () => {})).close({ drain: true });
  // @ts-expect-error no duration
  await bus.idle();
  // @ts-expect-error not a flag
  await bus.close({ drain: 1 });
});
