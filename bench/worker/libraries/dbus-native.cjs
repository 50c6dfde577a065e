const { Variant, createClient } = require('dbus-native');
const { SERVICE } = require('../names.cjs');
const { adapt } = require('./dbus-native-family.cjs');

// The cheapest settings: no timer for each call, no copy of bytes, variants without their types.
const OPTIONS = { timeout: 0, ayBuffer: 'view', variants: 'plain', plainValues: true };

exports.open = (busAddress) => {
  const bus = createClient({ busAddress, ...OPTIONS });
  return adapt(bus, {
    watchTree: async (listener) => (await bus.objects(SERVICE, '/')).on('changed', listener),
    variant: (signature, value) => new Variant(signature, value),
    valueOf: (value) => value,
  });
};
