// Scans for Bluetooth devices on every adapter until interrupted. BlueZ ends a scan by itself when
// the program that started it leaves the bus.
import { connect, Variant } from 'libdbus';
import { Adapter, Device, NAME, PATH } from 'libdbus/interfaces/bluez';

const bus = await connect('system');
const bluez = await bus.watchObjects(NAME, PATH);
const [adapters, devices] = [bluez.of(Adapter), bluez.of(Device)];

function show(path: string): void {
  const { Address, Alias, RSSI } = devices.objects[path] ?? {};
  console.log(`${Address} ${Alias} ${RSSI ?? '?'} dBm`);
}

async function scan(path: string): Promise<void> {
  const adapter = bus.proxy(Adapter, NAME, path);
  await adapter.methods.SetDiscoveryFilter({ Transport: 'auto', RSSI: new Variant('n', -90) });
  await adapter.methods.StartDiscovery();
  console.log(`Scanning on ${path}`);
}

devices.on('added', show);
devices.on('changed', (path, changed) => 'RSSI' in changed && show(path));
devices.on('removed', (path) => console.log(`Lost ${path}`));
adapters.on('added', scan);
Object.keys(devices.objects).forEach(show);
await Promise.all(Object.keys(adapters.objects).map(scan));
