// A message within the protocol's limits must not abort a process or a worker with a small heap.
import { beforeAll, describe, expect, it } from 'vitest';
import { type Bus, connect, DBusError, defineInterface, Variant } from '../../lib/index.js';
import { cleanUp, privateBus, startNode, waitForName } from '../harness/index.js';

const MIB = 2 ** 20;
const HEAP_MIB = 32;

const SERVICE = `
  const { connect, defineInterface } = require('libdbus');
  const methods = { Take: { in: 'v' }, Keep: { in: 'v' }, Drop: {}, Ask: { out: 's' }, Look: {} };
  let kept = [];
  connect(process.env.ADDRESS).then((bus) => {
    bus.export('/', defineInterface('a.b', { methods }), {
      methods: {
        // V8 notices a heap that is too full at its next collection.
        Take(value) { for (let i = 0, junk = []; i < 1e6; i++) junk[i % 100] = { value }; },
        Keep(value) { kept.push(value); },
        Drop() { kept = []; gc(); },
        async Look({ sender }) { await bus.introspect(sender, '/wide'); },
        Ask: ({ sender }) => bus
          .call({ destination: sender, path: '/', interface: 'a.b', member: 'Fail' })
          .catch((error) => error.stack.slice(0, 200)),
      },
    });
    return bus.requestName('a.b');
  });`;

const HOSTS = {
  process: [SERVICE, `--max-old-space-size=${HEAP_MIB}`],
  worker: [
    `const { Worker } = require('node:worker_threads');
     const resourceLimits = { maxOldGenerationSizeMb: ${HEAP_MIB} };
     new Worker(${JSON.stringify(SERVICE)}, { eval: true, resourceLimits });`,
    '',
  ],
};

const times = <T>(count: number, make: (i: number) => T) =>
  Array.from({ length: count }, (_, i) => make(i));
const text = (mib: number) => 'a'.repeat(mib * MIB);

const TOO_LARGE: Record<string, () => Variant> = {
  'an ASCII text': () => new Variant('s', text(28)),
  'a text of two-byte characters': () => new Variant('s', `€${text(14)}`),
  'an object path': () => new Variant('o', `/${text(28)}`),
  'a key': () => new Variant('a{sy}', new Map([[text(14), 1]])),
  'many medium texts': () => new Variant('as', new Array(160).fill(`€${text(0.1)}`)),
  'a wide array': () => new Variant('au', new Uint32Array(4 * MIB)),
  'a wide map': () => new Variant('a{uy}', new Map(times(600_000, (i) => [i, 0]))),
  'keys that are indices': () => new Variant('aa{sy}', new Array(5000).fill({ 1000: 1 })),
};

describe.each(Object.entries(HOSTS))('a %s with a small heap', (host, [source, flags]) => {
  let bus: Bus;
  const call = (member: string, value?: Variant, path = '/') =>
    bus.call({
      destination: 'a.b',
      path,
      interface: 'a.b',
      member,
      signature: (value ? 'v' : '') as string,
      body: value ? [value] : [],
    });

  beforeAll(async () => {
    const daemon = await privateBus();
    const service = startNode(source!, { env: { ADDRESS: daemon.address, NODE_OPTIONS: flags! } });
    await waitForName(daemon, 'a.b', service);
    bus = await connect(daemon.address);
    cleanUp(() => bus.close());
  });

  const shapes = Object.entries(TOO_LARGE).slice(0, host === 'worker' ? 2 : undefined);
  it.each(shapes)('refuses %s, and goes on', async (_, make) => {
    await expect(call('Take', make())).rejects.toThrow('too large to decode');
    await call('Take', new Variant('s', 'small'));
    await call('Drop');
  });

  it('takes one large text after another, as long as it keeps none', async () => {
    for (let i = 0; i < 12; i++) await call('Take', new Variant('s', text(3)));
    await call('Drop');
  });

  if (host === 'worker') return;

  it('refuses the next text before those that it keeps fill the heap', async () => {
    const keepMany = async () => {
      // In parts, since Node 24 keeps a text of a megabyte or more outside the heap.
      const parts = new Variant('as', new Array(4).fill(text(0.5)));
      for (let i = 0; i < 20; i++) await call('Keep', parts);
    };
    await expect(keepMany()).rejects.toThrow('too large to decode');
    // Not Take: V8 can promote 16 MiB of its garbage at once, for which this heap now has no room.
    await call('Keep', new Variant('s', 'small'));
    await call('Drop');
  });

  it('answers a call to a path that is too long', async () => {
    await expect(call('Drop', undefined, '/a'.repeat(4 * MIB))).rejects.toThrow('too long for');
    await call('Drop');
  });

  it('refuses introspection data that fits the heap only as a text', async () => {
    const methods = Object.fromEntries(times(40_000, (i) => [`M${i}`, {}]));
    const handlers = Object.fromEntries(Object.keys(methods).map((name) => [name, () => {}]));
    using _wide = bus.export('/wide', defineInterface('a.b', { methods }), { methods: handlers });
    await expect(call('Look')).rejects.toThrow('the document needs more than a third');
    await call('Drop');
  });

  it('fails a call whose error has too long a text', async () => {
    bus.export('/', defineInterface('a.b', { methods: { Fail: {} } }), {
      methods: {
        Fail() {
          throw new DBusError('a.b.Error', `€${text(14)}`);
        },
      },
    });
    expect(await call('Ask')).toContain('free JavaScript heap');
  });
});
