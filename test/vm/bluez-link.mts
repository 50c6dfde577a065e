// Connects the machine's two adapters to each other: one serves, and the other is its client.
import { connect, partial } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';

const { NAME, PATH } = bluez;

export const bus = await connect('system');
export const objects = await bus.watchObjects(NAME, PATH);
export const [peripheral, central] = await objects.of(bluez.Adapter).until((adapters) => {
  const powered = Object.keys(adapters).filter((path) => adapters[path].Powered);
  return powered.length === 2 && powered;
});
const devices = objects.of(bluez.Device);
const knownBefore = Object.keys(devices.objects);

/** Registers the objects below /app, and advertises `uuid`, which tells the device from any other. */
async function advertise(uuid: string) {
  bus.exportObjectManager('/app');
  bus.export('/advertisement', partial(bluez.LEAdvertisement), {
    properties: { Type: 'peripheral', ServiceUUIDs: [uuid], Discoverable: true },
  });
  await bus.proxy(bluez.GattManager, NAME, peripheral).methods.RegisterApplication('/app', {});
  const advertising = bus.proxy(bluez.LEAdvertisingManager, NAME, peripheral).methods;
  await advertising.RegisterAdvertisement('/advertisement', {});
}

async function connectTo(uuid: string): Promise<string> {
  const adapter = bus.proxy(bluez.Adapter, NAME, central).methods;
  await adapter.SetDiscoveryFilter(bluez.DiscoveryFilter.pack({ Transport: 'le' }));
  await adapter.StartDiscovery();
  const [device] = await devices.waitFor(({ UUIDs }) => UUIDs?.includes(uuid));
  await adapter.StopDiscovery();
  const isResolved = () => devices.objects[device]?.ServicesResolved;
  const { methods } = bus.proxy(bluez.Device, NAME, device);
  // As in examples/bluetooth-central.mts: a new connection may end or stall.
  for (let attempt = 1; !isResolved(); attempt++) {
    try {
      await methods.Connect();
      await devices.until(isResolved, { timeout: 20_000 });
    } catch (error) {
      if (attempt === 3) throw error;
      await methods.Disconnect();
    }
  }
  return device;
}

/** Runs `work` with the path of the connected device. Then it forgets the device and closes the bus. */
export async function whileConnected(uuid: string, work: (device: string) => Promise<void>) {
  try {
    await advertise(uuid);
    await work(await connectTo(uuid));
  } finally {
    for (const [path, { Adapter }] of Object.entries(devices.objects)) {
      if (knownBefore.includes(path)) continue;
      await bus.proxy(bluez.Adapter, NAME, Adapter).methods.RemoveDevice(path);
    }
    await bus.close();
  }
}
