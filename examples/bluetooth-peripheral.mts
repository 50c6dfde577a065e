// A heart rate sensor that also counts steps: a GATT server and its advertisement, on every adapter or
// the one that the argument names. It comes back when bluetoothd restarts or an adapter is replugged.
import type { Duplex } from 'node:stream';
import { connect, DBusError, partial, UnixFd } from 'libdbus';
import * as bluez from 'libdbus/interfaces/bluez';

const HEART_RATE = '0000180d-0000-1000-8000-00805f9b34fb';
const HEART_RATE_MEASUREMENT = '00002a37-0000-1000-8000-00805f9b34fb';
const STEPS = '7d0c5a10-3f4e-4b8a-9c21-6e5b1d2f8a01';
const ADAPTER = process.argv[2];
const APPLICATION = '/com/example/sensor';
const SERVICE = `${APPLICATION}/service`;
const ADVERTISEMENT = '/com/example/advertisement';

// BlueZ goes by which properties an object has, so each is partial.
const bus = await connect('system', { reconnect: true });
bus.exportObjectManager(APPLICATION);
bus.export(SERVICE, partial(bluez.GattService), {
  properties: { UUID: HEART_RATE, Primary: true },
});
bus.export(ADVERTISEMENT, partial(bluez.LEAdvertisement), {
  methods: { Release() {} },
  properties: {
    Type: 'peripheral',
    LocalName: 'Pulse',
    ServiceUUIDs: [HEART_RATE],
    Discoverable: true,
  },
});

// One way to notify: change Value. Only a paired central may write this one.
const count = Buffer.alloc(4);
const steps = bus.export(`${SERVICE}/steps`, partial(bluez.GattCharacteristic), {
  methods: {
    ReadValue: () => count,
    WriteValue(value) {
      if (value.length !== 4)
        throw new DBusError('org.bluez.Error.InvalidValueLength', 'Give 4 bytes');
      count.set(value);
    },
    StartNotify() {},
    StopNotify() {},
  },
  properties: {
    UUID: STEPS,
    Service: SERVICE,
    Flags: ['read', 'encrypt-write', 'notify'],
    Value: count,
  },
});

// The other way: with NotifyAcquired, BlueZ asks for a socket, and each packet is a notification.
const sockets = new Set<Duplex>();
const pulse = bus.export(`${SERVICE}/pulse`, partial(bluez.GattCharacteristic), {
  methods: {
    AcquireNotify(options) {
      const [ours, theirs] = UnixFd.pair('seqpacket');
      const socket = ours.toStream().resume();
      socket.on('error', (error) => console.error(error.message));
      socket.on('close', () => sockets.delete(socket));
      sockets.add(socket);
      return [theirs.closeAfterSend(), options['mtu']?.read('q') ?? 23];
    },
  },
  properties: {
    UUID: HEART_RATE_MEASUREMENT,
    Service: SERVICE,
    Flags: ['notify'],
    NotifyAcquired: false,
    Value: [],
  },
});

// In place of real measurements.
let seconds = 0;
setInterval(() => {
  seconds += 1;
  count.writeUInt32LE((count.readUInt32LE() + 1) % 2 ** 32);
  steps.set('Value', count);
  const measurement = Buffer.from([0, 60 + (seconds % 40)]);
  for (const socket of sockets) socket.write(measurement);
  // BlueZ 5.82 asks for no new socket when a paired central comes back.
  if (sockets.size === 0) pulse.set('Value', measurement);
}, 1000);

// A registration outlives switching the adapter off, but not a restart or a replug.
function unlessRegistered(error: unknown): void {
  if (error instanceof DBusError && error.errorName === 'org.bluez.Error.AlreadyExists') return;
  throw error;
}
const adapters = (await bus.watchObjects(bluez.NAME, bluez.PATH)).of(bluez.Adapter);
adapters.track(
  ({ Powered }, path) => Powered && (!ADAPTER || path === `/org/bluez/${ADAPTER}`),
  async (path) => {
    const gatt = bus.proxy(bluez.GattManager, bluez.NAME, path).methods;
    const advertising = bus.proxy(bluez.LEAdvertisingManager, bluez.NAME, path).methods;
    await gatt.RegisterApplication(APPLICATION, {}).catch(unlessRegistered);
    await advertising.RegisterAdvertisement(ADVERTISEMENT, {}).catch(unlessRegistered);
    console.log(`Advertising on ${path}`);
  },
);
