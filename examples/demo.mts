// A tour on a private dbus-daemon: a call to the daemon, then a service and its client.
import { readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect, defineInterface } from 'libdbus';
import { startBus } from 'libdbus/testing';

await using daemon = await startBus();
await using client = await connect(daemon.address);
console.log(`Connected to a private bus as ${client.uniqueName}`);

// The signatures give the types: `body` must be [string], and `pid` is a number.
const pid = await client.call({
  destination: 'org.freedesktop.DBus',
  path: '/org/freedesktop/DBus',
  interface: 'org.freedesktop.DBus',
  member: 'GetConnectionUnixProcessID',
  signature: 's',
  body: [client.uniqueName],
  returns: 'u',
});
console.log(`daemon      ${client.uniqueName} is process ${pid}`);

// One description serves both sides.
const Greeter = defineInterface('com.example.Greeter', {
  methods: { Hello: { in: 's', out: 's' }, FirstLine: { in: 'h', out: 's' } },
  signals: { Greeted: { args: 's' } },
  properties: { Count: { type: 'u', access: 'read' } },
});

await using server = await connect(daemon.address);
const service = server.export('/com/example/Greeter', Greeter, {
  methods: {
    Hello(name) {
      service.emit('Greeted', name);
      service.set('Count', service.get('Count') + 1);
      return `Hello, ${name}`;
    },
    FirstLine(descriptor) {
      using file = descriptor;
      return readFileSync(file.fd, 'utf8').split('\n')[0] ?? '';
    },
  },
  properties: { Count: 0 },
});
await server.requestName('com.example.Greeter');

const greeter = client.proxy(Greeter, 'com.example.Greeter', '/com/example/Greeter');
await greeter.on('Greeted', (name) => console.log(`signal      Greeted("${name}")`));
using _live = await greeter.watch(({ Count }) => console.log(`property    Count is now ${Count}`));
console.log(`call        Hello("world") gave "${await greeter.methods.Hello('world')}"`);

await using licence = await open(new URL('../LICENSE', import.meta.url));
console.log(`descriptor  the service read "${await greeter.methods.FirstLine(licence)}" from it`);
