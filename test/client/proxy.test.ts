import { getEventListeners } from 'node:events';
import { defineInterface } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { privateBus } from '../harness/index.js';
import {
  countRules,
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  record,
  roundTrip,
  serveThing,
  standard,
  Thing,
  tick,
  trace,
} from '../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  const bus = await open(daemon);
  return { daemon, bus, thing: bus.proxy(Thing, NAME, PATH) };
}
const variant = (signature, value) => ({ signature, value });

describe('a proxy', () => {
  test('is made without I/O, and checks what it is made from', async () => {
    const { bus } = await setUp();
    const sent = [];
    trace(bus, 'send', (message) => sent.push(message));
    expect(bus.proxy(Thing, NAME, PATH)).toMatchObject({
      destination: NAME,
      path: PATH,
      description: Thing,
    });
    expect(sent).toEqual([]);
    expect(() => bus.proxy({}, NAME, PATH)).toThrow(TypeError);
    expect(() => bus.proxy(Thing, undefined, PATH)).toThrow(/destination/);
    expect(() => bus.proxy(Thing, NAME, 'path')).toThrow(/path/);
  });

  test('calls methods, and reads and writes properties', async () => {
    const { daemon, thing } = await setUp();
    await serveThing(daemon);
    expect(await thing.methods.Add(2, 3)).toBe(5);
    expect(await thing.methods.Pair()).toEqual(['one', 1]);
    await thing.set('Level', 7);
    expect(await thing.get('Level')).toBe(7);
    expect(await thing.getAll()).toEqual({ Level: 7, Label: 'first' });
  });

  test('rejects misuse from plain JavaScript, and says what was wrong', async () => {
    const { thing } = await setUp();
    await expect(thing.methods.Add(1)).rejects.toThrow(/expected 2 values/);
    await expect(thing.methods.Add(1, 'a')).rejects.toThrow(/argument 2/);
    await expect(thing.get('Levle')).rejects.toThrow(/Level, Label/);
    await expect(thing.set('Label', 'a')).rejects.toThrow(/read-only/);
    await expect(thing.set('Level', -1)).rejects.toThrow(/property Level/);
    await expect(thing.on('Tock', () => {})).rejects.toThrow(/Tick/);
    await expect(thing.on('Tick', undefined, {})).rejects.toThrow(/listener/);
    expect(() => thing.with({ timout: 1 })).toThrow(/timout/);
  });

  test('refuses to read a write-only property, and a listener that is none', async () => {
    const { bus, thing } = await setUp();
    const Locked = defineInterface(NAME, { properties: { Key: { type: 's', access: 'write' } } });
    await expect(bus.proxy(Locked, NAME, PATH).get('Key')).rejects.toMatchObject({
      code: 'ERR_DBUS_INVALID_ARGUMENT',
      message: `${NAME}.Key is write-only`,
    });
    await expect(thing.watch({})).rejects.toThrow(/^listener/);
  });

  test('has one frozen table of methods, with nothing inherited', async () => {
    const { thing } = await setUp();
    expect(thing.methods).toBe(thing.methods);
    expect([Object.isFrozen(thing.methods), 'toString' in thing.methods]).toEqual([true, false]);
  });

  test('reads properties even with noReply, and says which has the wrong type', async () => {
    const { daemon, bus } = await setUp();
    await serveThing(daemon);
    const errors = record(bus, 'handlerError');
    const Wrong = defineInterface(NAME, { properties: { Level: { type: 's' } } });
    const wrong = bus.proxy(Wrong, NAME, PATH).with({ noReply: true });
    const text = `Expected the property ${NAME}.Level to be "s", got "u"`;
    await expect(wrong.get('Level')).rejects.toThrow(text);
    expect(await wrong.getAll()).toStrictEqual({});
    expect((await wrong.watch()).values).toStrictEqual({});
    const source = { path: PATH, interface: NAME, member: 'Level' };
    expect(errors.map((event) => event[2])).toEqual([source, source]);
  });

  test('gives the arguments of a signal to an iterator', async () => {
    const { daemon, thing } = await setUp();
    const { service } = await serveThing(daemon);
    const ticks = await thing.on('Tick');
    service.emit('Tick', 5);
    expect((await ticks.next()).value).toEqual([5]);
  });

  test('`with` adds options to a copy, and a noReply method waits for nothing', async () => {
    const { daemon, thing } = await setUp();
    const service = await rawService(daemon);
    const hasty = thing.with({ interactive: true }).with({ timeout: 10 });
    await expect(hasty.methods.Hang()).rejects.toMatchObject(standard('NoReply'));
    expect((await service.next({ member: 'Hang' })).flags).toBe(4);
    await thing.methods.Poke();
    expect((await service.next({ member: 'Poke' })).flags).toBe(1);
  });

  test('the signal of `with` ends its listeners', async () => {
    const { bus, thing } = await setUp();
    const rules = countRules(bus);
    const controller = new AbortController();
    const scoped = thing.with({ signal: controller.signal });
    await Promise.all([scoped.on('Tick', () => {}), scoped.on('Tick'), scoped.watch()]);
    controller.abort();
    expect(rules()).toBe(0);
  });

  test.each([0, 1])('of the signals of `with` and of a listener, number %i ends it', async (at) => {
    const { bus, thing } = await setUp();
    const rules = countRules(bus);
    const controllers = [new AbortController(), new AbortController()];
    const scoped = thing.with({ signal: controllers[0].signal });
    const options = { signal: controllers[1].signal };
    const starts = [
      () => scoped.on('Tick', options),
      () => scoped.signals(['Tick'], options),
      () => scoped.on('Tick', () => {}, options),
      () => scoped.watch(undefined, options),
    ];
    const listeners = () => controllers.flatMap(({ signal }) => getEventListeners(signal, 'abort'));
    for (const start of starts) (await start()).close();
    await failureOf(scoped.once('Tick', { ...options, after: () => Promise.reject(new Error()) }));
    await failureOf(scoped.once('Tick', { ...options, timeout: -1 }));
    expect(listeners()).toEqual([]);

    const [ticks, signals]: any[] = await Promise.all(starts.map((start) => start()));
    const waits = [ticks.next(), signals.next(), scoped.once('Tick', options)].map(failureOf);
    await roundTrip(bus);
    controllers[at].abort('enough');
    await expect.poll(rules).toBe(0);
    expect(await Promise.all(waits)).toEqual(['enough', 'enough', 'enough']);
    for (const start of starts) expect(await failureOf(start())).toBe('enough');
    expect(listeners()).toEqual([]);
  });

  test('hears the arguments of a signal, and reports one of another type', async () => {
    const { daemon, bus, thing } = await setUp();
    const { server, service } = await serveThing(daemon);
    const errors = record(bus, 'handlerError');
    const heard = [];
    await thing.on('Tick', (...args) => heard.push(args));
    tick(server, 0, { signature: 's', body: ['wrong'] });
    tick(server, 0, { path: '/other' });
    service.emit('Tick', 5);
    await roundTrip(server, bus);
    expect(heard).toEqual([[5]]);
    expect(errors).toMatchObject([
      ['handlerError', standard('InvalidSignature'), { member: 'Tick' }],
    ]);
  });

  test('never gives a property of another type than the described one', async () => {
    const { daemon, bus, thing } = await setUp();
    const service = await rawService(daemon);
    const errors = record(bus, 'handlerError');
    const one = failureOf(thing.get('Level'));
    service.reply(await service.next({ member: 'Get' }), {
      signature: 'v',
      body: [variant('i', -1)],
    });
    expect(await one).toMatchObject(standard('InvalidSignature'));
    const all = thing.getAll();
    const body = [
      [
        ['Level', variant('i', -1)],
        ['Label', variant('s', 'a')],
        ['constructor', variant('s', 'b')],
      ],
    ];
    service.reply(await service.next({ member: 'GetAll' }), { signature: 'a{sv}', body });
    expect(await all).toEqual({ Label: 'a' });
    expect(errors).toHaveLength(1);
  });
});

describe('introspection', () => {
  test('gives descriptions and children, and discover a working proxy', async () => {
    const { daemon, bus } = await setUp();
    await serveThing(daemon);
    expect((await bus.introspect(NAME, '/com/example')).children).toEqual(['Thing']);
    expect((await bus.introspect(NAME, PATH)).interfaces[NAME]).toEqual(Thing);
    expect(await (await bus.discover(NAME, PATH, NAME)).methods.Add(1, 2)).toBe(3);
  });

  const xml = (text) => ({ signature: 's', body: [text] });

  test('says where it looked, lists at most 50 children, and keeps the cause', async () => {
    const { daemon, bus } = await setUp();
    const service = await rawService(daemon);
    async function failureFor(text: string) {
      const failure = failureOf(bus.discover(NAME, PATH, NAME));
      service.reply(await service.next({ member: 'Introspect' }), xml(text));
      return await failure;
    }
    const children = Array.from({ length: 51 }, (_, n) => `<node name="n${n}"/>`).join('');
    const { message } = await failureFor(`<node>${children}</node>`);
    expect(message).toContain(`${PATH} of ${NAME} does not list ${NAME}`);
    expect(message).toContain('n48, n49. bus.proxy() works');
    expect((await failureFor(' \n')).message).toContain('interfaces: none. Its children: none');
    expect((await failureFor('<node><')).cause.message).toContain(`${PATH} of ${NAME}`);
    await expect(bus.discover(NAME, PATH, 'nodots')).rejects.toThrow(/^interfaceName/);
  });

  test.each([
    ['empty', xml(''), 'UnknownInterface', /interfaces: none/],
    [
      'wrong',
      xml('<node><interface name="a.b"/><node name="kid"/></node>'),
      'UnknownInterface',
      /a\.b.*kid/,
    ],
    ['not XML', xml('<node><'), 'InvalidFileContent', /cannot be read/],
    [
      'refused',
      { ...xml('Not you'), type: 'error', errorName: standard('AccessDenied').errorName },
      'AccessDenied',
      /Not you/,
    ],
    ['silent', undefined, 'NoReply', /20 ms/],
  ])(
    'that is %s makes discover fail with what it did find, and a described proxy works',
    async (_, reply, kind, text) => {
      const { daemon, bus, thing } = await setUp();
      const service = await rawService(daemon);
      const discovery = failureOf(bus.discover(NAME, PATH, NAME, reply ? {} : { timeout: 20 }));
      const asked = await service.next({ member: 'Introspect' });
      if (reply) service.reply(asked, reply);
      expect(await discovery).toMatchObject({
        ...standard(kind),
        message: expect.stringMatching(text),
      });
      const sum = thing.methods.Add(1, 2);
      service.reply(await service.next({ member: 'Add' }), { signature: 'i', body: [3] });
      expect(await sum).toBe(3);
    },
  );
});
