// Sends millions of mixed messages and makes thousands of connections, subscriptions and exports.
// Fails unless memory stays within 10% of its warmed-up level, and descriptors and rules return.
// What a closed connection held must be free at once, without the collector's help.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, Message, Variant } from 'libdbus';
import { startBus } from 'libdbus/testing';
import { forgetCollected, withoutCollector } from './census.mjs';
import { countDescriptors, devNull, Endurance, NAME, PATH, serve, until } from './rig.mjs';
import { startHost } from './visitors.mjs';

const WARM_UP = { messages: 400_000, cycles: 2_000 };
const SOAK = { messages: 2_000_000, cycles: 10_000 };
const SLICES = 10;
const IN_FLIGHT = 32;

const daemon = await startBus();
const server = await connect(daemon.address);
const client = await connect(daemon.address);
serve(server);
server.exportObjectManager('/');
await server.requestName(NAME);
const proxy = client.proxy(Endurance, NAME, PATH);
await proxy.on('Bumped', () => {});
const properties = await proxy.watch();
const objects = await client.watchObjects(NAME, '/');
const host = await startHost();
const descriptor = devNull();
const bytes = Buffer.alloc(20_000, 7);

const echo = async (variant) => assert.deepEqual(await proxy.methods.Echo(variant), variant);
// Each with the number of messages that it makes.
const operations = [
  [2, (id) => echo(new Variant('s', `text ${id}`))],
  [2, (id) => echo(new Variant('a{sv}', { [`key${id}`]: new Variant('t', BigInt(id)) }))],
  [2, (id) => echo(new Variant('ay', bytes.subarray(0, id % bytes.length)))],
  [2, async (id) => assert.equal(await proxy.methods.EchoLater(id), id)],
  [2, () => assert.rejects(proxy.methods.Fail(), { message: 'as asked' })],
  [2, () => proxy.methods.Take(descriptor)],
  [2, () => proxy.getAll()],
  [4, () => proxy.methods.Bump()],
  [
    2,
    async (id) => {
      // Left to the collector on purpose.
      const call = Message.methodCall(NAME, PATH, NAME, 'EchoLater').append('u', id);
      assert.deepEqual((await client.connection.sendWithReply(call)).read('u'), [id]);
    },
  ],
];

let ids = 0;
async function exchange(messages) {
  const work = async () => {
    while (messages > 0) {
      const [count, operation] = operations[++ids % operations.length];
      messages -= count;
      await operation(ids);
    }
  };
  await Promise.all(Array.from({ length: IN_FLIGHT }, work));
}

async function cycle() {
  const id = ++ids;
  const visitor = await connect(daemon.address);
  await visitor.proxy(Endurance, NAME, PATH).methods.EchoLater(id);
  await visitor.close();
  await host.visit(id);
  (await client.subscribe({ sender: `com.example.N${id}`, args: [`${id}`] }, () => {})).close();
  const path = `/passing/o${id}`;
  const service = serve(server, path);
  await client.proxy(Endurance, NAME, path).methods.Bump();
  service.close();
}

async function work({ messages, cycles }, slices) {
  for (let slice = 0; slice < slices; slice++) {
    await exchange(messages / slices);
    await withoutCollector(async () => {
      for (let done = 0; done < cycles / slices; done++) await cycle();
    });
  }
}

async function measure() {
  const count = await proxy.methods.Bump();
  await until(() => properties.values.Count === count && Object.keys(objects.objects).length === 1);
  // Finalizers run a turn of the loop after the collection that frees their objects.
  for (let pass = 0; pass < 5; pass++) {
    forgetCollected();
    await sleep(20);
    globalThis.gc();
  }
  const stats = await client.call({
    destination: 'org.freedesktop.DBus',
    path: '/org/freedesktop/DBus',
    interface: 'org.freedesktop.DBus.Debug.Stats',
    member: 'GetStats',
  });
  const { rss, heapUsed } = process.memoryUsage();
  return { rss, heapUsed, descriptors: countDescriptors(), rules: stats.MatchRules.value };
}

const started = Date.now();
await work(WARM_UP, 2);
const before = await measure();
await work(SOAK, SLICES);
const after = await measure();
console.table({ 'warmed up': before, 'after the soak': after });
console.log(`${JSON.stringify(SOAK)} in ${Math.round((Date.now() - started) / 1000)} s`);

assert.ok(after.rss <= before.rss * 1.1, 'resident memory grew by more than 10%');
assert.ok(after.heapUsed <= before.heapUsed * 1.1, 'the heap grew by more than 10%');
assert.equal(after.descriptors, before.descriptors);
assert.equal(after.rules, before.rules);
await Promise.all([client.close(), server.close(), host.close()]);
await daemon.stop();
