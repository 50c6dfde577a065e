// Has another process kill or freeze the daemon at random moments under load. Each loss must be
// noticed in silence, every call must end once, and `reconnect` must bring everything back. The
// program must then exit without closing its buses.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { connect, Message, Variant } from 'libdbus';
import { startBus } from 'libdbus/testing';
import {
  countDescriptors,
  devNull,
  Endurance,
  NAME,
  PATH,
  PATIENCE,
  seeded,
  serve,
  silently,
  until,
} from './rig.mjs';

const { values: flags } = parseArgs({
  options: { kills: { type: 'string', default: '300' }, seed: { type: 'string', default: '1' } },
});
const random = seeded(Number(flags.seed));
const tally = { kills: 0, freezes: 0, started: 0, succeeded: 0, failed: 0, slowestNotice: 0 };

// A timer of this process could only strike between two batches of messages.
const striker = spawn('sh', ['-c', 'while read -r line; do eval "$line"; echo; done'], {
  stdio: ['pipe', 'pipe', 'inherit'],
});

let daemon = await startBus();
const reconnect = { minDelay: 2, maxDelay: 8 };
const server = await connect(daemon.address, { reconnect });
const client = await connect(daemon.address, { reconnect, maxPendingCalls: 8 });
const events = [server, client].map((bus) => {
  const seen = { disconnect: 0, reconnect: 0 };
  for (const event of Object.keys(seen)) bus.on(event, () => seen[event]++);
  bus.on('close', () => assert.fail('a bus closed'));
  return seen;
});

const served = new Set();
const service = serve(server, PATH, (id) => {
  assert.ok(!served.has(id), 'a call was replayed');
  served.add(id);
});
const proxy = client.proxy(Endurance, NAME, PATH);
let heard = 0;
let owner;
const manager = server.exportObjectManager('/');
const name = await server.requestName(NAME);
const signals = await proxy.on('Bumped', (count) => (heard = count));
const TICK = { path: PATH, interface: NAME, member: 'Tick' };
const ticks = await client.subscribe(TICK, () => {});
const watcher = await client.watchName(NAME, (each) => (owner = each));
const properties = await proxy.watch();
const objects = await client.watchObjects(NAME, '/');
const descriptor = devNull();
const descriptorsAtStart = countDescriptors();

let ids = 0;
const bytes = Buffer.alloc(300_000, 7);
const echo = async (via, id) => assert.equal(await via.methods.EchoLater(id), id);
const isError = (error, kind) => error.errorName === `org.freedesktop.DBus.Error.${kind}`;

// Their timers wake the connection, so only some rounds have them.
const impatientOperations = [
  (id) =>
    echo(proxy.with({ timeout: 5 }), id).catch((error) => {
      if (!isError(error, 'NoReply')) throw error;
    }),
  (id) =>
    echo(proxy.with({ signal: AbortSignal.timeout(random(4)) }), id).catch((error) => {
      if (error.name !== 'TimeoutError') throw error;
    }),
];
const patientOperations = [
  (id) => echo(proxy, id),
  async () => assert.ok(bytes.equals((await proxy.methods.Echo(new Variant('ay', bytes))).value)),
  () => proxy.methods.Take(descriptor),
  () => proxy.methods.Bump(),
  async (id) => (await client.subscribe({ sender: `com.example.N${id}` }, () => {})).close(),
  async () => (await proxy.watch()).close(),
  () => server.flush(),
  async (id) => {
    const call = Message.methodCall(NAME, PATH, NAME, 'EchoLater').append('u', id);
    const pending = client.connection.sendWithReply(call);
    let notified = 0;
    pending.setNotify(() => notified++);
    try {
      assert.deepEqual((await pending).read('u'), [id]);
    } finally {
      await nextTurn();
      assert.equal(notified, 1);
    }
  },
];

const allOperations = [...patientOperations, ...impatientOperations];
// Replies and signals take turns in each batch, and each reply is followed by a write.
const smallOperations = [
  () => {
    const reply = client.daemon.methods.GetId();
    client.emitSignal(TICK);
    return reply;
  },
];

/** Keeps 16 operations under way while `goesOn`. After a failure, a worker goes on if `onError` says so. */
function load(operations, goesOn, onError) {
  const work = async () => {
    while (goesOn()) {
      tally.started++;
      try {
        await operations[random(operations.length)](++ids);
        tally.succeeded++;
      } catch (error) {
        tally.failed++;
        if (!(await onError(error))) return;
      }
    }
  };
  return Promise.all(Array.from({ length: 16 }, work));
}

const both = (event) => Promise.all([server, client].map((bus) => once(bus, event)));
const describe = () => JSON.stringify({ ...tally, events });

async function strike() {
  const pause = () => `sleep ${random(12) / 1000}`;
  const send = (signal) => `${pause()}; kill -${signal} ${daemon.pid}`;
  const signals = [['KILL'], ['KILL'], ['STOP', 'KILL'], ['STOP', 'CONT', 'KILL']][random(4)];
  striker.stdin.write(`${signals.map(send).join('; ')}\n`);
  await once(striker.stdout, 'data');
  tally.kills++;
  if (signals.length > 1) tally.freezes++;
}

/** Nothing is sent after a failure, and no daemon is there to connect to. */
async function loseTheBus() {
  const operations = [smallOperations, patientOperations, allOperations][random(3)];
  const { disconnect } = events[1];
  const stopAtTheLoss = (error) => {
    if (!isError(error, 'Disconnected')) throw error;
    return false;
  };
  const noticed = Promise.all([
    both('disconnect'),
    load(operations, () => events[1].disconnect === disconnect, stopAtTheLoss),
  ]);
  await strike();
  const struck = performance.now();
  await silently(noticed, describe);
  tally.slowestNotice = Math.max(tally.slowestNotice, Math.ceil(performance.now() - struck));
}

/** In some rounds, calls are made all along. The client may then be back before the server. */
async function getItBack() {
  let isBusy = random(4) === 0;
  const tryAgain = async (error) => {
    if (!isError(error, 'Disconnected') && !isError(error, 'ServiceUnknown')) throw error;
    await sleep(random(8));
    return true;
  };
  const back = both('reconnect').then(() => (isBusy = false));
  const done = Promise.all([back, load(allOperations, () => isBusy, tryAgain)]);
  daemon = await startBus({ address: daemon.address });
  await silently(done, describe);
}

async function checkEverythingIsBack() {
  const count = await proxy.methods.Bump();
  assert.deepEqual(events, Array(2).fill({ disconnect: tally.kills, reconnect: tally.kills }));
  assert.equal(name.isOwner, true);
  assert.equal(owner, server.uniqueName);
  assert.equal(heard, count);
  await until(() => properties.values.Count === count, PATIENCE);
  await until(() => objects.get(PATH, Endurance)?.Count === count, PATIENCE);
}

while (tally.kills < Number(flags.kills)) {
  await loseTheBus();
  await getItBack();
  await silently(checkEverythingIsBack(), describe);
}

await until(() => countDescriptors() <= descriptorsAtStart, PATIENCE);
striker.stdin.end();
for (const each of [signals, ticks, watcher, properties, objects, service, manager, name])
  each.close();
for (const bus of [server, client]) bus.removeAllListeners('close');
console.log(JSON.stringify(tally));
