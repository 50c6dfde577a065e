// Real services, for the namespaces of scripts/ci/test-daemons.sh. Each lasts for one test.
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as support from '../harness/index.js';
import type { Addressed } from '../harness/index.js';

const { cleanUp, output, privateBus, start, startService, temporaryFolder } = support;

export const ip = (command: string) => output('ip', command.split(' '));

function folderWith(files: Record<string, string[]>): string {
  const folder = temporaryFolder();
  for (const [name, lines] of Object.entries(files)) {
    writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  }
  return folder;
}

/** The device `eth0`, with a cable to `peer0`. */
async function plugCable() {
  await ip('link add eth0 type veth peer name peer0');
  cleanUp(() => ip('link delete eth0'));
  await ip('link set eth0 up');
  await ip('link set peer0 up');
}

/** `systemd --user`, with the bus that it starts. `unit` is the one service that it can run. */
export async function startSystemd(unit: string, unitFile?: string[]) {
  // A machine may not let us make control groups, so these are plain folders that swallow each pid.
  mkdirSync('/run/systemd/system', { recursive: true });
  const inApp = ['', 'dbus.socket', 'dbus.service', unit].map((name) => `app.slice/${name}`);
  for (const group of ['', 'init.scope', ...inApp]) {
    const folder = join('/sys/fs/cgroup/systemd', group);
    mkdirSync(folder, { recursive: true });
    const list = join(folder, 'cgroup.procs');
    if (!existsSync(list)) symlinkSync('/dev/null', list);
  }

  // It connects to no bus but the one of its own dbus.service.
  const units = folderWith({
    'default.target': ['[Unit]', 'Wants=dbus.socket dbus.service'],
    'basic.target': ['[Unit]'],
    'dbus.socket': ['[Socket]', 'ListenStream=%t/bus'],
    'dbus.service': ['[Service]', 'ExecStart=dbus-daemon --session --address=systemd: --nofork'],
    ...(unitFile && { [unit]: unitFile }),
  });
  const runtime = temporaryFolder();
  const env = {
    XDG_RUNTIME_DIR: runtime,
    DBUS_SESSION_BUS_ADDRESS: undefined,
    SYSTEMD_UNIT_PATH: `${runtime}/systemd/transient:${units}`,
    SYSTEMD_GENERATOR_PATH: '/nonexistent',
    SYSTEMD_ENVIRONMENT_GENERATOR_PATH: '/nonexistent',
  };
  const bus = { address: `unix:path=${runtime}/bus` };
  const systemd = start('/lib/systemd/systemd', ['--user', '--log-target=console'], { env });
  await systemd.waitFor(() => existsSync(`${runtime}/bus`));
  await support.waitForName(bus, 'org.freedesktop.systemd1', systemd);
  return { bus, systemd };
}

/** NetworkManager, with `eth0` and no profile for it. */
export async function startNetworkManager() {
  await plugCable();
  const folder = folderWith({
    conf: [
      '[main]',
      'plugins=keyfile',
      'auth-polkit=root-only',
      'no-auto-default=*',
      'dns=none',
      'hostname-mode=none',
      '[keyfile]',
      `path=${temporaryFolder()}`,
    ],
  });
  const bus = await privateBus();
  const flags = ['--debug', `--config=${folder}/conf`, `--config-dir=${folder}`];
  await startService(bus, 'org.freedesktop.NetworkManager', ['NetworkManager', ...flags]);
  return bus;
}

/** Avahi, as the host `rig` at 192.0.2.1. */
export async function startAvahi() {
  await plugCable();
  await ip('address add 192.0.2.1/24 dev eth0');
  const folder = folderWith({
    conf: ['[server]', 'host-name=rig', 'allow-interfaces=eth0', 'use-ipv6=no'],
  });
  const bus = await privateBus();
  const flags = [`--file=${folder}/conf`, '--no-drop-root', '--no-chroot', '--no-rlimits'];
  const avahi = await startService(bus, 'org.freedesktop.Avahi', ['avahi-daemon', ...flags]);
  await avahi.waitForOutput('Server startup complete', 'stderr');
  return { bus, avahi };
}

/** An X server and a session bus, as the options for a program that is to use them. */
export async function startDesktop() {
  const flags = '-displayfd 1 -nolock -nolisten tcp -nolisten unix -screen 0 1024x768x24 -noreset';
  const [, display] = await start('Xvfb', flags.split(' ')).waitForOutput(/^(\d+)\n/);
  const env = {
    DISPLAY: `:${display}`,
    XDG_CURRENT_DESKTOP: 'GNOME',
    XDG_RUNTIME_DIR: temporaryFolder(),
    GSETTINGS_BACKEND: 'memory',
    NO_AT_BRIDGE: '1',
  };
  const xdotool = (...args: string[]) => output('xdotool', args, { env });
  return { bus: await privateBus(), env, xdotool };
}

export type Desktop = Awaited<ReturnType<typeof startDesktop>>;

/** In dunst's window, the left button takes the default action and the right one dismisses. */
export function startDunst({ bus, env }: Desktop) {
  const folder = folderWith({
    conf: ['[global]', 'mouse_left_click=do_action', 'mouse_right_click=close_current'],
  });
  const command = ['dunst', '-config', `${folder}/conf`];
  return startService(bus, 'org.freedesktop.Notifications', command, { env });
}

/** The portal, with its GTK back end, whose file dialog opens on one recent file. */
export async function startPortal({ bus, env }: Desktop) {
  const file = join(folderWith({ 'notes.txt': ['Milk'] }), 'notes.txt');
  const now = new Date().toISOString();
  const data = folderWith({
    'recently-used.xbel': [
      '<xbel version="1.0">',
      `<bookmark href="file://${file}" added="${now}" modified="${now}" visited="${now}">`,
      '<info><metadata owner="http://freedesktop.org"',
      ' xmlns:mime="http://www.freedesktop.org/standards/shared-mime-info">',
      '<mime:mime-type type="text/plain"/>',
      '</metadata></info></bookmark></xbel>',
    ],
  });
  const options = { env: { ...env, XDG_DATA_HOME: data } };
  const serve = (name: string, program: string) =>
    startService(bus, `org.freedesktop.${name}`, [`/usr/libexec/${program}`], options);
  await serve('impl.portal.PermissionStore', 'xdg-permission-store');
  await serve('impl.portal.desktop.gtk', 'xdg-desktop-portal-gtk');
  const portal = await serve('portal.Desktop', 'xdg-desktop-portal');
  return { portal, file };
}

/** The bus as a Flatpak sees it. */
export async function startProxy(bus: Addressed): Promise<Addressed> {
  const socket = join(temporaryFolder(), 'bus');
  const proxy = start('xdg-dbus-proxy', [
    bus.address,
    socket,
    '--filter',
    '--call=org.freedesktop.portal.*=*',
    '--broadcast=org.freedesktop.portal.*=@/org/freedesktop/portal/*',
  ]);
  await proxy.waitFor(() => existsSync(socket));
  return { address: `unix:path=${socket}` };
}

/** GNOME Keyring, with an unlocked `login` collection whose password is `password`. */
export async function startKeyring(bus: Addressed) {
  const env = { HOME: temporaryFolder(), XDG_RUNTIME_DIR: temporaryFolder() };
  const flags = ['--foreground', '--unlock', '--components=secrets'];
  const keyring = start('gnome-keyring-daemon', flags, { bus, env });
  keyring.child.stdin.end('password');
  await support.waitForName(bus, 'org.freedesktop.secrets', keyring);
  return keyring;
}

/** The program that shows GNOME Keyring's dialogs. */
export function startPrompter({ bus, env }: Desktop) {
  // Without GCR_PERSIST it quits after ten idle seconds.
  const options = { env: { ...env, GCR_PERSIST: '1' } };
  const command = ['/usr/libexec/gcr-prompter'];
  return startService(bus, 'org.gnome.keyring.SystemPrompter', command, options);
}
