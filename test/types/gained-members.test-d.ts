import { type Bus, defineInterface, type Handlers, type InterfaceDescription } from 'libdbus';
import { Notification, Settings } from 'libdbus/interfaces/portal';
import { expectTypeOf, it } from 'vitest';

declare const bus: Bus;

// `Settings` has gained the method `ReadOne`, and `Notification` the property `SupportedOptions`.
const reads = { ReadAll: () => ({}), Read: () => 'dark' };
const notifies = { AddNotification() {}, RemoveNotification() {} };
const properties = { version: 1 };

it('an export may leave out a member that its description has gained', () => {
  bus.export('/', Settings, { methods: reads, properties });
  bus.export('/', Notification, { methods: notifies, properties });
  const find = () => ({ version: 1 });
  bus.exportSubtree('/', Settings, {
    find,
    methods: reads,
    getters: { version: (it) => it.version },
  });
  bus.exportSubtree('/', Notification, { find, methods: notifies, getters: { version: () => 1 } });
  expectTypeOf(reads).toExtend<Handlers<typeof Settings>>();
});

it('also where the program has made a description from the tables', () => {
  bus.export('/', defineInterface(Settings.name, { methods: Settings.methods }), {
    methods: reads,
  });
  const Own = defineInterface(Notification.name, { properties: Notification.properties });
  bus.export('/', Own, { properties });
});

it('the other members are still required', () => {
  // @ts-expect-error no ReadAll
  bus.export('/', Settings, { methods: { Read: reads.Read }, properties });
  // @ts-expect-error no version
  bus.export('/', Notification, { methods: notifies, properties: { SupportedOptions: {} } });
  // @ts-expect-error no getter for version
  bus.exportSubtree('/', Notification, { find: () => 1, methods: notifies, getters: {} });
});

it('a gained member has its types, and is an ordinary one for a proxy', () => {
  bus.export('/', Settings, {
    methods: {
      ...reads,
      ReadOne(namespace) {
        expectTypeOf(namespace).toEqualTypeOf<string>();
        return 'dark';
      },
    },
    properties,
  });
  expectTypeOf(bus.proxy(Settings, 'a.b', '/').methods.ReadOne).toBeCallableWith('a', 'b');
});

it('generic code can still index the handlers', () => {
  type Handler<D extends InterfaceDescription, Name extends keyof D['methods']> = Handlers<D>[Name];
  expectTypeOf<Handler<typeof Settings, 'Read'>>().toBeFunction();
});
