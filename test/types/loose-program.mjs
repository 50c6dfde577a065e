// loose.test.ts compiles this as TypeScript and as JavaScript, with and without `strict`. It never runs.
import {
  connect,
  defineDict,
  defineGeneratedInterface,
  defineInterface,
  Message,
  unwrap,
  Variant,
} from 'libdbus';
import { Device } from 'libdbus/interfaces/upower';
import { startBus } from 'libdbus/testing';

const Player = defineInterface('com.example.Player', {
  methods: {
    Open: { in: 'sa{sv}', out: 'o', inNames: ['uri', 'options'], overloads: [{ in: 'u' }] },
    List: { out: 'a{oa{sa{sv}}}a(sx)' },
    Stop: {},
  },
  signals: { Seeked: { args: 'xb' }, Ended: {} },
  properties: {
    Volume: { type: 'd', access: 'readwrite' },
    Title: { type: 's' },
    Secret: { type: 's', access: 'write' },
  },
});
const Generated = defineGeneratedInterface('a.b', { methods: { Count: { in: 'as', out: 'u' } } });

// @ts-expect-error not a signature
defineInterface('a.b', { methods: { M: { in: 'a{vs}' } } });
// @ts-expect-error a misspelt key
defineInterface('a.b', { properties: { P: { type: 's', acess: 'read' } } });

export async function client() {
  const bus = await connect((await startBus()).address);
  const player = bus.proxy(Player, 'a.b', '/');
  (await player.methods.Open('a', { shuffle: true, at: new Variant('x', 5n) })).toUpperCase();
  await player.methods.Open(1);
  await player.methods.Stop();
  const [objects, marks] = await player.methods.List();
  objects['/']['a.b'].Name.signature.toUpperCase();
  marks.map(([name, time]) => name.length + Number(time + 1n));
  (await player.get('Volume')).toFixed();
  await player.set('Volume', 0.5);
  await player.on('Seeked', (position) => position + 1n);
  for await (const [position] of await player.on('Seeked')) console.log(position + 1n);
  (await player.watch()).values.Title?.toUpperCase();
  (await bus.proxy(Generated, 'a.b', '/').methods.Count([])).toFixed();
  (await bus.proxy(Device, 'a.b', '/').get('Percentage')).toFixed();
  await (await bus.discover('a.b', '/', 'a.b')).methods.Anything(1, 'a');

  // @ts-expect-error a misspelt method
  await player.methods.Stopp();
  // @ts-expect-error too few arguments
  await player.methods.Open('a');
  // @ts-expect-error too many arguments
  await player.methods.Stop(1);
  // @ts-expect-error a bare number in a variant
  await player.methods.Open('a', { at: 5 });
  // @ts-expect-error the result is a number
  (await bus.proxy(Generated, 'a.b', '/').methods.Count([])).toUpperCase();
  // @ts-expect-error the value is a number
  (await bus.proxy(Device, 'a.b', '/').get('Percentage')).toUpperCase();
  // @ts-expect-error read-only
  await player.set('Title', 'a');
  // @ts-expect-error write-only
  await player.get('Secret');
  // @ts-expect-error the argument is a bigint
  await player.on('Seeked', (position) => position.toUpperCase());
}

export async function raw() {
  const bus = await connect('session');
  const to = { destination: 'a.b', path: '/', interface: 'a.b', member: 'M' };
  await bus.call(to);
  (await bus.call({ ...to, signature: 'su', body: ['a', 1], returns: 'as' })).join();
  bus.emitSignal({ ...to, signature: 'ay', body: [Buffer.alloc(1)] });
  Message.signal('/', 'a.b', 'S').append('a(sv)', [['a', true]]);
  unwrap(new Variant('(us)', [1, 'a']))[1].toUpperCase();

  // @ts-expect-error a wrong value
  await bus.call({ ...to, signature: 'su', body: ['a', 'b'] });
  // @ts-expect-error no body
  await bus.call({ ...to, signature: 's' });
  // @ts-expect-error the result is an array
  (await bus.call({ ...to, returns: 'as' })).toFixed();
  // @ts-expect-error a wrong value
  new Variant('u', 'five');
}

export async function service() {
  const bus = await connect('session');
  const player = bus.export('/', Player, {
    methods: {
      Open: (uri, options, call) => `${call.path}/${uri.length + Object.keys(options).length}`,
      List: async () => [{}, [['a', 1]]],
      Stop() {},
    },
    properties: { Volume: 1 },
    getters: { Title: () => 'a' },
    setters: { Volume: (volume) => volume.toFixed() },
  });
  player.set('Volume', player.get('Volume') / 2);
  player.emit('Seeked', 1, true);
  player.emit('Ended');

  // @ts-expect-error a wrong argument
  player.emit('Seeked', 'a', true);
  // @ts-expect-error no handler
  bus.export('/', Generated, {});
  // @ts-expect-error a wrong result
  bus.export('/', Generated, { methods: { Count: (names) => names } });
}

export function dictionaries() {
  const Address = defineDict({ address: 's', prefix: 'u' });
  const Ipv4 = defineDict({ method: 's', addresses: [Address] });
  const packed = Ipv4.pack({ addresses: [{ prefix: 24 }], newer: new Variant('u', 1) });
  Ipv4.unpack(packed).addresses?.[0].prefix?.toFixed();
  // @ts-expect-error a misspelt key
  Ipv4.pack({ addresses: [{ prefix: 24, adress: '' }] });
  // @ts-expect-error not a string
  Ipv4.pack({ method: 1 });
  // @ts-expect-error not a number
  Ipv4.unpack(packed).method?.toFixed();
}
