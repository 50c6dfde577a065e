// Kills or freezes the daemon at random moments under load, and checks that every call ends once
// and that `reconnect` brings everything back. It must then exit without closing its buses.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { connect, DBusError, Message, Variant } from 'libdbus';
import { startBus } from 'libdbus/testing';
import { countDescriptors, devNull, Endurance, NAME, PATH, seeded, serve, until } from './rig.mjs';

const { values: flags } = parseArgs({
  options: { rounds: { type: 'string', default: '200' }, seed: { type: 'string', default: '1' } },
});
const random = seeded(Number(flags.seed));
const tally = { kills: 0, freezes: 0, started: 0, succeeded: 0, failed: 0 };
const EXPECTED = /\.(Disconnected|NoReply|ServiceUnknown|Timeout|LimitsExceeded)$/;

let daemon = await startBus();
const reconnect = { minDelay: 2, maxDelay: 20 };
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
const watcher = await client.watchName(NAME, (each) => (owner = each));
const properties = await proxy.watch();
const objects = await client.watchObjects(NAME, '/');
const descriptor = devNull();
const descriptorsAtStart = countDescriptors();

let ids = 0;
const bytes = Buffer.alloc(300_000, 7);
const operations = [
  async (id) => assert.equal(await proxy.methods.EchoLater(id), id),
  async (id) => assert.equal(await proxy.with({ timeout: 5 }).methods.EchoLater(id), id),
  async (id) => {
    const signal = AbortSignal.timeout(random(4));
    assert.equal(await proxy.with({ signal }).methods.EchoLater(id), id);
  },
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
      await sleep(1);
      assert.equal(notified, 1);
    }
  },
];

async function load(state) {
  while (state.running) {
    tally.started++;
    try {
      await operations[random(operations.length)](++ids);
      tally.succeeded++;
    } catch (error) {
      const expected = error instanceof DBusError && EXPECTED.test(error.errorName);
      if (!expected && error.name !== 'TimeoutError') throw error;
      tally.failed++;
    }
    await sleep(random(2));
  }
}

async function breakDaemon() {
  const kind = random(3);
  if (kind > 0) {
    tally.freezes++;
    process.kill(daemon.pid, 'SIGSTOP');
    await sleep(random(40));
  }
  if (kind === 2) return void process.kill(daemon.pid, 'SIGCONT');
  tally.kills++;
  process.kill(daemon.pid, 'SIGKILL');
  await sleep(random(20));
  daemon = await startBus({ address: daemon.address });
}

async function checkEverythingIsBack() {
  const count = await proxy.methods.Bump();
  assert.deepEqual(events, Array(2).fill({ disconnect: tally.kills, reconnect: tally.kills }));
  assert.equal(name.isOwner, true);
  assert.equal(owner, server.uniqueName);
  assert.equal(heard, count);
  await until(() => properties.values.Count === count);
  await until(() => objects.get(PATH, Endurance)?.Count === count);
}

for (let round = 0; round < Number(flags.rounds); round++) {
  const state = { running: true };
  const workers = Promise.all(Array.from({ length: 16 }, () => load(state)));
  await sleep(random(40));
  await breakDaemon();
  await until(() => events.every((seen) => seen.reconnect === tally.kills));
  state.running = false;
  await until(() => tally.succeeded + tally.failed === tally.started);
  await workers;
  await checkEverythingIsBack();
}

await until(() => (globalThis.gc(), countDescriptors() <= descriptorsAtStart));
for (const each of [signals, watcher, properties, objects, service, manager, name]) each.close();
for (const bus of [server, client]) bus.removeAllListeners('close');
console.log(JSON.stringify(tally));
