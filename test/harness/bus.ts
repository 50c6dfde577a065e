import type { StartBusOptions } from '../../lib/testing/options.js';
import { startBus, type TestBus } from '../../lib/testing/start-bus.js';
import { startBroker } from './broker.js';
import { cleanUp } from './clean-up.js';
import { output, start, type Program } from './programs.js';
import { waitFor } from './wait.js';

export type Addressed = Pick<TestBus, 'address'>;

/** Opens a `type: 'system'` bus to all traffic, leaving it its limits. */
export const ALLOW_ALL = `
  <policy context="default">
    <allow user="*"/>
    <allow own="*"/>
    <allow send_destination="*"/>
  </policy>`;

/**
 * The one way in which tests get a bus. Called in a test, the bus lasts for that test; called at
 * the top of a file or in `beforeAll`, for the file.
 */
export async function privateBus(options?: StartBusOptions): Promise<TestBus> {
  const bus = await (process.env.LIBDBUS_TEST_BUS === 'broker' ? startBroker : startBus)(options);
  cleanUp(() => bus.stop());
  return bus;
}

/** Calls `interface.Member` with dbus-send, whose syntax `args` have, and gives what it prints. */
export function dbusSend(
  bus: Addressed,
  destination: string,
  path: string,
  method: string,
  ...args: string[]
): Promise<string> {
  const flags = [`--bus=${bus.address}`, '--print-reply', `--dest=${destination}`];
  return output('dbus-send', [...flags, path, method, ...args]);
}

/** Calls a method of the daemon itself with dbus-send. */
export function callDaemon(bus: Addressed, member: string, ...args: string[]): Promise<string> {
  const name = 'org.freedesktop.DBus';
  return dbusSend(bus, name, '/org/freedesktop/DBus', `${name}.${member}`, ...args);
}

export async function nameHasOwner(bus: Addressed, name: string): Promise<boolean> {
  return (await callDaemon(bus, 'NameHasOwner', `string:${name}`)).includes('boolean true');
}

/** Given the program that should take the name, this fails as soon as that program ends. */
export async function waitForName(bus: Addressed, name: string, owner?: Program): Promise<void> {
  const owned = () => nameHasOwner(bus, name);
  const what = `${name} has an owner`;
  await (owner ? owner.waitFor(owned, what) : waitFor(owned, () => what));
}

export async function waitForNameGone(bus: Addressed, name: string): Promise<void> {
  await waitFor(
    async () => !(await nameHasOwner(bus, name)),
    () => `${name} to leave the bus`,
  );
}

/** Starts dbus-monitor, and resolves once it sees every later message that matches a rule. */
export async function startMonitor(bus: Addressed, ...rules: string[]): Promise<Program> {
  const monitor = start('dbus-monitor', ['--address', bus.address, ...rules]);
  // The daemon takes a connection's unique name away as it makes it a monitor.
  await monitor.waitForOutput(/member=NameLost\n.*\n/);
  monitor.stdout = '';
  return monitor;
}
