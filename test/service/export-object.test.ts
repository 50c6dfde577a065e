import { writeSync } from 'node:fs';
import { DBusError, defineInterface, partial, unwrap, Variant } from 'libdbus';
import { expect, test } from 'vitest';
import { output, privateBus } from '../harness/index.js';
import { open, PATH, pipe, PROPERTIES, setUp, standard } from '../harness/exporting.js';

const NAME = 'com.example.Radio';
const Tuner = defineInterface(NAME, {
  methods: { Tune: { in: 'u', out: 's' }, Stop: {} },
  properties: {
    Volume: { type: 'd', access: 'readwrite' },
    Channel: { type: 'u', access: 'readwrite' },
    Uptime: { type: 't', emitsChanged: false },
    Station: { type: 's', emitsChanged: 'invalidates' },
    Code: { type: 's', access: 'write' },
  },
});
const Part = partial(Tuner);
const changed = (values, invalidated = []) => ['PropertiesChanged', NAME, values, invalidated];

class Device {
  #channel = 1;
  get Channel() {
    return this.#channel;
  }
  set Channel(channel) {
    if (channel === 0) throw new DBusError('com.example.Error.NoChannel', 'They start at 1');
    this.#channel = Math.min(channel, 99);
  }
  Tune(channel, call) {
    this.#channel = channel;
    return `${call.member} by ${call.sender}`;
  }
}

class Radio extends Device {
  Volume = 0.5;
  Uptime = 7;
  Code = '';
  secret = 'hidden';
  get Station() {
    return Promise.resolve(`Radio ${this.Channel}`);
  }
  Stop() {}
}

async function setUpObject(description, object, options?) {
  const context = await setUp();
  const heard = await context.signals();
  const service = context.server.exportObject(PATH, description, object, options);
  /** The signals since the last time. */
  const news = async () => (await context.roundTrip(), heard.splice(0));
  async function members() {
    const { description } = await context.client.discover(context.destination, PATH, NAME);
    return Object.keys({ ...description.methods, ...description.properties });
  }
  return { ...context, object, service, remote: context.proxy(description), news, members };
}

test('methods run on the object, and properties are read on each request', async () => {
  const { object, remote, client } = await setUpObject(Tuner, new Radio());
  expect(await remote.methods.Tune(4)).toBe(`Tune by ${client.uniqueName}`);
  object.Volume = 1;
  expect(await remote.getAll()).toEqual({ Volume: 1, Channel: 4, Uptime: 7n, Station: 'Radio 4' });
});

test("a client's write is assigned, and what Get then gives is announced", async () => {
  const { object, remote, news, errors } = await setUpObject(Tuner, new Radio());
  await remote.set('Volume', 0.25);
  await remote.set('Channel', 500);
  await remote.set('Code', '1234');
  await expect(remote.set('Channel', 0)).rejects.toThrow('They start at 1');
  expect(object).toMatchObject({ Volume: 0.25, Channel: 99, Code: '1234' });
  expect(await news()).toEqual([changed({ Volume: 0.25 }), changed({ Channel: 99 })]);

  Object.freeze(object);
  await expect(remote.set('Volume', 1)).rejects.toMatchObject(standard('Failed'));
  expect(errors[0].error.message).toMatch(/object\.Volume.* is frozen/);
});

test('`changed` follows emitsChanged, and no names stand for all', async () => {
  const { object, service, news } = await setUpObject(Tuner, new Radio());
  object.Volume = 1;
  service.changed('Volume', 'Uptime', 'Code');
  expect(await news()).toEqual([changed({ Volume: 1 })]);
  service.changed();
  expect(await news()).toEqual([changed({ Volume: 1, Channel: 1 }, ['Station'])]);
  expect(() => service.changed('Volume', 'secret')).toThrow('secret');
  service.close();
  service.changed();
  expect(await news()).toEqual([]);
});

test('an ordinary service has `changed` too', async () => {
  const { server, signals, roundTrip } = await setUp();
  const heard = await signals();
  const service = server.export(PATH, Part, {
    properties: { Volume: 0.5, Uptime: 1 },
    getters: { Channel: async () => 3 },
    setters: { Channel() {} },
  });
  service.changed('Channel');
  service.flush();
  service.changed();
  await roundTrip();
  expect(() => service.changed('Volume', 'Nothing')).toThrow('Nothing');
  service.close();
  service.changed();
  await roundTrip();
  expect(heard).toEqual([changed({ Channel: 3 }), changed({ Volume: 0.5, Channel: 3 })]);
});

test('`set` checks, assigns and announces, and `get` reads the object', async () => {
  const { object, service, news } = await setUpObject(Tuner, new Radio());
  service.set('Channel', 500);
  service.set('Uptime', 8);
  expect(() => service.set('Volume', 'loud')).toThrow('object.Volume');
  expect(() => service.set('Volume', undefined)).toThrow('object.Volume');
  expect(() => service.set('Station', 'Jazz')).toThrow('has only a getter');
  expect(() => service.set('secret', '')).toThrow('secret');
  expect(() => service.get('secret')).toThrow('secret');
  expect(object).toMatchObject({ Channel: 99, Uptime: 8, Volume: 0.5, secret: 'hidden' });
  expect([service.get('Channel'), service.get('Uptime')]).toEqual([99, 8n]);
  expect(await news()).toEqual([changed({ Channel: 99 })]);
});

test("`set` in the property's own setter is refused, and in another's it works", async () => {
  let target = 'Volume';
  const object = {
    Channel: 1,
    get Volume() {
      return 0;
    },
    set Volume(volume) {
      service.set(target, volume);
    },
  };
  const { service, remote, errors } = await setUpObject(Part, object);
  const advice = /object\.Volume.* by its own setter.* service\.changed/;
  expect(() => service.set('Volume', 2)).toThrow(advice);
  await expect(remote.set('Volume', 2)).rejects.toMatchObject(standard('Failed'));
  expect(errors[0].error.message).toMatch(advice);
  target = 'Channel';
  await remote.set('Volume', 2);
  expect(object.Channel).toBe(2);
});

test('a method that is replaced after the export is the one that runs', async () => {
  const { object, remote, errors } = await setUpObject(Tuner, new Radio());
  object.Tune = () => 'replaced';
  expect(await remote.methods.Tune(4)).toBe('replaced');
  object.Tune = undefined;
  await expect(remote.methods.Tune(4)).rejects.toMatchObject(standard('Failed'));
  expect(errors[0].error.message).toContain(`object.Tune: expected a method for ${NAME}.Tune`);
});

test('a promise of an object is refused, where a partial interface would serve nothing', async () => {
  const { server } = await setUp();
  expect(() => server.exportObject(PATH, Part, Promise.resolve(new Radio()))).toThrow(
    'object: expected the object itself, got a promise',
  );
});

test("export's implementation is refused, where a partial interface would serve nothing", async () => {
  const { server } = await setUp();
  for (const misplaced of [{ methods: { Stop() {} } }, { properties: { Volume: 1 } }]) {
    expect(() => server.exportObject(PATH, Part, misplaced)).toThrow(
      /^object\.\w+: .* bus\.export$/,
    );
  }
  // The program's own object may have a field of that name.
  server.exportObject(PATH, Part, { properties: { colour: 'red' } });
});

test('in a partial interface, a field is there while it is not undefined', async () => {
  const fields = { Volume: undefined, Uptime: 1, other: 0, Stop() {} };
  const { object, service, remote, news, members } = await setUpObject(Part, fields);
  expect(await members()).toEqual(['Stop', 'Uptime']);
  await expect(remote.methods.Tune(1)).rejects.toMatchObject(standard('UnknownMethod'));
  await expect(remote.set('Volume', 1)).rejects.toMatchObject(standard('UnknownProperty'));
  expect(service.get('Volume')).toBeUndefined();

  object.Volume = 1;
  service.changed();
  expect(await news()).toEqual([changed({ Volume: 1 })]);
  await remote.set('Volume', 0);
  object.Volume = undefined;
  service.changed();
  expect(await news()).toEqual([changed({ Volume: 0 }), changed({}, ['Volume'])]);
  expect(await remote.getAll()).toEqual({ Uptime: 1n });

  service.set('Channel', 2);
  expect(await members()).toEqual(['Stop', 'Channel', 'Uptime']);
  service.set('Channel', undefined);
  expect(await news()).toEqual([changed({ Channel: 2 }), changed({}, ['Channel'])]);
});

test('in a partial interface, an accessor that gives undefined has no value, and is no bug', async () => {
  const { server, proxy, errors } = await setUp();
  const object = {
    get Volume() {
      return undefined;
    },
    set Volume(_) {},
  };
  const service = server.exportObject(PATH, Part, object);
  service.changed('Volume');
  await expect(proxy(Part).get('Volume')).rejects.toMatchObject(standard('UnknownProperty'));
  expect([await proxy(Part).getAll(), service.get('Volume'), errors]).toEqual([{}, undefined, []]);
});

test('an accessor cannot go', async () => {
  const { object, service } = await setUpObject(Part, new Device());
  expect(() => service.set('Channel', undefined)).toThrow('is an accessor');
  expect(object.Channel).toBe(1);
});

test('only described members are reachable, and none that every object has', async () => {
  const Odd = defineInterface(NAME, {
    methods: { constructor: {}, toString: { out: 's' } },
    properties: { ['__proto__']: { type: 'as', access: 'readwrite' } },
  });
  const { object, service, server, call, members } = await setUpObject(partial(Odd), new Radio());
  expect(await members()).toEqual([]);
  for (const name of ['constructor', 'toString', 'Stop']) {
    await expect(call(NAME, name)).rejects.toMatchObject(standard('UnknownMethod'));
  }
  for (const name of ['__proto__', 'secret']) {
    const writing = call(PROPERTIES, 'Set', 'ssv', [NAME, name, new Variant('as', [])]);
    await expect(writing).rejects.toMatchObject(standard('UnknownProperty'));
  }
  expect(() => service.set('__proto__', [])).toThrow('every object inherits');
  expect(object).toBeInstanceOf(Radio);
  expect(() => server.exportObject('/odd', Odd, object)).toThrow('object.constructor');
});

test('an object that cannot serve its description is refused, with where and why', async () => {
  const { server } = await setUp();
  const withAccessor = (accessor) => Object.defineProperty({}, 'Volume', accessor);
  const refusals = [
    [Tuner, null, /^object: expected/],
    [Tuner, new Device(), /object\.Stop: expected a method for com\.example\.Radio\.Stop/],
    [Tuner, { Tune() {}, Stop() {} }, /object\.Volume.* needs a field or an accessor/],
    [Tuner, Object.freeze(new Radio()), /object\.Volume.* is writable, but is frozen/],
    [Part, { Stop: 1 }, /object\.Stop: expected a method/],
    [Part, { Volume: 'loud' }, /object\.Volume.*loud/],
    [Part, withAccessor({ get: () => 1 }), /object\.Volume.* has only a getter/],
    [Part, withAccessor({ set() {} }), /object\.Volume.* has only a setter/],
  ];
  for (const [description, object, reason] of refusals) {
    expect(() => server.exportObject(PATH, description, object)).toThrow(reason);
  }
  expect(() => server.exportObject(PATH, Part, {}, { authorise() {} })).toThrow('authorise');
  expect(() => server.exportObject(PATH, Part, {}, { authorize: true })).toThrow('authorize');
  expect(server.exportObject(PATH, Part, Object.freeze({ Uptime: 1 })).get('Uptime')).toBe(1n);
});

test('`authorize` comes before the object, also under an ObjectManager', async () => {
  const { server, proxy, signals, managedObjects } = await setUp();
  const heard = await signals();
  server.exportObjectManager('/');
  const radio = new Radio();
  server.exportObject(PATH, Tuner, radio, { authorize: (call) => call.member === 'Uptime' });
  const denied = standard('AccessDenied');
  await expect(proxy(Tuner).methods.Tune(4)).rejects.toMatchObject(denied);
  await expect(proxy(Tuner).set('Channel', 4)).rejects.toMatchObject(denied);
  expect(radio.Channel).toBe(1);
  expect(heard[0]).toEqual(['InterfacesAdded', PATH, { [NAME]: { Volume: 0.5, Channel: 1 } }]);
  expect(unwrap(await managedObjects())).toEqual({ [PATH]: { [NAME]: { Uptime: 7n } } });
});

test('a descriptor belongs to the object, and the library keeps no copy', async () => {
  const Logger = defineInterface(NAME, { properties: { Log: { type: 'h', access: 'readwrite' } } });
  const [first, second] = await Promise.all([pipe(), pipe()]);
  const { server, proxy, roundTrip } = await setUp();
  const object = { Log: first.writer };
  const service = server.exportObject(PATH, Logger, object);
  (await proxy(Logger).get('Log')).close();
  expect(service.get('Log')).toBe(first.writer);
  service.changed();
  await roundTrip();

  await proxy(Logger).set('Log', second.writer);
  second.writer.close();
  writeSync(first.writer.fd, 'old');
  writeSync(object.Log.fd, 'new');
  first.writer.close();
  object.Log.close();
  await expect.poll(() => first.isEnded() && second.isEnded()).toBe(true);
  expect([first.text(), second.text()]).toEqual(['old', 'new']);

  const { writer } = await pipe();
  service.set('Log', writer);
  service.close();
  expect(writeSync(object.Log.fd, 'open')).toBe(4);
});

test('a descriptor that would close after one message cannot be kept in the object', async () => {
  const Logger = partial(defineInterface(NAME, { properties: { Log: { type: 'h' } } }));
  const { server } = await setUp();
  const { writer, isEnded } = await pipe();
  const object = {};
  const service = server.exportObject(PATH, Logger, object);
  expect(() => service.set('Log', writer.closeAfterSend())).toThrow(/object.Log.*closeAfterSend/);
  expect([object, isEnded()]).toEqual([{}, true]);
});

test('gdbus calls, writes and reads', async () => {
  const { daemon, destination, object } = await setUpObject(Tuner, new Radio());
  const target = ['--address', daemon.address, '--dest', destination, '--object-path', PATH];
  const gdbus = (...args) => output('gdbus', ['call', ...target, '--method', ...args]);
  expect(await gdbus(`${NAME}.Tune`, '4')).toContain('Tune by :1.');
  await gdbus(`${PROPERTIES}.Set`, NAME, 'Volume', '<0.25>');
  expect(object.Volume).toBe(0.25);
  expect(await gdbus(`${PROPERTIES}.GetAll`, NAME)).toContain(
    "{'Volume': <0.25>, 'Channel': <uint32 4>, 'Uptime': <uint64 7>, 'Station': <'Radio 4'>}",
  );
});

test('get refuses a promise from an accessor, and leaves no unhandled rejection', async () => {
  const bus = await open(await privateBus());
  const Gauge = defineInterface('com.example.Gauge', { properties: { Level: { type: 'u' } } });
  const gauge = {
    get Level() {
      return Promise.reject(new Error('no reading'));
    },
  };
  const service = bus.exportObject('/', Gauge, gauge);
  expect(() => service.get('Level')).toThrow('object.Level');
  // Vitest fails the run if the rejection is still unhandled a turn later.
  await bus.daemon.methods.GetId();
});
