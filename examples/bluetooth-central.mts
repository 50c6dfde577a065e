// Finds the sensor of bluetooth-peripheral.mts, connects, pairs, reads its step count, resets it, and
// prints each new count until the sensor disconnects. The argument names the adapter, or it is hci0.
// Pairing asks the default agent, such as bluetooth-agent.mts.
import { connect, Variant } from 'libdbus';
import { Adapter, Device, GattCharacteristic, NAME, PATH } from 'libdbus/interfaces/bluez';

const HEART_RATE = '0000180d-0000-1000-8000-00805f9b34fb';
const STEPS = '7d0c5a10-3f4e-4b8a-9c21-6e5b1d2f8a01';
const ADAPTER = `/org/bluez/${process.argv[2] ?? 'hci0'}`;

await using bus = await connect('system');
const bluez = await bus.watchObjects(NAME, PATH);
const devices = bluez.of(Device);

const adapters = bluez.of(Adapter);
await adapters.waitFor(({ Powered }, path) => path === ADAPTER && Powered, { timeout: 60_000 });
const adapter = bus.proxy(Adapter, NAME, ADAPTER);
await adapter.methods.SetDiscoveryFilter({
  Transport: 'le',
  UUIDs: new Variant('as', [HEART_RATE]),
});
await adapter.methods.StartDiscovery();
// BlueZ also lists devices that it only remembers. One that it hears now has an RSSI.
const [path, { Alias, Paired }] = await devices.waitFor(
  ({ Adapter, UUIDs, RSSI, Connected }) =>
    Adapter === ADAPTER && UUIDs?.includes(HEART_RATE) && (RSSI !== undefined || Connected),
);
await adapter.methods.StopDiscovery();

// Someone may have to compare a passkey.
const device = bus.proxy(Device, NAME, path).with({ timeout: 60_000 });
const isResolved = () => devices.objects[path]?.ServicesResolved;
// A new connection may end or stall before its services are known.
for (let attempt = 1; !isResolved(); attempt++) {
  try {
    await device.methods.Connect();
    await devices.until(isResolved, { timeout: 20_000 });
  } catch (error) {
    if (attempt === 3) throw error;
    await device.methods.Disconnect();
  }
}
console.log(`Connected to ${Alias}`);
if (!Paired) {
  await device.methods.Pair();
  console.log('Paired');
}

// ServicesResolved can come before the characteristics of a new device.
const [stepsPath] = await bluez
  .of(GattCharacteristic)
  .waitFor(({ UUID }, each) => each.startsWith(`${path}/`) && UUID === STEPS, { timeout: 60_000 });
const steps = bus.proxy(GattCharacteristic, NAME, stepsPath);

console.log(`Read ${(await steps.methods.ReadValue({})).readUInt32LE()} steps`);
await steps.methods.WriteValue(Buffer.alloc(4), {});
console.log('Reset the count');

// Each notification is a change of Value.
bluez.of(GattCharacteristic).on('changed', (each, { Value }) => {
  if (each === stepsPath && Value) console.log(`${Value.readUInt32LE()} steps`);
});
await steps.methods.StartNotify();

// Not Connected, since BlueZ does not always announce that it became true.
await devices.until(() => !isResolved());
console.log('Disconnected');
