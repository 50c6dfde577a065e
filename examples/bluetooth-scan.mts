// Scans for Bluetooth devices on every adapter until interrupted. BlueZ ends a scan by itself when
// the program that started it leaves the bus.
import { connect, defineInterface, Variant } from 'libdbus';

const Adapter = defineInterface('org.bluez.Adapter1', {
  methods: { SetDiscoveryFilter: { in: 'a{sv}' }, StartDiscovery: {} },
});
const Device = defineInterface('org.bluez.Device1', {
  properties: {
    Address: { type: 's', access: 'read' },
    Alias: { type: 's', access: 'readwrite' },
    RSSI: { type: 'n', access: 'read' },
  },
});

const bus = await connect('system');
const bluez = await bus.watchObjects('org.bluez', '/');

function showDevice(path: string): void {
  const device = bluez.get(path, Device);
  if (device) console.log(`${device.Address} ${device.Alias} ${device.RSSI ?? '?'} dBm`);
}

async function found(path: string, interfaces: object): Promise<void> {
  if (Device.name in interfaces) showDevice(path);
  if (Adapter.name in interfaces) {
    const adapter = bus.proxy(Adapter, 'org.bluez', path);
    await adapter.methods.SetDiscoveryFilter({ Transport: 'auto', RSSI: new Variant('n', -90) });
    await adapter.methods.StartDiscovery();
    console.log(`Scanning on ${path}`);
  }
}

bluez.on('added', found);
bluez.on('changed', (path, _interface, changed) => 'RSSI' in changed && showDevice(path));
bluez.on('removed', (path, names) => names.includes(Device.name) && console.log(`Lost ${path}`));
await Promise.all(Object.entries(bluez.objects).map(([path, object]) => found(path, object)));
