// What speaks D-Bus without being a bus daemon as we know it. Each lasts for one test.
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { privateBus, start, temporaryFolder } from '../harness/index.js';

/** The file alone appears too early. 00010000 is the kernel's flag for a socket that accepts. */
const isListening = (socket: string) =>
  readFileSync('/proc/net/unix', 'utf8')
    .split('\n')
    .some((line) => line.includes(' 00010000 ') && line.endsWith(` ${socket}`));

/** A program that listens on `socket`, and can be killed and started again. */
async function serve(socket: string, launch: () => ReturnType<typeof start>) {
  let program = launch();
  const listening = () => program.waitFor(() => isListening(socket));
  await listening();
  return {
    address: `unix:path=${socket}`,
    async restart() {
      const exited = new Promise((resolve) => program.child.once('exit', resolve));
      program.child.kill('SIGKILL');
      await exited;
      rmSync(socket, { force: true });
      program = launch();
      await listening();
    },
  };
}

export function startIbus() {
  const folder = temporaryFolder();
  const socket = join(folder, 'bus');
  const parts = ['--panel=disable', '--config=disable', '--emoji-extension=disable'];
  const flags = [`--address=unix:path=${socket}`, '--cache=none', '--single', ...parts];
  const env = {
    HOME: folder,
    IBUS_COMPONENT_PATH: folder,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${folder}/none`,
  };
  return serve(socket, () => start('ibus-daemon', flags, { env }));
}

/** `outside` is the bus itself, and `address` what a sandbox with these permissions sees of it. */
export async function startFilter(...permissions: string[]) {
  const outside = await privateBus();
  const socket = join(temporaryFolder(), 'bus');
  const flags = [outside.address, socket, '--filter', ...permissions];
  return { outside, ...(await serve(socket, () => start('xdg-dbus-proxy', flags))) };
}

/** PulseAudio, with one sink named `silence`. */
export function startPulseAudio() {
  const folder = temporaryFolder();
  const modules = ['--load=module-null-sink sink_name=silence', '--load=module-dbus-protocol'];
  const flags = ['-n', '--daemonize=no', '--exit-idle-time=-1', '--use-pid-file=no', ...modules];
  const env = {
    HOME: folder,
    PULSE_RUNTIME_PATH: folder,
    DBUS_SESSION_BUS_ADDRESS: `unix:path=${folder}/none`,
  };
  return serve(join(folder, 'dbus-socket'), () => start('pulseaudio', flags, { env }));
}
