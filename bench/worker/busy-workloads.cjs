// What every library does while the program has other work in each turn of its event loop.
const { EventEmitter, on } = require('node:events');
const { expect, repeat, request } = require('./drive.cjs');
const { TEXT } = require('./names.cjs');
const { isChange } = require('./payloads.cjs');
const { alternate, burst, subscribeOnce } = require('./workloads.cjs');

const OTHER_WORK_MS = 5;
const ITERATED_PATH = `/org/example/iterated/${process.pid}`;

/** Gives the milliseconds that `work` took, and how many turns of the loop had other work. */
async function whileBusy(work) {
  let turns = 0;
  let nextTurn;
  function otherWork() {
    const end = performance.now() + OTHER_WORK_MS;
    while (performance.now() < end);
    turns++;
    nextTurn = setImmediate(otherWork);
  }

  // Every library starts at the same point of a turn: just before the other work.
  const started = new Promise((resolve) => setImmediate(resolve));
  nextTurn = setImmediate(otherWork);
  await started;
  const turnsBefore = turns;
  const start = performance.now();
  await work();
  const elapsed = performance.now() - start;
  clearImmediate(nextTurn);
  expect(turns > turnsBefore, 'the other work to run');
  return { elapsed, turns: turns - turnsBefore };
}

let changes;

/** A library with listeners gets Node's own iterator over them, which gives lists of arguments. */
async function iterate(client) {
  if (client.iterate) {
    return { signals: await client.iterate(ITERATED_PATH), bodyOf: (signal) => signal.body };
  }
  if (!changes) {
    changes = new EventEmitter();
    await client.subscribe(ITERATED_PATH, (body) => changes.emit('change', body));
  }
  return { signals: on(changes, 'change'), bodyOf: (args) => args[0] };
}

/** Whether the benchmark's daemon would keep up with an emitter depends on the machine. */
function withDaemonPaused(work) {
  const pid = Number(process.env.BENCH_DAEMON_PID);
  expect(pid > 0, "the daemon's process id");
  process.kill(pid, 'SIGSTOP');
  try {
    work();
  } finally {
    process.kill(pid, 'SIGCONT');
  }
}

const workloads = {
  busyCalls(client, count, inFlight) {
    const method = client.method('Echo', 's', 's');
    const check = (text) => expect(text === TEXT, 'the text back');
    return whileBusy(() => repeat(method, [TEXT], count, inFlight, check));
  },

  async busyListener(client, count) {
    await subscribeOnce(client);
    return whileBusy(() => burst(client, count));
  },

  async busyIterator(client, count) {
    const { signals, bodyOf } = await iterate(client);
    let heard = 0;
    async function listen() {
      for await (const signal of signals) {
        expect(isChange(bodyOf(signal), heard++, client.valueOf), 'the next change');
        if (heard === count) break;
      }
      expect(heard === count, 'every signal');
    }
    return whileBusy(() =>
      Promise.all([request(client, 'Burst', 'uo', [count, ITERATED_PATH], count), listen()]),
    );
  },

  async busyAlternation(client, count) {
    await subscribeOnce(client);
    return whileBusy(() => alternate(client, count));
  },

  busyBacklog: (client, count) =>
    whileBusy(() => {
      let hasRoom;
      withDaemonPaused(() => {
        for (let sequence = 0; sequence < count; sequence++) hasRoom = client.emitChange(sequence);
      });
      // Only this package says whether it has room.
      expect(hasRoom !== true, 'a backlog');
      return request(client, 'Tally', '', [], count);
    }),
};

module.exports = { workloads };
