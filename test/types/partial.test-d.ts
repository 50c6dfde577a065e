import {
  type Bus,
  defineInterface,
  type Implementation,
  type Input,
  type InterfaceDescription,
  partial,
  type Service,
  type SubtreeImplementation,
  type Value,
} from 'libdbus';
import { mock } from 'libdbus/testing';
import { expectTypeOf, it } from 'vitest';

declare const bus: Bus;

const Lamp = defineInterface('com.example.Lamp', {
  methods: { Dim: { in: 'y', out: 'x' }, Colour: { out: 'sy' } },
  properties: { Level: { type: 'y', access: 'readwrite' }, Hours: { type: 't' } },
});
const Part = partial(Lamp);

it('an export may leave out any member, and the rest keep their types', () => {
  bus.export('/', Part, {});
  bus.export('/', partial(Lamp), {
    methods: {
      Dim(by) {
        expectTypeOf(by).toEqualTypeOf<number>();
        return 1;
      },
    },
    getters: { Hours: () => 1 },
    setters: { Level: (level) => expectTypeOf(level).toEqualTypeOf<number>() },
  });
  bus.export('/', Part, { methods: { Colour: async () => ['red', 1] }, properties: { Level: 1 } });
  // @ts-expect-error misspelt
  bus.export('/', Part, { methods: { Dimm: () => 1 } });
  // @ts-expect-error not a number
  bus.export('/', Part, { properties: { Level: 'high' } });
});

it('only a partial service has properties that may be undefined', () => {
  const part: Service<typeof Part> = bus.export('/', Part, {});
  part.set('Level', undefined);
  expectTypeOf(part.get('Level')).toEqualTypeOf<number | undefined>();
  mock(bus, '/', Part, { methods: { Dim: (by) => by } }).set('Level', undefined);
  const whole = mock(bus, '/', Lamp);
  // @ts-expect-error not partial
  whole.set('Level', undefined);
  expectTypeOf(whole.get('Level')).toEqualTypeOf<number>();
});

it('a subtree may leave out any member', () => {
  bus.exportSubtree('/', Part, { find: () => 1 });
  bus.exportSubtree('/', partial(Lamp), {
    find: (path) => ({ path }),
    methods: { Colour: (lamp) => [lamp.path, 1] },
    getters: { Level: (lamp) => lamp.path.length },
  });
  // @ts-expect-error not a number
  bus.exportSubtree('/', Part, { find: () => 'a', getters: { Level: (text) => text } });
});

it('is the same description for a proxy and for defineInterface', () => {
  const proxy = bus.proxy(Part, 'a.b', '/');
  expectTypeOf(proxy.methods.Dim(1)).toEqualTypeOf<Promise<bigint>>();
  expectTypeOf(proxy.get('Level')).toEqualTypeOf<Promise<number>>();
  const { name, ...spec } = Part;
  expectTypeOf(defineInterface(name, spec).properties.Level.type).toEqualTypeOf<'y'>();
  // @ts-expect-error not a key of a spec
  defineInterface(name, { partial: true });
});

it('does not get in the way of code that is generic in the description', () => {
  function swap<D extends InterfaceDescription, Name extends keyof D['properties'] & string>(
    description: D,
    implementation: Implementation<D>,
    name: Name,
    value: Input<D['properties'][Name]['type']>,
  ): Value<D['properties'][Name]['type']> {
    const service = bus.export('/', description, implementation);
    service.set(name, value);
    return service.get(name);
  }
  function serve<D extends InterfaceDescription, T>(of: D, given: SubtreeImplementation<D, T>) {
    return bus.exportSubtree('/', of, { ...given, authorize: () => true });
  }
  expectTypeOf(swap(Part, {}, 'Level', 1)).toEqualTypeOf<number>();
  expectTypeOf(serve(Part, { find: () => 1 }).prefix).toEqualTypeOf<string>();
});
