import { DBusError, defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { RawPeer, start, waitFor, waitForNameGone } from '../harness/index.js';
import { gate, open, PATH, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Thing';
const Thing = defineInterface(NAME, { methods: { Do: { in: 's', out: 's' } } });
const serve = (server, Do) => server.export(PATH, Thing, { methods: { Do } });

test('sync and async handlers answer with no result, one, or several', async () => {
  const { server, proxy } = await setUp();
  const Sums = defineInterface(NAME, {
    methods: { None: {}, Add: { in: 'ii', out: 'i' }, Divide: { in: 'ii', out: 'ii' } },
  });
  server.export(PATH, Sums, {
    methods: {
      None: () => 'ignored',
      Add: (a, b) => a + b,
      Divide: async (a, b) => [Math.trunc(a / b), a % b],
    },
  });
  const { None, Add, Divide } = proxy(Sums).methods;
  expect(await Promise.all([None(), Add(2, 3), Divide(7, 2)])).toEqual([undefined, 5, [3, 1]]);
});

test('handlers that return ssss, (ssss) and as reply with distinct signatures', async () => {
  const { server, client, destination } = await setUp();
  const four = ['a', 'b', 'c', 'd'];
  const methods = { Flat: { out: 'ssss' }, Struct: { out: '(ssss)' }, List: { out: 'as' } };
  server.export(PATH, defineInterface(NAME, { methods }), {
    methods: { Flat: () => four, Struct: () => four, List: () => four },
  });
  const reply = (member) => client.callMessage({ destination, path: PATH, member });
  expect(await reply('Flat')).toMatchObject({ signature: 'ssss', body: four });
  expect(await reply('Struct')).toMatchObject({ signature: '(ssss)', body: [four] });
  expect(await reply('List')).toMatchObject({ signature: 'as', body: [four] });
});

test.each([
  ['ssss', ['a', 'b']],
  ['ssss', undefined],
  ['(ssss)', 'secret'],
  ['u', 'secret'],
])(
  'the wrong shape for %s gives the caller an error and the owner a handlerError',
  async (out, value) => {
    const { server, call, errors } = await setUp();
    server.export(PATH, defineInterface(NAME, { methods: { Do: { out } } }), {
      methods: { Do: () => value },
    });
    await expect(call(NAME, 'Do')).rejects.toMatchObject({
      ...standard('Failed'),
      body: ['The service failed to handle the call'],
    });
    expect(errors).toEqual([
      { error: expect.any(TypeError), path: PATH, interface: NAME, member: 'Do' },
    ]);
  },
);

test('a thrown DBusError goes out under its name, and is no handlerError', async () => {
  const { server, proxy, errors } = await setUp();
  serve(server, (how) => {
    const error = new DBusError('com.example.Error.Busy', 'Try later');
    if (how === 'sync') throw error;
    return Promise.reject(error);
  });
  for (const how of ['sync', 'async']) {
    await expect(proxy(Thing).methods.Do(how)).rejects.toMatchObject({
      errorName: 'com.example.Error.Busy',
      body: ['Try later'],
    });
  }
  expect(errors).toEqual([]);
});

test.each([
  ['an Error', new Error('cannot open /etc/secret')],
  ['a string', 'secret'],
  ['undefined', undefined],
  ['a look-alike of DBusError', { errorName: 'com.example.Secret', message: 'secret' }],
])(
  'throwing %s gives Failed with a generic text, and the owner gets it whole',
  async (_, thrown) => {
    const { server, proxy, errors } = await setUp();
    serve(server, () => Promise.reject(thrown));
    await expect(proxy(Thing).methods.Do('')).rejects.toMatchObject({
      ...standard('Failed'),
      body: ['The service failed to handle the call'],
    });
    expect(errors).toHaveLength(1);
    expect(errors[0].error).toBe(thrown);
  },
);

test('a DBusError whose text cannot be sent still gets the caller an answer', async () => {
  const { server, proxy, errors } = await setUp();
  serve(server, () => Promise.reject(new DBusError('com.example.Error', 'a\0b')));
  await expect(proxy(Thing).methods.Do('')).rejects.toMatchObject(standard('Failed'));
  expect(errors).toHaveLength(1);
});

test('an unknown object, interface or method, or wrong arguments, get the standard error for each', async () => {
  const { server, call, errors } = await setUp();
  serve(server, String);
  const fails = (kind, ...args) => expect(call(...args)).rejects.toMatchObject(standard(kind));
  await fails('UnknownObject', NAME, 'Do', 's', [''], { path: '/nowhere' });
  await fails('UnknownObject', NAME, 'Do', 's', [''], { path: '/com/example' });
  await fails('UnknownInterface', 'com.example.Other', 'Do', 's', ['']);
  for (const member of ['Missing', 'constructor', '__proto__', 'toString']) {
    await fails('UnknownMethod', NAME, member);
    await fails('UnknownMethod', undefined, member);
    await fails('UnknownMethod', 'org.freedesktop.DBus.Properties', member);
  }
  await fails('InvalidArgs', NAME, 'Do', 'u', [1]);
  await fails('InvalidArgs', NAME, 'Do', 'ss', ['', '']);
  expect(errors).toEqual([]);
});

test('a call with no interface field finds its method', async () => {
  const { server, call } = await setUp();
  server.export(PATH, defineInterface('com.example.First', {}), {});
  serve(server, (_, context) => context.interface);
  expect(await call(undefined, 'Do', 's', [''])).toBe(NAME);
  expect(await call(undefined, 'Introspect')).toContain(NAME);
  expect(await call(undefined, 'Ping')).toBeUndefined();
});

test('a call with the no-reply flag runs and sends nothing, even if it throws', async () => {
  const { daemon, server, destination, errors } = await setUp();
  const ran = [];
  serve(server, (text, call) => {
    ran.push([text, call.noReply]);
    if (text === 'throw') throw new Error('lost');
    return text === 'reject' ? Promise.reject(new DBusError('com.example.Error')) : text;
  });
  const peer = await RawPeer.connect(daemon);
  const call = { destination, path: PATH, interface: NAME, member: 'Do', signature: 's' };
  for (const text of ['return', 'throw', 'reject']) peer.send({ ...call, flags: 1, body: [text] });
  peer.send({ ...call, flags: 1, member: 'Missing', body: [''] });
  await waitFor(() => ran.length === 3);
  await peer.call({ ...call, body: ['last'] });
  expect(ran).toEqual([
    ['return', true],
    ['throw', true],
    ['reject', true],
    ['last', false],
  ]);
  expect(peer.received.filter(({ sender }) => sender === destination)).toEqual([]);
  expect(errors).toHaveLength(1);
});

test('the call context says who asks for what', async () => {
  const { server, client, proxy } = await setUp();
  let context;
  serve(server, (text, call) => ((context = call), text));
  await proxy(Thing).with({ interactive: true }).methods.Do('');
  expect({ ...context }).toEqual({
    sender: client.uniqueName,
    destination: server.uniqueName,
    action: 'call',
    path: PATH,
    interface: NAME,
    member: 'Do',
    interactive: true,
    noReply: false,
  });
  expect(await context.credentials()).toMatchObject({
    uid: process.getuid(),
    pid: process.pid,
    groups: expect.arrayContaining([process.getgid()]),
  });
});

test('two clients that call one async handler at once each keep their own sender and credentials', async () => {
  const { daemon, server, client, destination, proxy } = await setUp();
  const both = gate();
  const seen = {};
  let arrived = 0;
  serve(server, async (who, call) => {
    if (++arrived === 2) both.release();
    await both.promise;
    seen[who] = { sender: call.sender, pid: (await call.credentials()).pid };
    return who;
  });
  const args = [`--bus=${daemon.address}`, '--print-reply', `--dest=${destination}`];
  const other = start('dbus-send', [...args, PATH, `${NAME}.Do`, 'string:other']);
  expect(await proxy(Thing).methods.Do('own')).toBe('own');
  const { stdout } = await other.exited;
  expect(seen).toEqual({
    own: { sender: client.uniqueName, pid: process.pid },
    other: { sender: /destination=(\S+)/.exec(stdout)[1], pid: other.pid },
  });
});

test('the credentials of a caller that has left are refused', async () => {
  const { daemon, server, client, destination } = await setUp();
  const context = gate();
  serve(server, (text, call) => (context.release(call), text));
  const name = client.uniqueName;
  await client.proxy(Thing, destination, PATH).methods.Do('');
  await client.close();
  await waitForNameGone(daemon, name);
  await expect((await context.promise).credentials()).rejects.toMatchObject(
    standard('NameHasNoOwner'),
  );
});

test('a handler can call its own service, close its export, or close the bus, and is still answered', async () => {
  const { server, destination, proxy } = await setUp();
  const service = serve(server, (text) => {
    if (text === 'nest') return server.proxy(Thing, destination, PATH).methods.Do('inner');
    if (text === 'unexport') service.close();
    return text;
  });
  const { Do } = proxy(Thing).methods;
  expect(await Do('nest')).toBe('inner');
  expect(await Do('unexport')).toBe('unexport');
  await expect(Do('')).rejects.toMatchObject(standard('UnknownObject'));
  serve(server, (text) => (void server.close(), text));
  expect(await Do('bye')).toBe('bye');
});

test('calls beyond maxCallsPerSender are refused, for that sender alone and only meanwhile', async () => {
  const { daemon, server, destination, proxy } = await setUp({ maxCallsPerSender: 3 });
  const done = gate();
  serve(server, (text) => (text === 'wait' ? done.promise.then(() => text) : text));
  const { Do } = proxy(Thing).methods;
  const waiting = [Do('wait'), Do('wait'), Do('wait')];
  await expect(Do('')).rejects.toMatchObject(standard('LimitsExceeded'));
  const other = (await open(daemon)).proxy(Thing, destination, PATH);
  expect(await other.methods.Do('other')).toBe('other');
  done.release();
  await Promise.all(waiting);
  expect(await Do('again')).toBe('again');
});
