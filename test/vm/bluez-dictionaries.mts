// Prints as JSON what bluetoothd makes of BlueZ's ready-made dictionaries. It serves a characteristic
// on one adapter, and reads and writes it from the other.
import { type DictValue, partial } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';
import { bus, central, objects, whileConnected } from './bluez-link.mjs';

const { DiscoveryFilter, GattCharacteristic, GattOptions, NAME } = bluez;
const SERVICE = '6f1d0c52-8a34-4be7-9d15-3c7a2e90b482';
const CHARACTERISTIC = '6f1d0c52-8a34-4be7-9d15-3c7a2e90b483';

// The daemon refuses a key of the wrong type, and one that it does not know.
const adapter = bus.proxy(bluez.Adapter, NAME, central).methods;
const filters = await adapter.GetDiscoveryFilters();
const samples = DiscoveryFilter.pack({
  UUIDs: [SERVICE],
  RSSI: -90,
  Pathloss: 90,
  Transport: 'le',
  DuplicateData: true,
  Discoverable: false,
  Pattern: 'Nothing',
  AutoConnect: false,
});
for (const key of filters) await adapter.SetDiscoveryFilter({ [key]: samples[key] });

const served: DictValue<typeof GattOptions>[] = [];
bus.export('/app/service', partial(bluez.GattService), {
  properties: { UUID: SERVICE, Primary: true },
});
bus.export('/app/service/value', partial(GattCharacteristic), {
  methods: {
    ReadValue(options) {
      served.push(GattOptions.unpack(options));
      return [1];
    },
    WriteValue(_, options) {
      served.push(GattOptions.unpack(options));
    },
  },
  properties: {
    UUID: CHARACTERISTIC,
    Service: '/app/service',
    Flags: ['read', 'write', 'authorize'],
  },
});

await whileConnected(SERVICE, async (device) => {
  const [path] = await objects
    .of(GattCharacteristic)
    .waitFor(({ UUID }, each) => each.startsWith(device) && UUID === CHARACTERISTIC);

  const { ReadValue, WriteValue } = bus.proxy(GattCharacteristic, NAME, path).methods;
  await ReadValue(GattOptions.pack({ offset: 1 }));
  await WriteValue([2], GattOptions.pack({ type: 'request' }));
  // A write at an offset is prepared first, and the flag `authorize` has the server asked about that.
  await WriteValue([3], GattOptions.pack({ offset: 1 }));
  console.log(JSON.stringify({ filters, served }));
});
