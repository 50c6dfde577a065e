// Prints the pulse from a connected heart rate sensor. Its notifications come over a packet socket,
// which spares the bus a signal for each. It ends when the sensor disconnects.
import { connect } from 'libdbus';
import { Device, GattCharacteristic, NAME, PATH } from 'libdbus/interfaces/bluez';

const HEART_RATE_MEASUREMENT = '00002a37-0000-1000-8000-00805f9b34fb';

await using bus = await connect('system');
const bluez = await bus.watchObjects(NAME, PATH);
const devices = bluez.of(Device);

// BlueZ keeps the characteristics of a paired device while it is away. Their paths are below its own.
const isAway = (path: string) =>
  Object.entries(devices.objects).some(
    ([device, { ServicesResolved }]) => path.startsWith(`${device}/`) && !ServicesResolved,
  );
// `until` tests again after each change of the view, also one of a device.
const path = await bluez
  .of(GattCharacteristic)
  .until((objects) =>
    Object.keys(objects).find(
      (each) => objects[each]?.UUID === HEART_RATE_MEASUREMENT && !isAway(each),
    ),
  );

const [socket] = await bus.proxy(GattCharacteristic, NAME, path).methods.AcquireNotify({});
for await (const packet of socket.toStream() as AsyncIterable<Buffer>) {
  const isWide = (packet.readUInt8(0) & 1) === 1;
  console.log(`${isWide ? packet.readUInt16LE(1) : packet.readUInt8(1)} beats a minute`);
}
