// This package, through its public API with default options. Every adapter's client has:
//   method(member, signature, returns)  gives (body, done) => void, a call to the service
//   subscribe(path, listener)           hands the listener each PropertiesChanged's body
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
      bus.subscribe(
        { sender: SERVICE, path, interface: PROPERTIES, member: 'PropertiesChanged' },
        (signal) => listener(signal.body),
      ),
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
          const index = Number(path.slice(ITEMS.length + 1));
          return index < objects ? { index } : undefined;
        },
        methods: { Echo: (_item, text) => text },
      }),
    connectAgain: () => connect(address),
    dict: Object.fromEntries,
    variant: (signature, value) => new Variant(signature, value),
    valueOf: (variant) => variant.value,
  };
};
