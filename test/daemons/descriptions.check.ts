import { readdirSync, readFileSync, realpathSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { connect, type Bus, type InterfaceDescription } from 'libdbus';
import { expect, test } from 'vitest';
import { readIntrospection } from '../../lib/description/read-xml.js';
import { isDescription, READY_MADE } from '../../scripts/api/public-api.mjs';
import * as support from '../harness/index.js';
import { startDesktop, startDunst, startKeyring } from './rigs.js';

const { cleanUp, output, privateBus } = support;

type Entry = Record<string, any>;
type Source = (entry: Entry) => InterfaceDescription[] | Promise<InterfaceDescription[]>;

const interfacesIn = (xml: string) => Object.values(readIntrospection(xml).interfaces);

function shipped(prefix: string, root = '/') {
  const folder = join(root, 'usr/share/dbus-1/interfaces');
  const files = readdirSync(folder).filter((file) => file.startsWith(prefix));
  return files.flatMap((file) => interfacesIn(readFileSync(join(folder, file), 'utf8')));
}

const embeddedIn = (file: string) =>
  interfacesIn(readFileSync(file, 'latin1').match(/<node[^\0]*<\/node>/)![0]);

async function embedded(library: string, root = '/') {
  const [, file] = (await output('ldconfig', ['-p'])).match(`${library} .* => (.*)`)!;
  return embeddedIn(join(root, realpathSync(dirname(file)), library));
}

const printedBy = (program: string) => async (entry: Entry) => {
  const print = ({ name }: InterfaceDescription) => output(program, ['--bus-introspect', name]);
  return (await Promise.all(descriptionsOf(entry).map(print))).flatMap(interfacesIn);
};

async function served(bus: Bus, name: string, ...paths: string[]) {
  const nodes = await Promise.all(paths.map((path) => bus.introspect(name, path)));
  return nodes.flatMap(({ interfaces }) => Object.values(interfaces));
}

async function connectTo(daemon: support.Addressed) {
  const bus = await connect(daemon.address);
  cleanUp(() => bus.close());
  return bus;
}

const GLIB_MANAGER = `
from gi.repository import Gio, GLib
bus = Gio.bus_get_sync(Gio.BusType.SESSION)
manager = Gio.DBusObjectManagerServer(object_path='/a', connection=bus)
Gio.bus_own_name_on_connection(bus, 'com.example.Glib', 0)
GLib.MainLoop().run()`;

const DEBIAN_12: Record<string, Source> = {
  avahi: () => shipped('org.freedesktop.Avahi'),
  async dbus() {
    // The specification's, as GLib serves them.
    const daemon = await privateBus();
    await support.startService(daemon, 'com.example.Glib', [
      '/usr/bin/python3',
      '-c',
      GLIB_MANAGER,
    ]);
    return served(await connectTo(daemon), 'com.example.Glib', '/a');
  },
  hostname: printedBy('/lib/systemd/systemd-hostnamed'),
  login: printedBy('/lib/systemd/systemd-logind'),
  async mpris({ PATH }) {
    const [daemon, name] = [await privateBus(), 'org.mpris.MediaPlayer2.playerctld'];
    await support.startService(daemon, name, ['playerctld']);
    return served(await connectTo(daemon), name, PATH);
  },
  'network-manager': () => shipped('org.freedesktop.NetworkManager'),
  async notifications({ NAME, PATH }) {
    const desktop = await startDesktop();
    await startDunst(desktop);
    return served(await connectTo(desktop.bus), NAME, PATH);
  },
  async polkit({ NAME, PATH }) {
    const daemon = await privateBus({ policy: support.ALLOW_ALL });
    await support.startPolkit(daemon);
    const authority = await served(await connectTo(daemon), NAME, PATH);
    return [...authority, ...(await embedded('libpolkit-agent-1.so.0'))];
  },
  portal: () => shipped('org.freedesktop.portal'),
  resolve: printedBy('/run/unpacked/lib/systemd/systemd-resolved'),
  async secrets({ NAME, PATH, Service, Collection }) {
    const daemon = await privateBus();
    await startKeyring(daemon);
    const bus = await connectTo(daemon);
    const service = bus.proxy(Service, NAME, PATH).methods;
    const login = `${PATH}/collection/login`;
    const [, session] = await service.OpenSession('plain', '');
    const [, prompt] = await service.CreateCollection({}, '');
    const secret = [session, Buffer.alloc(0), Buffer.from('secret'), 'text/plain'];
    const [item] = await bus.proxy(Collection, NAME, login).methods.CreateItem({}, secret, true);
    return served(bus, NAME, PATH, login, item, session, prompt);
  },
  systemd: printedBy('/lib/systemd/systemd'),
  timedate: printedBy('/lib/systemd/systemd-timedated'),
  tray: async () => [
    ...shipped('kf5_org.kde.Status'),
    ...(await embedded('libdbusmenu-glib.so.4')),
  ],
  upower: () => shipped('org.freedesktop.UPower'),
};

const root13 = join(process.env.LIBDBUS_TEST_DAEMONS!, 'debian-13');

/** Only those whose XML can be read without running them. */
const DEBIAN_13: Record<string, Source> = {
  avahi: () => shipped('org.freedesktop.Avahi', root13),
  hostname: () => shipped('org.freedesktop.hostname1', root13),
  login: () => shipped('org.freedesktop.login1', root13),
  'network-manager': () => shipped('org.freedesktop.NetworkManager', root13),
  notifications: () => embeddedIn(join(root13, 'usr/bin/dunst')),
  polkit: async () => [
    ...embeddedIn(join(root13, 'usr/lib/polkit-1/polkitd')),
    ...(await embedded('libpolkit-agent-1.so.0', root13)),
  ],
  portal: () => [
    ...shipped('org.freedesktop.portal', root13),
    ...shipped('org.freedesktop.host.portal', root13),
  ],
  resolve: () => shipped('org.freedesktop.resolve1', root13),
  systemd: () => shipped('org.freedesktop.systemd1', root13),
  timedate: () => shipped('org.freedesktop.timedate1', root13),
  tray: async () => [
    ...shipped('kf6_org.kde.Status', root13),
    ...(await embedded('libdbusmenu-glib.so.4', root13)),
  ],
  upower: () => shipped('org.freedesktop.UPower', root13),
};

/** The members that are not as in their source, for reasons given here or in docs/checks.md. */
const DEPARTURES: Record<string, string[]> = {
  // GLib has a longer name for the result.
  dbus: ['ObjectManager method GetManagedObjects'],
  mpris: ['Player method SetPosition', 'Player property Position', 'Player property CanControl'],
  notifications: ['Notifications signal ActivationToken'],
  // The XML leaves their arguments unnamed.
  tray: [
    'StatusNotifierWatcher signal StatusNotifierItemRegistered',
    'StatusNotifierWatcher signal StatusNotifierItemUnregistered',
  ],
};

/** Where Debian 12's differ besides. */
const DEPARTURES_12: Record<string, string[]> = {
  // An argument had another name.
  resolve: ['Manager method RegisterService'],
};

/** Where Debian 13's differ besides. A released member stays as it is. */
const DEPARTURES_13: Record<string, string[]> = {
  login: [
    // An argument has another name.
    'Manager method KillSession',
    'Session method Kill',
    // They now announce their changes.
    'Manager property LidClosed',
    'Manager property ScheduledShutdown',
    'Session property Class',
    'Session property TTY',
  ],
  portal: [
    // The interface is gone.
    'Device method AccessDevice',
    'Device property version',
    // Now deprecated.
    'Settings method Read',
  ],
  systemd: [
    // New, but already deprecated, so left out.
    'Manager method StartAuxiliaryScope',
    // It now announces its changes.
    'Service property NotifyAccess',
  ],
};

const descriptionsOf = (entry: Entry) =>
  Object.values(entry).filter(isDescription) as InterfaceDescription[];

/** Each member as text. The annotations that are left out are hints for code generators. */
function membersOf(label: string, { methods, signals, properties }: InterfaceDescription) {
  return Object.entries({ method: methods, signal: signals, property: properties }).flatMap(
    ([kind, table]) =>
      Object.entries<any>(table).map(
        ([name, { annotations, optional, ...fields }]) =>
          [`${label} ${kind} ${name}`, JSON.stringify(fields)] as const,
      ),
  );
}

/** The members of an entry and of the service, without those that must differ. */
async function bothSides(name: string, source: Source, departures: string[] = []) {
  const entry: Entry = { ...(await import(`libdbus/interfaces/${name}`)) };
  const real = await source(entry);

  const [ours, theirs] = [new Map<string, string>(), new Map<string, string>()];
  for (const [label, description] of Object.entries(entry)) {
    if (typeof description === 'string' || !isDescription(description)) continue;
    for (const member of membersOf(label, description)) ours.set(...member);
    const counterpart = real.find((each) => each.name === description.name);
    for (const member of counterpart ? membersOf(label, counterpart) : []) theirs.set(...member);
  }
  for (const member of [...(DEPARTURES[name] ?? []), ...departures]) {
    expect(ours.get(member), member).not.toBe(theirs.get(member));
    ours.delete(member);
    theirs.delete(member);
  }
  expect(theirs.size).toBeGreaterThan(0);
  return { ours: Object.fromEntries(ours), theirs: Object.fromEntries(theirs) };
}

// bluetoothd needs the kernel's Bluetooth, so test/vm compares that entry.
const ENTRIES: string[] = READY_MADE.map((module) => basename(module)).filter(
  (name) => name !== 'bluez',
);

test.each(ENTRIES)("%s agrees with Debian 12's service", async (name) => {
  const { ours, theirs } = await bothSides(name, DEBIAN_12[name], DEPARTURES_12[name]);
  // Then the next test accounts for the members that only we have.
  if (name in DEBIAN_13) expect(ours).toMatchObject(theirs);
  else expect(ours).toEqual(theirs);
});

test.each(Object.keys(DEBIAN_13))("%s agrees with Debian 13's service", async (name) => {
  const { ours, theirs } = await bothSides(name, DEBIAN_13[name], DEPARTURES_13[name]);
  expect(ours).toEqual(theirs);
});
