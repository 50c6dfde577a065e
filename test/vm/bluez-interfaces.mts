// Prints as JSON the interfaces that bluetoothd serves, by name. A device and its attributes exist only
// during a connection, so this serves a battery on one adapter and connects to it from the other.
import { connect, partial } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';

const { NAME, PATH } = bluez;
const [BATTERY_SERVICE, BATTERY_LEVEL, USER_DESCRIPTION] = ['180f', '2a19', '2901'];
/** Tells this device from any other. */
const MARK = '6f1d0c52-8a34-4be7-9d15-3c7a2e90b481';

const bus = await connect('system');
const objects = await bus.watchObjects(NAME, PATH);
const [peripheral, central] = await objects.of(bluez.Adapter).until((adapters) => {
  const powered = Object.keys(adapters).filter((path) => adapters[path].Powered);
  return powered.length === 2 && powered;
});
const devices = objects.of(bluez.Device);
const knownBefore = Object.keys(devices.objects);

const ReadValue = () => [50];
bus.exportObjectManager('/app');
const attributes = [
  bus.export('/app/service', partial(bluez.GattService), {
    properties: { UUID: BATTERY_SERVICE, Primary: true, Handle: 0 },
  }),
  bus.export('/app/service/level', partial(bluez.GattCharacteristic), {
    methods: { ReadValue },
    properties: { UUID: BATTERY_LEVEL, Service: '/app/service', Flags: ['read'], Handle: 0 },
  }),
  bus.export('/app/service/level/text', partial(bluez.GattDescriptor), {
    methods: { ReadValue },
    properties: {
      UUID: USER_DESCRIPTION,
      Characteristic: '/app/service/level',
      Flags: ['read'],
      Handle: 0,
    },
  }),
];
bus.export('/advertisement', partial(bluez.LEAdvertisement), {
  properties: { Type: 'peripheral', ServiceUUIDs: [MARK], Discoverable: true },
});
await bus.proxy(bluez.GattManager, NAME, peripheral).methods.RegisterApplication('/app', {});
const advertising = bus.proxy(bluez.LEAdvertisingManager, NAME, peripheral).methods;
await advertising.RegisterAdvertisement('/advertisement', {});

try {
  const adapter = bus.proxy(bluez.Adapter, NAME, central).methods;
  await adapter.SetDiscoveryFilter({ Transport: 'le' });
  await adapter.StartDiscovery();
  const [device] = await devices.waitFor(({ UUIDs }) => UUIDs?.includes(MARK));
  await adapter.StopDiscovery();
  await bus.proxy(bluez.Device, NAME, device).methods.Connect();

  const paths = ['/org/bluez', central, device];
  const { Battery, GattService, GattCharacteristic, GattDescriptor } = bluez;
  for (const description of [Battery, GattService, GattCharacteristic, GattDescriptor]) {
    const [path] = await objects.of(description).waitFor((_, each) => each.startsWith(device));
    paths.push(path);
  }
  const nodes = await Promise.all(paths.map((path) => bus.introspect(NAME, path)));
  const interfaces = Object.assign({}, ...nodes.map((node) => node.interfaces));
  const handles = attributes.map((attribute) => attribute.get('Handle'));
  console.log(JSON.stringify({ interfaces, handles }));
} finally {
  for (const [path, { Adapter }] of Object.entries(devices.objects)) {
    if (knownBefore.includes(path)) continue;
    await bus.proxy(bluez.Adapter, NAME, Adapter).methods.RemoveDevice(path);
  }
  bus.close();
}
