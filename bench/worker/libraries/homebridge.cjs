const { createClient } = require('@homebridge/dbus-native');
const { adapt } = require('./dbus-native-family.cjs');

exports.open = (busAddress) =>
  adapt(createClient({ busAddress }), {
    variant: (signature, value) => [signature, value],
    valueOf: (variant) => variant[1][0],
  });
