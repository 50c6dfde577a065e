// What only this package does: many of one thing at once.
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { setFlagsFromString } = require('node:v8');
const { runInNewContext } = require('node:vm');
const { Clock } = require('./clock.cjs');
const { expect, repeat, request } = require('./drive.cjs');
const { TEXT, itemPath } = require('./names.cjs');
const { isChange } = require('./payloads.cjs');
const { burst, subscribeOnce } = require('./workloads.cjs');

const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Handles `count` items in all, `size` at a time, so that both sizes do the same amount of work. */
const inWaves = (wave) => (client, count, size) =>
  new Clock().measure(count, async () => {
    for (let done = 0; done < count; done += size) await wave(client, size);
  });

const callItems = (client, count, items) =>
  request(client, 'CallItems', 'uu', [count, items], count);

function heapKept() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed;
}

/** Announces `size` objects in one tick. The service checks each, and confirms the last. */
async function announce(client, subtree, size) {
  for (let index = 0; index < size; index++) subtree.added(itemPath(index));
  await request(client, 'AwaitItems', 'u', [size], size);
}

/** Gives `work` a subtree whose getter waits for a turn of the loop, and then calls `onRead`. */
async function withSubtree(client, work, onRead) {
  const subtree = await client.exportManagedSubtree(async ({ index }) => {
    await nextTurn();
    onRead?.(index);
    return index;
  });
  await work(subtree);
  subtree.close();
  await request(client, 'Tally', '', [], 0);
}

/** How often the heap is looked at while getters run. */
const HEAP_SAMPLES = 4;

const workloads = {
  callsAtOnce: inWaves((client, size) => {
    const check = (text) => expect(text === TEXT, 'the text back');
    return repeat(client.method('Echo', 's', 's'), [TEXT], size, size, check);
  }),

  subscriptions: inWaves(async (client, size) => {
    let heard = 0;
    const subscribe = (i) =>
      client.subscribe(itemPath(i), (body) => {
        expect(i === 10 * heard++ && isChange(body, i, client.valueOf), "the item's own signal");
      });
    const subscriptions = await Promise.all(times(size, subscribe));
    await request(client, 'SignalItems', 'u', [size], size);
    expect(heard === size / 10, 'a signal for every tenth subscription');
    await Promise.all(subscriptions.map((subscription) => subscription.close()));
    await request(client, 'Tally', '', [], 0);
  }),

  exports: inWaves(async (client, size) => {
    const services = times(size, (i) => client.exportEcho(itemPath(i)));
    await callItems(client, size, size);
    for (const service of services) service.close();
  }),

  subtree: (client, count, objects) =>
    new Clock().measure(count, async () => {
      const subtree = client.exportEchoSubtree(objects);
      await callItems(client, count, objects);
      subtree.close();
    }),

  /** Each call visits another object, so whatever is kept for one shows. */
  async subtreeMemory(client, count, objects) {
    const before = heapKept();
    const subtree = client.exportEchoSubtree(objects);
    await callItems(client, count, objects);
    const bytes = Math.max(0, heapKept() - before) / count;
    subtree.close();
    return { bytes };
  },

  async announce(client, count, size) {
    let cpu = 0;
    let wall = 0;
    for (let done = 0; done < count; done += size) {
      await withSubtree(client, async (subtree) => {
        const wave = await new Clock().measure(count, () => announce(client, subtree, size));
        cpu += wave.cpu;
        wall += wave.wall;
      });
    }
    return { cpu, wall };
  },

  /** The most that survives a collection, from the last `added` until the service has them all. */
  async announceHeap(client, _count, size) {
    const kept = [];
    const sample = () => kept.push(heapKept());
    async function work(subtree) {
      sample();
      const announced = announce(client, subtree, size);
      sample();
      await announced;
      sample();
    }
    await withSubtree(client, work, (index) => {
      if ((index + 1) % (size / HEAP_SAMPLES) === 0) sample();
    });
    return { bytes: (Math.max(...kept) - kept[0]) / size };
  },

  editor: async () => (await import('../editor.mjs')).measureEditor(),

  async flood(client, count, headStart) {
    await subscribeOnce(client);
    const delays = monitorEventLoopDelay({ resolution: 1 });
    // The daemon is slower than a listener. While this thread sleeps it builds up a backlog, which
    // then arrives as fast as it can be read.
    await burst(client, count, async () => {
      await client.flush();
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, headStart);
      delays.enable();
    });
    // A delay is recorded when the histogram's timer next runs.
    await new Promise((resolve) => setTimeout(resolve, 2));
    delays.disable();
    expect(delays.count > 0, 'the event loop to turn during the flood');
    return { p99: delays.percentile(99) / 1e6 };
  },
};

module.exports = { workloads };
