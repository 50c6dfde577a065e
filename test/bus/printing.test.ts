import { once } from 'node:events';
import { join } from 'node:path';
import { inspect, stripVTControlCharacters } from 'node:util';
import { Bus, connect, Connection, defineInterface, listen, monitor, partial } from 'libdbus';
import { mock } from 'libdbus/testing';
import { expect, test } from 'vitest';
import { cleanUp } from '../harness/clean-up.js';
import { privateBus, temporaryFolder } from '../harness/index.js';

const NAME = 'com.example.Lamp';
const Lamp = defineInterface(NAME, {
  methods: { Toggle: {} },
  signals: { Broke: {} },
  properties: { On: { type: 'b' }, Label: { type: 's' } },
});
const LAMP = { methods: { Toggle() {} }, properties: { On: true, Label: 'desk' } };

const line = (value: unknown) => inspect(value, { breakLength: Infinity, compact: true });
const stateOf = (value: unknown) => /^\w+ <(\w+)>/.exec(line(value))?.[1];

async function setUp(options?: Parameters<typeof connect>[1]) {
  const daemon = await privateBus();
  const bus = await connect(daemon.address, options);
  cleanUp(() => bus.close());
  const handles = {
    manager: bus.exportObjectManager('/'),
    service: bus.export('/lamp', Lamp, LAMP),
    subtree: bus.exportSubtree('/more', partial(Lamp), { find: () => undefined }),
    name: await bus.requestName(NAME),
    subscription: await bus.proxy(Lamp, NAME, '/lamp').on('Broke', () => {}),
    watch: await bus.watchName(NAME, () => {}),
    properties: await bus.proxy(Lamp, NAME, '/lamp').watch(),
    objects: await bus.watchObjects(NAME, '/'),
  };
  const lamps = handles.objects.of(Lamp);
  return { daemon, bus, handles: { ...handles, lamps }, proxy: bus.proxy(Lamp, NAME, '/lamp') };
}

test('each thing that a program holds prints what it is and where it points', async () => {
  const { bus, handles, proxy } = await setUp();
  const me = bus.uniqueName;
  const owned = (path: string) => `destination: '${NAME}', path: '${path}', owner: '${me}'`;
  expect([bus, bus.connection, proxy, ...Object.values(handles)].map(line)).toEqual([
    `Bus { uniqueName: '${me}', address: '${bus.address}' }`,
    `Connection { uniqueName: '${me}', address: '${bus.address}' }`,
    `InterfaceProxy { destination: '${NAME}', path: '/lamp', interface: '${NAME}' }`,
    `ObjectManager { path: '/' }`,
    `Service { path: '/lamp', interface: '${NAME}' }`,
    `SubtreeService { prefix: '/more', interface: '${NAME}' }`,
    `OwnedName { name: '${NAME}', isOwner: true }`,
    `Subscription { sender: '${NAME}', interface: '${NAME}', member: 'Broke', path: '/lamp' }`,
    `Subscription { ownerOf: '${NAME}' }`,
    `LiveProperties { ${owned('/lamp')}, interface: '${NAME}', values: 2 }`,
    `LiveObjects { ${owned('/')}, objects: 1 }`,
    `LiveObjectsOf { ${owned('/')}, interface: '${NAME}', objects: 1 }`,
  ]);
  expect(line(mock(bus, '/mock', Lamp))).toBe(
    `Mock { calls: 0, service: Service { path: '/mock', interface: '${NAME}' } }`,
  );
});

test('a handle says that it is closed', async () => {
  const { bus, handles } = await setUp();
  const tracking = handles.lamps.track(Boolean, () => {});
  const all = [...Object.values(handles), tracking, await bus.subscribe({ member: 'Broke' })];
  for (const handle of all) handle.close();
  expect(all.map(stateOf)).toEqual(all.map(() => 'closed'));
  expect(stateOf(bus)).toBeUndefined();
});

test('everything says when its bus is disconnected, and when it has closed', async () => {
  const { daemon, bus, handles, proxy } = await setUp({ reconnect: true });
  const all = [bus, proxy, ...Object.values(handles)];
  await Promise.all([once(bus, 'disconnect'), daemon.stop()]);
  expect(all.map(stateOf)).toEqual(all.map(() => 'disconnected'));
  await bus.close();
  expect(all.map(stateOf)).toEqual(all.map(() => 'closed'));
});

test('printing sends nothing', async () => {
  const { bus, handles, proxy } = await setUp();
  await using other = await connect(bus.address);
  using sent = await monitor(bus.address, [{ sender: bus.uniqueName }]);
  inspect([bus, proxy, handles], { depth: null });
  await bus.call({
    destination: other.uniqueName,
    path: '/',
    interface: 'org.freedesktop.DBus.Peer',
    member: 'Ping',
  });
  expect((await sent.next()).value.member).toBe('Ping');
});

test('a stream prints its queue and its source', async () => {
  const { bus } = await setUp();
  using signals = await bus.subscribe({ member: 'Broke' });
  expect(line(signals)).toBe(`Stream { queued: 0, from: Subscription { member: 'Broke' } }`);
  expect(inspect(signals, { depth: 0 })).toBe('Stream { queued: 0, from: [Subscription] }');
});

test('a server counts its connections, and a peer says that it is one', async () => {
  const accepted = new EventTarget();
  const address = `unix:path=${join(temporaryFolder(), 'socket')}`;
  await using server = await listen(address, () => accepted.dispatchEvent(new Event('peer')));
  const [peer] = await Promise.all([
    connect(server.address, { peer: true }),
    once(accepted, 'peer'),
  ]);
  expect(line(server)).toBe(`Server { address: '${server.address}', connections: 1 }`);
  expect(line(peer)).toBe(`Bus { address: '${peer.address}', peer: true }`);
  await peer.close();
  await server.close();
  expect(stateOf(server)).toBe('closed');
});

test('an empty handle says so', async () => {
  const connection = await Connection.open((await privateBus()).address);
  connection.unref();
  expect(inspect(connection)).toBe('Connection <empty>');
});

test('a description prints its name and size, and is still plain data', () => {
  const fields = `{ name: '${NAME}', methods: 1, signals: 1, properties: 2 }`;
  expect(line(Lamp)).toBe(`InterfaceDescription ${fields}`);
  expect(line(partial(Lamp))).toBe(`InterfaceDescription <partial> ${fields}`);
  expect(Lamp).toStrictEqual({ ...Lamp });
  expect(Object.getOwnPropertySymbols({ ...Lamp })).toEqual([]);
  expect(Object.isFrozen(Lamp)).toBe(true);
});

test('depth and colours are respected', () => {
  expect(inspect({ Lamp }, { depth: 0 })).toBe('{ Lamp: [InterfaceDescription] }');
  const coloured = inspect(partial(Lamp), { colors: true });
  expect(coloured).toContain('\x1b[36m<partial>\x1b[39m');
  expect(coloured).toContain(`\x1b[32m'${NAME}'\x1b[39m`);
  expect(stripVTControlCharacters(coloured)).toBe(inspect(partial(Lamp)));
});

test('a prototype, and an object that has nothing else, print without throwing', () => {
  expect(inspect(Object.create(Bus.prototype))).toBe('[Bus]');
  expect(() => inspect(Bus.prototype, { showHidden: true, getters: true })).not.toThrow();
});
