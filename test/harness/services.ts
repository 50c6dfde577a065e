// Real services and mocks. Each function resolves once its service owns its name on `bus`.
import { existsSync } from 'node:fs';
import { waitForName, type Addressed } from './bus.js';
import { temporaryFolder } from './clean-up.js';
import { start, type Program, type ProgramOptions } from './programs.js';

export async function startService(
  bus: Addressed,
  name: string,
  [command, ...args]: readonly string[],
  options: ProgramOptions = {},
): Promise<Program> {
  const service = start(command, args, { ...options, bus });
  await waitForName(bus, name, service);
  return service;
}

function installed(...paths: string[]): string {
  const path = paths.find((candidate) => existsSync(candidate));
  if (!path) throw new Error(`None of these is installed: ${paths.join(', ')}`);
  return path;
}

/** Answers every call with an empty reply. `flags` are dbus-test-tool's, such as `--sleep-ms=50`. */
export const startEcho = (bus: Addressed, name = 'com.example.Echo', ...flags: string[]) =>
  startService(bus, name, ['dbus-test-tool', 'echo', `--name=${name}`, ...flags]);

/** Never answers. With the flag `--no-read` it does not read either. */
export const startBlackHole = (
  bus: Addressed,
  name = 'com.example.BlackHole',
  ...flags: string[]
) => startService(bus, name, ['dbus-test-tool', 'black-hole', `--name=${name}`, ...flags]);

/** The real upowerd, as `org.freedesktop.UPower`. */
export function startUpower(bus: Addressed): Promise<Program> {
  const upowerd = installed('/usr/libexec/upowerd', '/usr/lib/upower/upowerd', '/usr/lib/upowerd');
  const env = { UPOWER_HISTORY_DIR: temporaryFolder() };
  return startService(bus, 'org.freedesktop.UPower', [upowerd], { env });
}

/**
 * The real polkitd, as `org.freedesktop.PolicyKit1`. It changes to its own user before it connects,
 * so the test must be a `*.root.test.ts`, and the bus must admit other users, as `ALLOW_ALL` does.
 */
export function startPolkit(bus: Addressed): Promise<Program> {
  const polkitd = installed('/usr/lib/polkit-1/polkitd', '/usr/libexec/polkitd');
  return startService(bus, 'org.freedesktop.PolicyKit1', [polkitd]);
}

const MOCK_NAMES = {
  bluez5: 'org.bluez',
  logind: 'org.freedesktop.login1',
  notification_daemon: 'org.freedesktop.Notifications',
  upower: 'org.freedesktop.UPower',
};

/** A python-dbusmock template. Its standard output logs the calls that it receives. */
export function startMock(bus: Addressed, template: keyof typeof MOCK_NAMES, parameters?: object) {
  // The distribution's Python has the module. The first one on PATH may not.
  const command = ['/usr/bin/python3', '-u', '-m', 'dbusmock', '--template', template];
  if (parameters) command.push('--parameters', JSON.stringify(parameters));
  return startService(bus, MOCK_NAMES[template], command);
}
