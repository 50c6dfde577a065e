const { createClient } = require('@homebridge/dbus-native');
const { adapt } = require('./dbus-native-family.cjs');

const valueOf = (variant) => variant[1][0];

exports.open = (busAddress) => {
  const bus = createClient({ busAddress });
  return adapt(bus, {
    watchTree: (listener) =>
      require('../view-by-hand.cjs').watchTree(listener, {
        messages: bus.connection,
        call: require('node:util').promisify(bus.invoke.bind(bus)),
        entriesOf: (pairs) => pairs,
        valueOf,
      }),
    variant: (signature, value) => [signature, value],
    valueOf,
  });
};
