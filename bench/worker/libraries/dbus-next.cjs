// dbus-next through its low-level API, which its proxies and Interface class are built on.
const { Message, MessageType, Variant, sessionBus } = require('dbus-next');
const names = require('../names.cjs');

const { DEVICE, EMITTER_PATH, INTERFACE, PATH, PROPERTIES, SERVICE } = names;

exports.open = (busAddress) => {
  const bus = sessionBus({ busAddress });
  return {
    method: (member, signature) => (body, done) => {
      const call = {
        destination: SERVICE,
        path: PATH,
        interface: INTERFACE,
        member,
        signature,
        body,
      };
      bus.call(new Message(call)).then((reply) => done(reply.body[0]));
    },
    subscribe(path, listener) {
      bus.on('message', (message) => {
        if (message.member === 'PropertiesChanged' && message.path === path) listener(message.body);
      });
      return bus.call(
        new Message({
          destination: 'org.freedesktop.DBus',
          path: '/org/freedesktop/DBus',
          interface: 'org.freedesktop.DBus',
          member: 'AddMatch',
          signature: 's',
          body: [names.changeRule(path)],
        }),
      );
    },
    watchTree: (listener) =>
      require('../view-by-hand.cjs').watchTree(listener, {
        messages: bus,
        call: async (fields) => (await bus.call(new Message(fields))).body[0],
        entriesOf: Object.entries,
        valueOf: (variant) => variant.value,
      }),
    emitChange(sequence) {
      bus.send(
        new Message({
          type: MessageType.SIGNAL,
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
      );
    },
    exportEcho() {
      bus.addMethodHandler((call) => {
        if (call.path !== PATH || call.interface !== INTERFACE || call.member !== 'Echo')
          return false;
        bus.send(Message.newMethodReturn(call, 's', [call.body[0]]));
        return true;
      });
    },
    dict: Object.fromEntries,
    variant: (signature, value) => new Variant(signature, value),
    valueOf: (variant) => variant.value,
  };
};
