// The service that unruly peers go at: `service.cjs bus|listen ADDRESS`.
const { openSync } = require('node:fs');
const { connect, defineInterface, listen } = require('libdbus');

const Target = defineInterface('com.example.Target', {
  methods: {
    Echo: { in: 'v', out: 'v' },
    Ignore: { in: 'v' },
    Hold: { in: 'v' },
    Release: { out: 'u' },
    Bytes: { in: 'u', out: 'ay' },
    Descriptor: { out: 'h' },
    Ask: { in: 's', out: 's' },
    Heard: { out: 'as' },
    Who: { out: 's' },
  },
});
const names = Array.from({ length: 20 }, (_, index) => `P${index}`);
const Guarded = defineInterface('com.example.Guarded', {
  properties: Object.fromEntries(names.map((name) => [name, { type: 'u' }])),
});

const descriptor = openSync('/dev/null');
const heard = [];
const held = [];
const hold = (value) => new Promise((resolve) => held.push(() => resolve(value)));

function serve(bus) {
  void bus.subscribe({ member: 'Unread' }, () => {});
  bus.on('handlerError', (error) => console.log('handlerError', error.errorName ?? error));
  bus.export('/', Target, {
    methods: {
      Echo: (value) => value,
      Ignore() {},
      Hold: hold,
      Release: () => held.splice(0).map((release) => release()).length,
      Bytes: (size) => Buffer.alloc(size),
      Descriptor: () => descriptor,
      Ask: (name) => bus.call({ destination: name, path: '/', member: 'Question', returns: 's' }),
      Heard: () => heard,
      Who: async (call) => `${call.sender} ${(await call.credentials()).pid}`,
    },
  });
  bus.exportObjectManager('/guarded');
  for (let index = 0; index < 10; index++) {
    bus.export(`/guarded/${index}`, Guarded, {
      properties: Object.fromEntries(names.map((name) => [name, 0])),
      authorize: () => hold(false),
    });
  }
}

async function main([mode, address]) {
  if (mode === 'listen') return await listen(address, serve);
  const bus = await connect(address);
  serve(bus);
  const sender = 'com.example.Trusted';
  await bus.subscribe({ sender, member: 'News' }, ({ body }) => heard.push(`news ${body[0]}`));
  await bus.watchName(sender, (owner) => heard.push(`owner ${owner}`));
  bus.on('nameLost', (name) => heard.push(`lost ${name}`));
  await bus.requestName('com.example.Target');
}

void main(process.argv.slice(2)).then(() => console.log('ready'));
