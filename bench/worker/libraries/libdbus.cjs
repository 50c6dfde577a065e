// This package, through its public API with default options. Every adapter's client has:
//   method(member, signature, returns)  gives (body, done) => void, a call to the service
//   subscribe(path, listener)           hands the listener each PropertiesChanged's body
//   iterate(path)                       gives those signals to `for await`; only this adapter has it
//   watchTree(listener)                 gives { objects, close }; the listener gets a changed path
//   emitChange(sequence)                emits one; false asks for `await flush()`
//   exportEcho()                        serves Echo
//   dict, variant, valueOf              make and open values in the library's own shape
const libdbus = require(process.env.BENCH_PACKAGE);
const {
  DEVICE,
  EMITTER_PATH,
  INTERFACE,
  ITEMS,
  MANAGER_PATH,
  OBJECT_MANAGER,
  PATH,
  PROPERTIES,
  SERVICE,
} = require('../names.cjs');

const { Variant, connect } = libdbus;

let description;
const describe = () =>
  (description ??= libdbus.defineInterface(INTERFACE, {
    methods: { Echo: { in: 's', out: 's' } },
  }));

const changesAt = (path) => ({
  sender: SERVICE,
  path,
  interface: PROPERTIES,
  member: 'PropertiesChanged',
});

const itemAt = (path) => ({ index: Number(path.slice(ITEMS.length + 1)) });

exports.open = async (address) => {
  const bus = await connect(address);
  let proxy;
  return {
    method: (member, signature, returns) => (body, done) => {
      bus
        .call({
          destination: SERVICE,
          path: PATH,
          interface: INTERFACE,
          member,
          signature,
          body,
          returns,
        })
        .then(done);
    },
    proxyEcho() {
      proxy ??= bus.proxy(describe(), SERVICE, PATH);
      return (body, done) => void proxy.methods.Echo(body[0]).then(done);
    },
    subscribe: (path, listener) =>
      bus.subscribe(changesAt(path), (signal) => listener(signal.body)),
    iterate: (path) => bus.subscribe(changesAt(path)),
    watchTree: async (listener) => (await bus.watchObjects(SERVICE, '/')).on('changed', listener),
    emitChange: (sequence) =>
      bus.emitSignal({
        path: EMITTER_PATH,
        interface: PROPERTIES,
        member: 'PropertiesChanged',
        signature: 'sa{sv}as',
        body: [
          DEVICE,
          {
            Sequence: new Variant('u', sequence),
            State: new Variant('s', 'playing'),
            Connected: new Variant('b', true),
          },
          [],
        ],
      }),
    flush: () => bus.flush(),
    exportEcho: (path = PATH) =>
      bus.export(path, describe(), { methods: { Echo: (text) => text } }),
    exportEchoSubtree: (objects) =>
      bus.exportSubtree(ITEMS, describe(), {
        find(path) {
          const item = itemAt(path);
          return item.index < objects ? item : undefined;
        },
        methods: { Echo: (_item, text) => text },
      }),
    async exportManagedSubtree(getIndex) {
      const Item = libdbus.defineInterface(DEVICE, {
        properties: { Index: { type: 'u', access: 'read' } },
      });
      const manager = bus.exportObjectManager(MANAGER_PATH);
      const subtree = bus.exportSubtree(ITEMS, Item, {
        find: (path) => (path === ITEMS ? undefined : itemAt(path)),
        list: () => [],
        getters: { Index: getIndex },
      });
      // A manager that has a client also remembers what it has announced.
      await bus.call({
        destination: bus.uniqueName,
        path: MANAGER_PATH,
        interface: OBJECT_MANAGER,
        member: 'GetManagedObjects',
      });
      return {
        added: (path) => subtree.added(path),
        close() {
          manager.close();
          subtree.close();
        },
      };
    },
    dict: Object.fromEntries,
    variant: (signature, value) => new Variant(signature, value),
    valueOf: (variant) => variant.value,
  };
};
