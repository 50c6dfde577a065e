import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { gate, PATH, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, { methods: { Where: { out: 's' } } });

test.each(['before', 'after'])(
  'with the export %s requestName, a call comes before a later signal of its sender',
  async (when) => {
    const { server, client, proxy } = await setUp();
    const order = [];
    const signalled = gate();
    const serve = () =>
      server.export(PATH, Thing, { methods: { Where: () => (order.push('call'), '') } });
    await server.subscribe({ member: 'Later' }, () => signalled.release(void order.push('signal')));
    if (when === 'before') serve();
    const call = proxy(Thing).methods.Where();
    client.emitSignal({ path: PATH, interface: NAME, member: 'Later' });
    await server.requestName(NAME);
    if (when === 'after') serve();
    await Promise.all([call, signalled.promise]);
    expect(order).toEqual(['call', 'signal']);
  },
);

test('calls are answered while one request for a name follows another', async () => {
  const { server, proxy } = await setUp();
  server.export(PATH, Thing, { methods: { Where: () => 'here' } });
  let isDone = false;
  const requests = (async () => {
    while (!isDone) await server.requestName(NAME);
  })();
  expect(await proxy(Thing).methods.Where()).toBe('here');
  await expect(proxy(Thing, '/none').methods.Where()).rejects.toMatchObject(
    standard('UnknownObject'),
  );
  isDone = true;
  await requests;
});

test('a handler learns which of its names was called', async () => {
  const { server, client } = await setUp();
  server.export(PATH, Thing, { methods: { Where: (call) => call.destination } });
  const names = ['com.example.One', 'com.example.Two'];
  await Promise.all(names.map((name) => server.requestName(name)));
  for (const name of [...names, server.uniqueName]) {
    expect(await client.proxy(Thing, name, PATH).methods.Where()).toBe(name);
  }
});
