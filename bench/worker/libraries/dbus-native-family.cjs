// What dbus-native and its Homebridge fork share: callbacks and raw messages, with no proxy.
const names = require('../names.cjs');

const { DEVICE, EMITTER_PATH, INTERFACE, PATH, PROPERTIES, SERVICE } = names;

const orThrow = (done) => (error, result) => {
  if (error) throw error;
  done(result);
};

exports.adapt = (bus, { watchTree, variant, valueOf }) => ({
  method: (member, signature) => (body, done) => {
    bus.invoke(
      { destination: SERVICE, path: PATH, interface: INTERFACE, member, signature, body },
      orThrow(done),
    );
  },
  subscribe(path, listener) {
    bus.signals.on(bus.mangle(path, PROPERTIES, 'PropertiesChanged'), listener);
    return new Promise((resolve) => bus.addMatch(names.changeRule(path), orThrow(resolve)));
  },
  watchTree,
  emitChange(sequence) {
    bus.sendSignal(EMITTER_PATH, PROPERTIES, 'PropertiesChanged', 'sa{sv}as', [
      DEVICE,
      [
        ['Sequence', variant('u', sequence)],
        ['State', variant('s', 'playing')],
        ['Connected', variant('b', true)],
      ],
      [],
    ]);
  },
  exportEcho() {
    const description = { name: INTERFACE, methods: { Echo: ['s', 's'] } };
    bus.exportInterface({ Echo: (text) => text }, PATH, description);
  },
  dict: (pairs) => pairs,
  variant,
  valueOf,
});
