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
const less = (factor) => ({ against: PEERS, most: 1 / factor, text: `${factor}× less` });
const noMore = { against: PEERS, most: 1, text: 'no more' };
const lowest = { ...noMore, text: 'the lowest' };
const nearC = { against: [C], most: 1.1, text: 'within 1.1× of C' };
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

/** Rows that compare the libraries. The proxy rows compare with the peers' same fastest calls. */
export const COMPARISONS = [
  cpu('call', 'Calls, one at a time', less(1.4), ['call', 2000, 1]),
  cpu('proxy', 'Proxy calls, one at a time', less(1.4), ['call', 2000, 1], {
    [OURS]: ['proxy', 2000, 1],
  }),
  cpu('call-100', 'Calls, 100 in flight', less(1.15), ['call', 6000, 100]),
  cpu('proxy-100', 'Proxy calls, 100 in flight', less(1.15), ['call', 6000, 100], {
    [OURS]: ['proxy', 6000, 100],
  }),
  cpu('serve', 'Serving calls, one at a time', noMore, ['serve', 2000, 1]),
  cpu('serve-100', 'Serving calls, 100 in flight', noMore, ['serve', 6000, 100]),
  cpu('tree-receive', 'Receiving a tree of 200 objects', less(1.1), ['receiveTree', 40, 200]),
  cpu('tree-send', 'Sending a tree of 200 objects', less(1.5), ['sendTree', 20, 200]),
  cpu('signal-receive', 'Receiving signals', noMore, ['receiveSignals', 6000, 1]),
  cpu('live-view', 'A change in a live view of 200 objects', noMore, ['liveView', 6000, 200], {
    [C]: null,
  }),
  cpu('signal-emit', 'Emitting signals', nearC, ['emitSignals', 5000, 100]),
  cpu('bytes-receive', 'Receiving 1 MiB of bytes', nearC, ['receiveBytes', 20, MIB]),
  cpu('bytes-send', 'Sending 1 MiB of bytes', noMore, ['sendBytes', 20, MIB], {
    // These two encode byte by byte, and would take minutes.
    homebridge: ['sendBytes', 1, MIB],
    'dbus-next': ['sendBytes', 1, MIB],
  }),
  once('start', 'Load, connect and first call', less(2), 'start', { unit: 'ms', per: 1000 }),
  once('memory-idle', 'Resident memory, idle', lowest, 'start', RESIDENT),
  once('memory-after', 'Resident memory, after the workloads', lowest, 'memory', RESIDENT),
  {
    ...cpu('bun', 'Calls, one at a time, on Bun', { against: PEERS }, ['call', 2000, 1], {
      [C]: null,
      homebridge: null,
      'dbus-next': null,
    }),
    runtime: 'bun',
  },
];

/** Ten times fewer messages of ten times the size. Figures are divided by the items in one. */
const bySize = (id, title, workload, count, size, per) => ({
  id,
  title,
  small: { job: [workload, count * 10, size], per },
  large: { job: [workload, count, size * 10], per: per * 10 },
});

const byNumber = (id, title, workload, small, large = small * 10, count = large) => ({
  id,
  title,
  small: { job: [workload, count, small], per: 1 },
  large: { job: [workload, count, large], per: 1 },
});

/** Rows that compare this package with itself at a larger size. */
export const GROWTH = [
  bySize('grow-tree-receive', 'Receiving 200 to 2,000 objects', 'receiveTree', 6, 200, 200),
  bySize('grow-tree-send', 'Sending 200 to 2,000 objects', 'sendTree', 4, 200, 200),
  bySize('grow-bytes-receive', 'Receiving 1 to 10 MiB, per KiB', 'receiveBytes', 3, MIB, 1024),
  bySize('grow-bytes-send', 'Sending 1 to 10 MiB, per KiB', 'sendBytes', 3, MIB, 1024),
  byNumber('grow-calls', '5,000 to 50,000 calls in flight', 'callsAtOnce', 5000),
  byNumber('grow-subscriptions', '1,000 to 10,000 subscriptions', 'subscriptions', 1000),
  byNumber('grow-exports', '1,000 to 10,000 exported objects', 'exports', 1000),
  byNumber('grow-subtree', 'A call into a subtree of ten to a million', 'subtree', 10, 1e6, 10_000),
];

const limit = (id, title, job, field, unit, most) => ({
  id,
  title,
  job,
  field,
  unit,
  target: most ? { most, text: `under ${most}` } : {},
});
const FLOOD = ['flood', 100_000, 1500];
const VISITS = ['subtreeMemory', 50_000, 1e6];

/** Rows with a limit of their own. Those with one id come from one run. */
export const LIMITS = [
  limit('subtree-memory', 'Heap kept per visited object of a subtree', VISITS, 'bytes', 'B', 8),
  limit('flood', 'Event-loop delay in a signal flood, 99th percentile', FLOOD, 'p99', 'ms', 10),
  limit('flood', 'Event-loop delay in a signal flood, longest', FLOOD, 'max', 'ms'),
  limit('close', 'Closing with 50,000 calls in flight', ['close', 50_000, 1], 'time', 'ms', 500),
  limit('editor', 'Type-checking an edit in an editor', ['editor', 1, 1], 'cpu', 'ms', 250),
];
