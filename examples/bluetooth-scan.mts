// Scans for Bluetooth devices until interrupted, on every adapter that is or gets switched on. BlueZ
// ends a scan by itself when the program that started it leaves the bus.
import { connect } from 'libdbus';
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
  await adapter.methods.SetDiscoveryFilter({ Transport: 'auto' });
  await adapter.methods.StartDiscovery();
  console.log(`Scanning on ${path}`);
}

devices.on('added', show);
devices.on('changed', (path, changed) => 'RSSI' in changed && show(path));
devices.on('removed', (path) => console.log(`Lost ${path}`));
Object.keys(devices.objects).forEach(show);
adapters.track(({ Powered }) => Powered, scan);
