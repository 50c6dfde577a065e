// Prints the pulse from a connected heart rate sensor. Its notifications come over a packet socket,
// which spares the bus a signal for each. It ends when the sensor disconnects.
import { connect } from 'libdbus';
import { GattCharacteristic, NAME, PATH } from 'libdbus/interfaces/bluez';

const HEART_RATE_MEASUREMENT = '00002a37-0000-1000-8000-00805f9b34fb';

await using bus = await connect('system');
const characteristics = (await bus.watchObjects(NAME, PATH)).of(GattCharacteristic);
const path = await characteristics.until((objects) =>
  Object.keys(objects).find((each) => objects[each]?.UUID === HEART_RATE_MEASUREMENT),
);

const [socket] = await bus.proxy(GattCharacteristic, NAME, path).methods.AcquireNotify({});
for await (const packet of socket.toStream() as AsyncIterable<Buffer>) {
  const isWide = (packet.readUInt8(0) & 1) === 1;
  console.log(`${isWide ? packet.readUInt16LE(1) : packet.readUInt8(1)} beats a minute`);
}
