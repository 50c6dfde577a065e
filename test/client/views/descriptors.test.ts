// A view closes each descriptor that the program will never see, and no other.
import { fstatSync, readdirSync, statSync } from 'node:fs';
import { defineInterface, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { scratchDescriptor } from '../../harness/connections.js';
import { privateBus, waitFor } from '../../harness/index.js';
import { open, PROPERTIES, record, roundTrip, Thing } from '../../harness/thing.js';

const MANAGER = 'org.freedesktop.DBus.ObjectManager';
const Held = defineInterface('com.example.Held', { properties: { File: { type: 'h' } } });
const daemon = await privateBus();

/** Not all descriptors, since the collector may close those of an earlier test. */
function countCopies(fd: number): number {
  const { ino, dev } = fstatSync(fd);
  const others = readdirSync('/proc/self/fd').filter((each) => Number(each) !== fd);
  const files = others.map((each) => statSync(`/proc/self/fd/${each}`, { throwIfNoEntry: false }));
  return files.filter((file) => file?.ino === ino && file.dev === dev && file.nlink > 0).length;
}

/** A service whose one object gives its descriptor only after `answer`. */
async function setUp() {
  const [bus, server] = await Promise.all([open(daemon), open(daemon)]);
  const fd = scratchDescriptor();
  const reads = [];
  server.exportObjectManager('/m');
  server.export('/m/a', Held, {
    getters: { File: (call) => (call ? new Promise((resolve) => reads.push(resolve)) : fd) },
  });
  await server.flush();
  await roundTrip(server);
  const emit = (path, name, member, signature, ...body) =>
    server.emitSignal({ path, interface: name, member, signature, body });
  const file = { File: new Variant('h', fd) };
  return {
    bus,
    server,
    fd,
    asked: () => waitFor(() => reads.length),
    answer: async () => (await waitFor(() => reads.shift()))(fd),
    watch: () => bus.watchObjects(server.uniqueName, '/m'),
    change: (path, changed = file, invalidated = []) =>
      emit(path, PROPERTIES, 'PropertiesChanged', 'sa{sv}as', Held.name, changed, invalidated),
    add: (from, path) =>
      emit(from, MANAGER, 'InterfacesAdded', 'oa{sa{sv}}', path, { [Held.name]: file }),
    async held() {
      await server.flush();
      await roundTrip(server, bus);
      return countCopies(fd);
    },
  };
}

test('those of objects that are not its own', async () => {
  const { bus, fd, watch, answer, add, change, held } = await setUp();
  const errors = record(bus, 'handlerError');
  const [live] = await Promise.all([watch(), answer()]);
  add('/other', '/other/a');
  change('/other/a');
  expect(await held()).toBe(1);
  // A description that leaves the property out must not close it for the others.
  const Without = defineInterface(Held.name, {});
  expect([live.get('/m/a', Without), live.of(Without).objects]).toEqual([{}, { '/m/a': {} }]);
  expect(live.get('/m/a', Thing)).toBeUndefined();
  expect(fstatSync(live.get('/m/a', Held).File.fd).ino).toBe(fstatSync(fd).ino);
  expect(errors).toEqual([]);
});

test('one in an answer that a signal has overtaken', async () => {
  const { watch, asked, answer, change, held } = await setUp();
  const [live] = await Promise.all([watch(), answer()]);
  live.get('/m/a', Held).File.close();
  change('/m/a', {}, ['File']);
  await asked();
  change('/m/a');
  await held();
  await answer();
  expect(await held()).toBe(1);
});

test('those in signals from before the view has loaded', async () => {
  const { server, bus, watch, asked, answer, add, change, held } = await setUp();
  const watching = watch();
  await asked();
  add('/m', '/m/b');
  change('/m/b');
  await roundTrip(server, bus);
  await answer();
  const live = await watching;
  expect(await held()).toBe(1);
  expect(live.objects['/m/b']).toEqual({ [Held.name]: {} });
});
