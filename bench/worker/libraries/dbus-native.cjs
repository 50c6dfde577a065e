const { Variant, createClient } = require('dbus-native');
const { adapt } = require('./dbus-native-family.cjs');

// The cheapest settings: no timer for each call, no copy of bytes, variants without their types.
const OPTIONS = { timeout: 0, ayBuffer: 'view', variants: 'plain', plainValues: true };

exports.open = (busAddress) =>
  adapt(createClient({ busAddress, ...OPTIONS }), {
    variant: (signature, value) => new Variant(signature, value),
    valueOf: (value) => value,
  });
