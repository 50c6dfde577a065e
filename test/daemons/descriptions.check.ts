import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { connect, type Bus, type InterfaceDescription } from 'libdbus';
import { expect, test } from 'vitest';
import { readIntrospection } from '../../lib/description/read-xml.js';
import { READY_MADE } from '../../scripts/public-api.mjs';
import * as support from '../harness/index.js';
import { startDesktop, startDunst, startKeyring } from './rigs.js';

const { cleanUp, output, privateBus } = support;

type Entry = Record<string, any>;
type Source = (entry: Entry) => InterfaceDescription[] | Promise<InterfaceDescription[]>;

const interfacesIn = (xml: string) => Object.values(readIntrospection(xml).interfaces);

function shipped(prefix: string) {
  const folder = '/usr/share/dbus-1/interfaces';
  const files = readdirSync(folder).filter((file) => file.startsWith(prefix));
  return files.flatMap((file) => interfacesIn(readFileSync(join(folder, file), 'utf8')));
}

async function embedded(library: string) {
  const [, file] = (await output('ldconfig', ['-p'])).match(`${library} .* => (.*)`)!;
  return interfacesIn(readFileSync(file, 'latin1').match(/<node[^\0]*<\/node>/)![0]);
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

const SOURCES: Record<string, Source> = {
  avahi: () => shipped('org.freedesktop.Avahi'),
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
  tray: async () => [
    ...shipped('kf5_org.kde.Status'),
    ...(await embedded('libdbusmenu-glib.so.4')),
  ],
  upower: () => shipped('org.freedesktop.UPower'),
};

/** The members that are not as in their source, which docs/interfaces.md explains. */
const DEPARTURES: Record<string, string[]> = {
  mpris: ['Player method SetPosition', 'Player property Position', 'Player property CanControl'],
  notifications: ['Notifications signal ActivationToken'],
  // The XML leaves their arguments unnamed.
  tray: [
    'StatusNotifierWatcher signal StatusNotifierItemRegistered',
    'StatusNotifierWatcher signal StatusNotifierItemUnregistered',
  ],
};

const descriptionsOf = (entry: Entry) =>
  Object.values(entry).filter((value) => typeof value === 'object') as InterfaceDescription[];

/** Each member as text. The annotations that are left out are hints for code generators. */
function membersOf(label: string, { methods, signals, properties }: InterfaceDescription) {
  return Object.entries({ method: methods, signal: signals, property: properties }).flatMap(
    ([kind, table]) =>
      Object.entries(table).map(
        ([name, { annotations, ...fields }]) =>
          [`${label} ${kind} ${name}`, JSON.stringify(fields)] as const,
      ),
  );
}

// bluetoothd needs the kernel's Bluetooth, so test/vm compares that entry.
const MODULES: string[] = READY_MADE.filter((module: string) => !module.endsWith('/bluez'));

test.each(MODULES)('%s agrees with the service', async (module) => {
  const name = module.split('/').at(-1)!;
  const entry: Entry = { ...(await import(module)) };
  const real = await SOURCES[name](entry);

  const [ours, theirs] = [new Map<string, string>(), new Map<string, string>()];
  for (const [label, description] of Object.entries(entry)) {
    if (typeof description === 'string') continue;
    const counterpart = real.find((each) => each.name === description.name);
    expect(counterpart, description.name).toBeDefined();
    for (const member of membersOf(label, description)) ours.set(...member);
    for (const member of membersOf(label, counterpart!)) theirs.set(...member);
  }
  for (const member of DEPARTURES[name] ?? []) {
    expect(ours.get(member), member).not.toBe(theirs.get(member));
    ours.delete(member);
    theirs.delete(member);
  }
  expect(ours.size).toBeGreaterThan(0);
  expect(Object.fromEntries(ours)).toEqual(Object.fromEntries(theirs));
});
