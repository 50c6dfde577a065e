// What is measured, and the target of each row. A job is [workload, operations, size].
const MIB = 2 ** 20;

export const OURS = 'libdbus';
export const C = 'c';
/** Another build of this package. */
export const OTHER = 'other';
export const PEERS = ['dbus-native', 'homebridge', 'dbus-next'];
/** In the order in which they run, which puts ours between its two closest rivals. */
export const LIBRARIES = ['homebridge', 'dbus-native', OURS, C, 'dbus-next'];

/** A target is the highest ratio of our figure to that of the best of `against`. */
const ofPeers = (most) => ({ against: PEERS, most, text: `${most}× the best peer` });
const ofC = (most) => ({ against: [C], most, text: `${most}× C` });
const NO_LONGER = { against: PEERS, most: 1, atWorst: 1.1, text: 'no more; 1.1× at worst' };
/** Such a row is judged only by `--against`, which gives every row the target `NO_SLOWER`. */
const AS_BEFORE = { against: PEERS };
export const NO_SLOWER = { against: [OTHER], most: 1.05, text: 'at most 5% more' };
export const LINEAR = { most: 1.5, text: 'at most 1.5×' };

/** `exceptions` has another job for a library, or `null` for none. Figures are divided by `per`. */
const cpu = (id, title, target, job, exceptions = {}) => ({
  id,
  title,
  target,
  field: 'cpu',
  unit: 'µs',
  per: 1,
  runtime: 'node',
  jobOf(library) {
    const exception = exceptions[library === OTHER ? OURS : library];
    return exception === undefined ? job : exception;
  },
});

const once = (id, title, target, workload, measure) => ({
  ...cpu(id, title, target, [workload, 1, 1], { [C]: null }),
  ...measure,
});
const RESIDENT = { field: 'rss', unit: 'MiB' };

/** Rows that compare the libraries in an idle process. Our proxy meets the peers' fastest calls. */
export const IDLE = [
  cpu('call', 'Calls, one at a time', AS_BEFORE, ['call', 1000, 1]),
  cpu('proxy', 'Proxy calls, one at a time', AS_BEFORE, ['call', 1000, 1], {
    [OURS]: ['proxy', 1000, 1],
  }),
  cpu('call-100', 'Calls, 100 in flight', AS_BEFORE, ['call', 6000, 100]),
  cpu('serve', 'Serving, one at a time', AS_BEFORE, ['serve', 1000, 1]),
  cpu('serve-100', 'Serving, 100 in flight', ofC(1.2), ['serve', 6000, 100]),
  cpu('tree-receive', 'Receiving a tree', AS_BEFORE, ['receiveTree', 40, 200], {
    'dbus-next': ['receiveTree', 10, 200],
  }),
  cpu('tree-send', 'Sending a tree', AS_BEFORE, ['sendTree', 20, 200], {
    homebridge: ['sendTree', 4, 200],
    'dbus-next': ['sendTree', 4, 200],
  }),
  cpu('signal-receive', 'Receiving signals', ofC(1.1), ['receiveSignals', 6000, 1]),
  cpu('live-view', 'Updating a live view', AS_BEFORE, ['liveView', 6000, 200], { [C]: null }),
  cpu('signal-emit', 'Emitting signals', AS_BEFORE, ['emitSignals', 5000, 100], {
    homebridge: ['emitSignals', 1000, 100],
    'dbus-next': ['emitSignals', 1000, 100],
  }),
  cpu('bytes-receive', 'Receiving 1 MiB', ofC(1.2), ['receiveBytes', 20, MIB]),
  cpu('bytes-send', 'Sending 1 MiB', AS_BEFORE, ['sendBytes', 20, MIB], {
    // These two encode byte by byte, and would take minutes.
    homebridge: ['sendBytes', 1, MIB],
    'dbus-next': ['sendBytes', 1, MIB],
  }),
  once('start', 'Start-up', ofPeers(0.6), 'start', { unit: 'ms', per: 1000 }),
  once('memory-idle', 'Memory after start-up', AS_BEFORE, 'start', RESIDENT),
  once('memory-after', 'Memory after the workloads', AS_BEFORE, 'memory', RESIDENT),
];

export const RUNTIME_NAMES = { node: 'Node', bun: 'Bun', deno: 'Deno' };

/** A row for each runtime. Its figure is the wall time of the whole job. */
const busy = (family, workTitle, job, exceptions) =>
  Object.entries(RUNTIME_NAMES).map(([runtime, name]) => ({
    ...cpu(`${family}-${runtime}`, `${workTitle}, busy ${name}`, NO_LONGER, job, {
      [C]: null,
      ...exceptions,
    }),
    family,
    workTitle,
    runtime,
    isBusy: true,
    field: 'elapsed',
    unit: 'ms',
  }));

/** Rows that compare the libraries in a process that has other work in each turn of its loop. */
export const BUSY = [
  busy('busy-call', '20 calls, one at a time', ['busyCalls', 20, 1]),
  busy('busy-call-100', '1,000 calls, 100 in flight', ['busyCalls', 1000, 100]),
  busy('busy-listener', '5,000 signals to a listener', ['busyListener', 5000, 1]),
  busy('busy-iterator', '500 signals through `for await`', ['busyIterator', 500, 1]),
  busy('busy-alternate', '250 calls alternating with signals', ['busyAlternation', 250, 1]),
  busy('busy-emit', 'Emitting 8,000 signals with a backlog', ['busyBacklog', 8000, 1], {
    // They emit with four times the CPU time of dbus-native, and on Deno each would take seconds.
    homebridge: null,
    'dbus-next': null,
  }),
].flat();

export const COMPARISONS = [...IDLE, ...BUSY];

const CPU_PER_ITEM = { field: 'cpu', unit: 'µs' };

/** Ten times fewer messages of ten times the size. Figures are divided by the items in one. */
const bySize = (id, title, workload, count, size, per) => ({
  id,
  title,
  ...CPU_PER_ITEM,
  small: { job: [workload, count * 10, size], per },
  large: { job: [workload, count, size * 10], per: per * 10 },
});

const byNumber = (id, title, workload, small, large = small * 10, count = large) => ({
  id,
  title,
  ...CPU_PER_ITEM,
  small: { job: [workload, count, small], per: 1 },
  large: { job: [workload, count, large], per: 1 },
});

/** Rows that compare this package with itself at a larger size. */
export const GROWTH = [
  bySize('grow-tree-receive', 'Receiving 200 to 2,000 objects', 'receiveTree', 6, 200, 200),
  byNumber('grow-calls', '5,000 to 50,000 calls in flight', 'callsAtOnce', 5000),
  byNumber('grow-subscriptions', '1,000 to 10,000 subscriptions', 'subscriptions', 1000),
  byNumber('grow-exports', '1,000 to 10,000 exported objects', 'exports', 1000),
  byNumber('grow-subtree', 'A call into a subtree of ten to a million', 'subtree', 10, 1e6, 10_000),
  byNumber('grow-announce', 'Announcing 2,000 to 20,000 objects', 'announce', 2000),
  {
    ...byNumber('grow-announce-heap', 'Heap while announcing them', 'announceHeap', 2000),
    field: 'bytes',
    unit: 'B',
  },
];

const limit = (id, title, job, field, unit, most) => ({
  id,
  title,
  job,
  field,
  unit,
  target: { most, text: `at most ${most}` },
});
const FLOOD = ['flood', 100_000, 1500];
const VISITS = ['subtreeMemory', 50_000, 1e6];

/** Rows with a limit of their own. */
export const LIMITS = [
  limit('subtree-memory', 'Heap kept per visited object of a subtree', VISITS, 'bytes', 'B', 8),
  limit('flood', 'Event-loop delay in a signal flood, 99th percentile', FLOOD, 'p99', 'ms', 6),
  limit('editor', 'Type-checking an edit in an editor', ['editor', 1, 1], 'cpu', 'ms', 250),
];
