// What is measured, and the target of each row. A job is [workload, operations, size].
const MIB = 2 ** 20;

export const OURS = 'libdbus';
export const C = 'c';
export const PEERS = ['dbus-native', 'homebridge', 'dbus-next'];
export const LIBRARIES = [OURS, ...PEERS, C];

/** Our figure must be `factor` times less than the best peer's. */
const less = (factor) => ({
  against: PEERS,
  isMet: (ratio) => ratio <= 1 / factor,
  text: factor === 1 ? 'no more' : `${factor}× less`,
});
const lowest = { against: PEERS, isMet: (ratio) => ratio < 1, text: 'the lowest' };
const nearC = { against: [C], isMet: (ratio) => ratio <= 1.15, text: 'within 1.15× of C' };

const cpu = (id, title, target, job, exceptions = {}) => ({
  id,
  title,
  target,
  field: 'cpu',
  unit: 'µs',
  jobOf: (library) => exceptions[library] ?? job,
});

const nodeOnly = (id, title, target, workload, field, unit) => ({
  id,
  title,
  target,
  field,
  unit,
  jobOf: (library) => (library === C ? undefined : [workload, 1, 1]),
});

/** Rows that compare the libraries. The proxy rows compare with the peers' same fastest calls. */
export const COMPARISONS = [
  cpu('call', 'Calls, one at a time', less(1.5), ['call', 4000, 1]),
  cpu('proxy', 'Proxy calls, one at a time', less(1.5), ['call', 4000, 1], {
    [OURS]: ['proxy', 4000, 1],
  }),
  cpu('call-100', 'Calls, 100 in flight', less(1.3), ['call', 10_000, 100]),
  cpu('proxy-100', 'Proxy calls, 100 in flight', less(1.3), ['call', 10_000, 100], {
    [OURS]: ['proxy', 10_000, 100],
  }),
  cpu('serve', 'Serving calls, one at a time', less(1.3), ['serve', 4000, 1]),
  cpu('serve-100', 'Serving calls, 100 in flight', less(1.3), ['serve', 10_000, 100]),
  cpu('tree-receive', 'Receiving the 200-object tree', less(1.25), ['receiveTree', 80, 200]),
  cpu('tree-send', 'Sending the 200-object tree', less(1.25), ['sendTree', 40, 200]),
  cpu('signal-receive', 'Receiving PropertiesChanged', less(1), ['receiveSignals', 10_000, 1]),
  cpu('signal-emit', 'Emitting PropertiesChanged', less(1), ['emitSignals', 10_000, 100]),
  cpu('bytes-receive', 'Receiving 1 MiB of bytes', nearC, ['receiveBytes', 60, MIB]),
  cpu('bytes-send', 'Sending 1 MiB of bytes', nearC, ['sendBytes', 60, MIB], {
    // These two encode byte by byte, and would take minutes.
    homebridge: ['sendBytes', 1, MIB],
    'dbus-next': ['sendBytes', 1, MIB],
  }),
  nodeOnly('start', 'Load, connect and first call', less(2), 'start', 'time', 'ms'),
  nodeOnly('memory-idle', 'Resident memory, idle', lowest, 'start', 'rss', 'MiB'),
  nodeOnly('memory-after', 'Resident memory, after the workloads', lowest, 'memory', 'rss', 'MiB'),
];

export const MAX_GROWTH = 1.5;

/** Ten times fewer messages of ten times the size. Figures are divided by the items in one. */
const bySize = (id, title, workload, count, size, items) => ({
  id,
  title,
  small: { job: [workload, count * 10, size], items },
  large: { job: [workload, count, size * 10], items: items * 10 },
});

const byNumber = (id, title, workload, size) => ({
  id,
  title,
  small: { job: [workload, size * 10, size], items: 1 },
  large: { job: [workload, size * 10, size * 10], items: 1 },
});

/** Rows that compare this package with itself at ten times the size. */
export const GROWTH = [
  bySize(
    'grow-tree-receive',
    'Receiving 200 to 2,000 objects, per object',
    'receiveTree',
    8,
    200,
    200,
  ),
  bySize('grow-tree-send', 'Sending 200 to 2,000 objects, per object', 'sendTree', 5, 200, 200),
  bySize('grow-bytes-receive', 'Receiving 1 to 10 MiB, per KiB', 'receiveBytes', 5, MIB, 1024),
  bySize('grow-bytes-send', 'Sending 1 to 10 MiB, per KiB', 'sendBytes', 5, MIB, 1024),
  byNumber('grow-calls', '5,000 to 50,000 calls in flight', 'callsAtOnce', 5000),
  byNumber('grow-subscriptions', '1,000 to 10,000 subscriptions', 'subscriptions', 1000),
  byNumber('grow-exports', '1,000 to 10,000 exported objects', 'exports', 1000),
];

const FLOOD = ['flood', 100_000, 1500];

/** Rows with a limit in milliseconds. */
export const LIMITS = [
  {
    id: 'flood',
    title: 'Event-loop delay in a signal flood, 99th percentile',
    job: FLOOD,
    field: 'p99',
    limit: 10,
  },
  { id: 'flood', title: 'Event-loop delay in a signal flood, longest', job: FLOOD, field: 'max' },
  {
    id: 'close',
    title: 'Closing with 50,000 calls in flight',
    job: ['close', 50_000, 1],
    field: 'time',
    limit: 500,
  },
];
