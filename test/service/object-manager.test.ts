import { defineInterface, unwrap } from 'libdbus';
import { expect, test } from 'vitest';
import { gate, MANAGER, setUp, standard } from '../harness/exporting.js';

const A = defineInterface('com.example.A', { properties: { N: { type: 'u' } } });
const B = defineInterface('com.example.B', {});
const withN = (N) => ({ properties: { N } });

test('a manager lists the objects below it, and no others', async () => {
  const { server, client, destination, managedObjects } = await setUp();
  const manager = server.exportObjectManager('/m');
  ['/m', '/m/1', '/m/deep/2', '/mm'].forEach((path, n) => server.export(path, A, withN(n)));
  server.export('/m/1', B, {});
  expect(unwrap(await managedObjects('/m'))).toEqual({
    '/m/1': { [A.name]: { N: 1 }, [B.name]: {} },
    '/m/deep/2': { [A.name]: { N: 2 } },
  });
  expect((await client.introspect(destination, '/m')).interfaces).toHaveProperty([MANAGER]);
  expect(() => server.exportObjectManager('/m')).toThrow(/already exported/);
  manager.close();
  await expect(managedObjects('/m')).rejects.toMatchObject(standard('UnknownInterface'));
});

test('the interfaces of one tick are added in one signal, and last changes precede a removal', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  server.exportObjectManager('/m');
  const a = server.export('/m/1', A, withN(1));
  server.export('/m/1', B, {});
  server.export('/elsewhere', B, {});
  await roundTrip();
  a.set('N', 2);
  a.close();
  server.export('/m/fleeting', B, {}).close();
  await roundTrip();
  expect(heard).toEqual([
    ['InterfacesAdded', '/m/1', { [A.name]: { N: 1 }, [B.name]: {} }],
    ['PropertiesChanged', A.name, { N: 2 }, []],
    ['InterfacesRemoved', '/m/1', [A.name]],
  ]);
});

test('every manager above an object announces it', async () => {
  const { server, client, roundTrip } = await setUp();
  const from = [];
  await client.subscribe({ member: 'InterfacesAdded' }, ({ path }) => from.push(path));
  for (const path of ['/', '/m', '/n']) server.exportObjectManager(path);
  server.export('/m/1', B, {});
  await roundTrip();
  expect(from.sort()).toEqual(['/', '/m']);
});

test('a new object is announced with the value of its async getter', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  server.exportObjectManager('/');
  server.export('/1', A, { getters: { N: async () => 4 } });
  await roundTrip();
  expect(heard).toEqual([['InterfacesAdded', '/1', { [A.name]: { N: 4 } }]]);
});

test('an object that a getter closes during the announcement is not added afterwards', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  server.exportObjectManager('/');
  server.export('/1', A, { getters: { N: () => (second.close(), 1) } });
  const second = server.export('/2', B, {});
  await roundTrip();
  expect(heard.filter(([member]) => member === 'InterfacesAdded')).toEqual([
    ['InterfacesAdded', '/1', { [A.name]: { N: 1 } }],
  ]);
});

test('a reply that waited for a getter shows the objects and values as they are by then', async () => {
  const { server, managedObjects } = await setUp();
  const [entered, answer] = [gate(), gate()];
  server.exportObjectManager('/');
  server.export('/slow', A, {
    getters: { N: (call) => (call ? (entered.release(), answer.promise) : 0) },
  });
  const [changing, leaving] = ['/changing', '/leaving'].map((path) =>
    server.export(path, A, withN(1)),
  );
  const reply = managedObjects();
  await entered.promise;
  changing.set('N', 2);
  leaving.close();
  server.export('/new', A, withN(3));
  answer.release(4);
  expect(unwrap(await reply)).toEqual({
    '/slow': { [A.name]: { N: 4 } },
    '/changing': { [A.name]: { N: 2 } },
    '/new': { [A.name]: { N: 3 } },
  });
});
