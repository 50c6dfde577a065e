const { readdirSync } = require('node:fs');
const { connect, defineInterface } = require('libdbus');

const ROUNDS = 6;
const NAME = 'com.example.Tour';
const SIGNAL = { path: '/', interface: NAME, member: 'Tick' };

const Tour = defineInterface(NAME, {
  methods: {
    Echo: { in: 'v', out: 'v' },
    Pass: { in: 'h', out: 'h' },
    Stall: {},
    Fail: {},
  },
  signals: { Tick: {} },
  properties: { Level: { type: 'u', access: 'readwrite' } },
});

const serve = (bus) =>
  bus.export('/', Tour, {
    methods: {
      Echo: (value) => value,
      Pass: (fd) => fd,
      Stall: () => new Promise(() => {}),
      Fail() {
        throw new Error('planned');
      },
    },
    properties: { Level: 0 },
  });

/** Calls `use` with a proxy of a service on a second connection. Neither outlasts it. */
async function withService(use, address = 'session') {
  const [server, client] = await Promise.all([connect(address), connect(address)]);
  const service = serve(server);
  await server.requestName(NAME);
  await use({ server, client, service, tour: client.proxy(Tour, NAME, '/') });
  await Promise.all([server.close(), client.close()]);
}

const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const standard = (name) => ({ errorName: `org.freedesktop.DBus.Error.${name}` });

async function until(condition) {
  while (!(await condition())) await pause(5);
}

/** Fails, by never ending, if each round leaves a descriptor. A runtime may open a few of its own. */
async function leavesNoDescriptors(round) {
  const count = () => readdirSync('/proc/self/fd').length;
  await round();
  const before = count();
  for (let done = 0; done < ROUNDS; done++) await round();
  await until(() => count() < before + ROUNDS);
}

function deferred() {
  let resolve;
  const promise = new Promise((settle) => (resolve = settle));
  return { promise, resolve };
}

module.exports = {
  ...{ NAME, SIGNAL, Tour, serve, withService },
  ...{ block, deferred, leavesNoDescriptors, pause, standard, until },
};
