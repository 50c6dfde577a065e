// dbus-broker in the place of dbus-daemon. scripts/ci/test-broker.sh prepares what it needs.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG_FILE, configFiles } from '../../lib/testing/config.js';
import type { StartBusOptions, TestBus } from '../../lib/testing/index.js';
import { temporaryFolder } from './clean-up.js';
import { isRunning, signalUnlessGone } from './proc.js';
import { output, start } from './programs.js';
import { waitFor } from './wait.js';

export async function startBroker(options: StartBusOptions = {}): Promise<TestBus> {
  const { type, policy, ...rest } = options;
  if (Object.keys(rest).length > 0) {
    throw new Error(`Only a *.daemon.test.ts file can use ${Object.keys(rest).join(', ')}`);
  }
  const folder = temporaryFolder();
  const socket = join(folder, 'bus');
  const address = `unix:path=${socket}`;
  for (const [name, text] of configFiles({ type, policy }, folder, [address])) {
    writeFileSync(join(folder, name), text);
  }

  const launcher = start('systemd-socket-activate', [
    ...[
      '-l',
      socket,
      '-E',
      `DBUS_SESSION_BUS_ADDRESS=${address}`,
      '-E',
      `XDG_RUNTIME_DIR=${folder}`,
    ],
    ...['dbus-broker-launch', '--scope', 'user', '--config-file', join(folder, CONFIG_FILE)],
  ]);
  await launcher.waitForOutput('Listening on', 'stderr');
  // The first connection starts the launcher, and that the broker.
  const daemon = ['--dest=org.freedesktop.DBus', '/', 'org.freedesktop.DBus.GetId'];
  await output('dbus-send', [`--bus=${address}`, '--print-reply', ...daemon]);
  const pid = parseInt(readFileSync(`/proc/${launcher.pid}/task/${launcher.pid}/children`, 'utf8'));

  let stopped: Promise<void> | undefined;
  const stop = () =>
    (stopped ??= (async () => {
      signalUnlessGone(pid, 'SIGKILL');
      await launcher.stop('SIGKILL');
      await waitFor(() => !isRunning(pid));
    })());
  return { address, pid, stop, [Symbol.asyncDispose]: stop };
}
