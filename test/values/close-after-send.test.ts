import { defineInterface, Message, UnixFd, Variant } from 'libdbus';
import { describe, expect, test, vi } from 'vitest';
import { failureOf, NAME, open, PATH, PROPERTIES, roundTrip, THING } from '../harness/thing.js';
import { cleanUp, privateBus } from '../harness/index.js';

vi.resetModules();
const otherCopy = await import('libdbus');

const daemon = await privateBus();
const Pipes = defineInterface(NAME, {
  methods: {
    Take: { in: 'uv' },
    Either: { in: 'uh', overloads: [{ in: 'bh' }] },
    Give: { out: 'hu' },
    Nothing: {},
    Wait: {},
  },
  signals: { Made: { args: 'uh' } },
  properties: {
    Stored: { type: 'v', access: 'readwrite' },
    Fresh: { type: 'h' },
    Slow: { type: 'u' },
  },
});

const isOpen = (descriptor) =>
  !String(descriptor[Symbol.for('nodejs.util.inspect.custom')]()).includes('empty');

/** Proves that a received descriptor is the right one, and closes it. */
function answer(descriptor) {
  const stream = descriptor.toStream();
  // A test that does not read the answer resets the connection when it ends.
  stream.on('error', (error) => expect(error.code).toMatch(/^(ECONNRESET|EPIPE)$/));
  stream.end('hello');
}

function gate() {
  let release;
  const passed = new Promise<number>((resolve) => (release = () => resolve(1)));
  cleanUp(release);
  return { passed, release };
}

describe.each([
  ['this copy', UnixFd],
  ['another copy', otherCopy.UnixFd],
])('a UnixFd of %s', (_, Class) => {
  async function setUp(options?) {
    const [server, bus] = await Promise.all([open(daemon), open(daemon, options)]);
    const [ours, fd] = Class.pair();
    const stream = ours.toStream();
    cleanUp(() => void stream.destroy());
    expect(fd.closeAfterSend()).toBe(fd);
    const errors = [];
    server.on('handlerError', (error) => errors.push(error));
    const waiting = gate();
    const hooks: any = { give: () => [fd, 1], fresh: () => fd, slow: () => 1 };
    const service = server.export(PATH, Pipes, {
      methods: {
        Take: (_, { value }: any) => answer(value.a ?? value),
        Either() {},
        Give: () => hooks.give(),
        Nothing: () => fd as never,
        Wait: async () => void (await waiting.passed),
      },
      properties: { Stored: new Variant('u', 0) },
      getters: { Fresh: () => hooks.fresh(), Slow: () => hooks.slow() },
    });
    const destination = server.uniqueName;
    const proxy: any = bus.proxy(Pipes, destination, PATH);
    const call = (more) => bus.call({ ...THING, destination, ...more });
    /** All that arrives until every duplicate is closed. */
    const heard = async () => (await stream.toArray()).join('');
    const wrapped = new Variant('h', fd);
    return { server, bus, service, proxy, call, fd, wrapped, heard, hooks, errors, waiting };
  }

  test('is closed after a call, nested and twice, and an unmarked one is not', async () => {
    const { proxy, fd } = await setUp();
    const kept = UnixFd.pair();
    cleanUp(() => kept.forEach((each) => each.close()));
    const calling = proxy.methods.Take(1, new Variant('a{sh}', { a: fd, b: fd, c: kept[0] }));
    expect([isOpen(fd), isOpen(kept[0])]).toEqual([false, true]);
    await calling;
    await failureOf(proxy.methods.Take('bad', new Variant('h', kept[0])));
    expect(isOpen(kept[0])).toBe(true);
    await expect(proxy.methods.Take(1, new Variant('h', fd))).rejects.toThrow('closed or taken');
  });

  test.each(['sent', 'aborted'])('waits its turn and is %s', async (fate) => {
    const { proxy, fd, wrapped, heard, waiting } = await setUp({ maxPendingCalls: 1 });
    const first = proxy.methods.Wait();
    const controller = new AbortController();
    const second = proxy.with({ signal: controller.signal }).methods.Take(1, wrapped);
    expect(isOpen(fd)).toBe(false);
    if (fate === 'aborted') controller.abort();
    waiting.release();
    await Promise.allSettled([first, second]);
    expect(await heard()).toBe(fate === 'sent' ? 'hello' : '');
  });

  const refusals = {
    'a bad sibling': ({ proxy, wrapped }) => proxy.methods.Take('bad', wrapped),
    'too few arguments': ({ proxy, wrapped }) => proxy.methods.Take(wrapped),
    'no form that fits': ({ proxy, fd }) => proxy.methods.Either('bad', fd),
    'an aborted signal': ({ proxy, wrapped }) =>
      proxy.with({ signal: AbortSignal.abort() }).methods.Take(1, wrapped),
    'a bad option': ({ call, fd }) =>
      call({ member: 'Take', signature: 'h', body: [fd], timeout: -1 }),
    'a closed bus': ({ bus, proxy, wrapped }) =>
      bus.close().then(() => proxy.methods.Take(1, wrapped)),
    'a cycle': ({ proxy, fd }) => {
      const cycle: unknown[] = [];
      cycle.push(cycle, new Map([[1, { fd }]]));
      return proxy.methods.Take(1, cycle);
    },
    "a proxy's bad value": ({ proxy, fd }) => proxy.set('Stored', new Variant('(uh)', [-1, fd])),
    'a read-only property': ({ proxy, fd }) => proxy.set('Fresh', fd),
    "a service's bad value": ({ service, fd }) => service.set('Slow', fd),
    'a bad signal': ({ service, fd }) => service.emit('Made', 'bad', fd),
    'an unknown signal': ({ service, fd }) => service.emit('Other', fd),
    'a bad path': ({ bus, fd }) =>
      bus.emitSignal({ path: 'bad', interface: NAME, member: 'Made', signature: 'h', body: [fd] }),
    'a bad append': ({ fd }) => new Message('signal').append('uh', -1, fd),
    'a bad append in a container': ({ fd }) =>
      new Message('signal').writer().openArray('u').append('h', fd),
  };
  test.each(Object.keys(refusals))('is closed when refused for %s', async (name) => {
    const context = await setUp();
    await failureOf((async () => refusals[name](context))());
    expect(isOpen(context.fd)).toBe(false);
    expect(await context.heard()).toBe('');
  });

  const drops = {
    'a caller that wants no reply': ({ call }) => call({ member: 'Give', noReply: true }),
    'a caller of Get that wants no reply': ({ call }) =>
      call({
        interface: PROPERTIES,
        member: 'Get',
        signature: 'ss',
        body: [NAME, 'Fresh'],
        noReply: true,
      }),
    'a method without results': ({ proxy }) => proxy.methods.Nothing(),
    'a result that does not fit': ({ proxy, hooks, fd }) => {
      hooks.give = () => [fd, 'bad'];
      return failureOf(proxy.methods.Give());
    },
    "a getter's result that does not fit": ({ proxy, hooks, fd }) => {
      hooks.fresh = () => [fd];
      return failureOf(proxy.get('Fresh'));
    },
    'a caller that has left': ({ bus, server, proxy, hooks, fd }) => {
      hooks.give = async () => {
        await bus.close();
        await roundTrip(server);
        return [fd, 1];
      };
      return failureOf(proxy.methods.Give());
    },
    'a bus that closes during a getter': ({ server, proxy, hooks, fd }) => {
      hooks.fresh = () => server.close({ timeout: 0 }).then(() => fd);
      return failureOf(proxy.get('Fresh'));
    },
    'a closed service': ({ service, fd }) => {
      service.close();
      service.emit('Made', 1, fd);
    },
    'a signal on a closed bus': async ({ bus, fd }) => {
      await bus.close();
      bus.emitSignal({ path: PATH, interface: NAME, member: 'Made', signature: 'h', body: [fd] });
    },
  };
  test.each(Object.keys(drops))('is closed when dropped for %s', async (name) => {
    const context = await setUp();
    await drops[name](context);
    expect(await context.heard()).toBe('');
  });

  const received = {
    'a result': async ({ proxy }) => (await proxy.methods.Give())[0],
    "a getter's result": ({ proxy }) => proxy.get('Fresh'),
    "a getter's result that waits for another getter": async ({ proxy, hooks }) => {
      hooks.slow = () => new Promise(setImmediate).then(() => 1);
      return (await proxy.getAll()).Fresh;
    },
    'a signal': async ({ proxy, service, fd }) => {
      const signals = await proxy.on('Made');
      service.emit('Made', 1, fd);
      for await (const [, descriptor] of signals) return descriptor;
    },
    'a result behind an announcement': async ({ proxy, service, hooks, fd, waiting }) => {
      hooks.slow = () => waiting.passed;
      hooks.give = () => {
        service.set('Slow', 2);
        setImmediate(waiting.release);
        return [fd, 1];
      };
      return (await proxy.methods.Give())[0];
    },
    'a signal behind an announcement': async ({ proxy, service, hooks, fd, waiting }) => {
      const signals = await proxy.on('Made');
      hooks.slow = () => waiting.passed;
      service.set('Slow', 2);
      service.emit('Made', 1, fd);
      waiting.release();
      for await (const [, descriptor] of signals) return descriptor;
    },
    "a service's property": async ({ proxy, service, wrapped }) => {
      service.set('Stored', wrapped);
      const { value } = await proxy.get('Stored');
      service.close();
      return value;
    },
    "a proxy's property": async ({ proxy, service, wrapped }) => {
      await proxy.set('Stored', wrapped);
      const { value } = await proxy.get('Stored');
      service.close();
      return value;
    },
    'an append': ({ fd }) => {
      using message = new Message('signal').append('h', fd);
      return message.read('h')[0];
    },
    'an append in a container': ({ fd }) => {
      using message = new Message('signal');
      message.writer().openArray('h').append('h', fd).close();
      return message.read('ah')[0][0];
    },
  };
  test.each(Object.keys(received))('arrives as %s, and is closed', async (name) => {
    const context = await setUp();
    answer(await received[name](context));
    expect(isOpen(context.fd)).toBe(false);
    expect(await context.heard()).toBe('hello');
    expect(context.errors).toEqual([]);
  });
});

test('it stays open until it is sent, and one that is closed is refused', async () => {
  const [one, other] = UnixFd.pair();
  one.closeAfterSend();
  await new Promise(setImmediate);
  expect(isOpen(one)).toBe(true);
  one.close();
  other.close();
  expect(() => one.closeAfterSend()).toThrow('closed or taken');
});
