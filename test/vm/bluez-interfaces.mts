// Prints as JSON the interfaces that bluetoothd serves, by name. A device and its attributes exist only
// during a connection, so this serves a battery on one adapter and connects to it from the other.
import { partial } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';
import { bus, central, objects, whileConnected } from './bluez-link.mjs';

const { NAME } = bluez;
const [BATTERY_SERVICE, BATTERY_LEVEL, USER_DESCRIPTION] = ['180f', '2a19', '2901'];
const MARK = '6f1d0c52-8a34-4be7-9d15-3c7a2e90b481';

const ReadValue = () => [50];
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

await whileConnected(MARK, async (device) => {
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
});
