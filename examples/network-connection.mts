// Gives a wired device a fixed address, and prints each state of the device until interrupted.
// NetworkManager forgets the connection when the program leaves the bus.
//   npx tsx examples/network-connection.mts eth0 192.0.2.7
import { connect } from 'libdbus';
import {
  Device,
  IP4Settings,
  NAME,
  NetworkManager,
  PATH,
} from 'libdbus/interfaces/network-manager';

const [deviceName, address] = process.argv.slice(2);
if (!address) throw new Error('Give a device and an IPv4 address');
const [DISCONNECTED, ACTIVATED] = [30, 100];

const bus = await connect('system');
const devices = (await bus.watchObjects(NAME, '/org/freedesktop')).of(Device);

// The device may be yet to appear, or to find its cable.
console.log(`Waiting for ${deviceName}`);
const [path] = await devices.waitFor(
  ({ Interface, State = 0 }) => Interface === deviceName && State >= DISCONNECTED,
);
devices.on('changed', (changedPath, { State }, previous) => {
  if (changedPath === path && State) console.log(`State ${previous.State} -> ${State}`);
});

const settings = {
  connection: { id: 'Example', type: '802-3-ethernet' },
  ipv4: IP4Settings.pack({ method: 'manual', 'address-data': [{ address, prefix: 24 }] }),
  ipv6: { method: 'ignore' },
};
const options = { persist: 'volatile', 'bind-activation': 'dbus-client' };
const manager = bus.proxy(NetworkManager, NAME, PATH);
const [, active] = await manager.methods.AddAndActivateConnection2(settings, path, '/', options);

await devices.waitFor(
  ({ ActiveConnection, State }) => ActiveConnection === active && State === ACTIVATED,
  { timeout: 30_000 },
);
console.log(`${deviceName} has ${address}`);
