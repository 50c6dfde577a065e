// Checks BlueZ's ready-made dictionaries against the running daemon. test/daemons has the others.
import { DiscoveryFilter, GattOptions } from 'libdbus/interfaces/bluez';
import { expect, test } from 'vitest';
import { output } from './machine.js';

test('bluetoothd takes and gives the keys of the dictionaries', async () => {
  const { filters, served } = JSON.parse(await output('node test/vm/bluez-dictionaries.mjs'));

  // Debian 12's daemon is older than `AutoConnect`.
  expect(new Set([...filters, 'AutoConnect'])).toEqual(new Set(Object.keys(DiscoveryFilter.keys)));

  expect(served[0]).toMatchObject({ offset: 1, link: 'LE', mtu: expect.any(Number) });
  expect(served[1]).toMatchObject({ device: expect.stringContaining('/dev_') });
  // The daemon takes `type` from the client, and does not pass it on to a server.
  expect(new Set([...served.flatMap(Object.keys), 'type'])).toEqual(
    new Set(Object.keys(GattOptions.keys)),
  );
});
