// main.ts SEED OPERATIONS ADDRESS FOLDER: uses and misuses the built package at random. It prints
// what it did, and must then end by itself. Any other ending is a failure.
import { readdirSync, readlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { BUS_OPERATIONS, listenTo } from './buses.js';
import { CONNECTION_OPERATIONS } from './connections.js';
import { counts, DAEMON_ADDRESS, fail, FOLDER, note, OPERATIONS, random } from './context.js';
import { DEFINE_DICT, DICT_OPERATIONS } from './dicts.js';
import { MESSAGE_OPERATIONS } from './messages.js';
import {
  FORGED_GETTER,
  learn,
  allMembers,
  stop,
  operations,
  perform,
  step,
  succeeded,
  unsettled,
} from './operation.js';
import { any, emptied, factsOf, pools, release, watchNewSubjects } from './subjects.js';
import { VIEW_OPERATIONS } from './views.js';
import { VALUE_FUNCTIONS } from './values.js';

const libdbus = createRequire(__filename)('libdbus');
setFlagsFromString('--expose-gc');
const collect = runInNewContext('gc');

function learnExports(): void {
  Object.assign(operations, MESSAGE_OPERATIONS, CONNECTION_OPERATIONS, BUS_OPERATIONS);
  Object.assign(operations.libdbus, VALUE_FUNCTIONS);
  Object.assign(operations.libdbus, DEFINE_DICT);
  Object.assign(operations, DICT_OPERATIONS);
  for (const [kind, table] of Object.entries(VIEW_OPERATIONS)) {
    operations[kind] = { ...operations[kind], ...table };
  }
  const functions = {};
  const subjects: [string, object][] = [['libdbus', functions]];
  for (const [name, value] of Object.entries<any>(libdbus)) {
    if (/^[A-Z]/.test(name)) subjects.push([`${name} class`, value]);
    else functions[name] = value;
  }
  for (const [kind, subject] of subjects) {
    learn(kind, subject);
    pools.set(kind, [subject]);
  }
}

/** A connection that nothing has closed or strained must still get an answer from the daemon. */
function probe(): void {
  const subject = any(random.pick(['Connection', 'Bus']));
  if (!subject || emptied.has(subject) || !factsOf(subject).mustAnswer) return;
  const connection = subject.connection ?? subject;
  note('probe');
  try {
    if (!connection.nameHasOwnerSync(connection.uniqueName)) fail('A connection lost its name');
    counts.probes++;
  } catch (error) {
    if (!error.errorName?.endsWith('.LimitsExceeded'))
      fail('A connection no longer answers', error);
  }
}

/** Keeps enough alive for the other operations to have something to work on. */
function replenish(): void {
  const makers = { Bus: ['libdbus', 'connect()'], Connection: ['Connection class', 'openSync()'] };
  for (const [kind, [maker, name]] of Object.entries(makers)) {
    const alive = pools.get(kind)?.filter((each) => !emptied.has(each) && !factsOf(each).closed);
    if ((alive?.length ?? 0) < 3) perform(maker, any(maker), name);
  }
}

/** The sockets and the test's file, leaving out what Node opens for itself. */
function descriptors(): string[] {
  return readdirSync('/proc/self/fd').flatMap((fd) => {
    try {
      const target = readlinkSync(`/proc/self/fd/${fd}`);
      return target.startsWith('socket:') || target.startsWith(FOLDER) ? [target] : [];
    } catch {
      return [];
    }
  });
}

/** Not part of `windDown`, whose frame would keep the last subject across its `await`. */
function releaseAll(): void {
  for (const [kind, pool] of pools) {
    if (kind === 'libdbus' || kind.endsWith(' class')) continue;
    for (const each of pool.splice(0)) release(kind, each);
  }
}

async function windDown(shared: any, atStart: number): Promise<void> {
  const deadline = performance.now() + 30_000;
  while (performance.now() < deadline) {
    note('winding down');
    releaseAll();
    await setTimeout(10);
    collect();
    // The shared connection stays, with whatever the run has done to it.
    shared().unref();
    if (unsettled.size === 0 && descriptors().length <= atStart) return;
  }
  if (unsettled.size > 0) fail('Promises never settled:', unsettled);
  fail(`${atStart} descriptors were open at the start, and now there are`, descriptors());
}

async function main(): Promise<void> {
  // The library turns what its own callbacks throw into warnings too.
  process.on('warning', (warning: any) => {
    // Its arguments have getters on purpose.
    if (warning.code === 'DBUS_ACCESSOR_READ_ONCE') return;
    const { detail } = warning;
    const isClean =
      /Sabotage|DBusError|ERR_DBUS_|AbortError/.test(detail) || FORGED_GETTER.test(detail);
    if (!isClean) fail('Warning:', detail ?? warning);
  });
  learnExports();
  watchNewSubjects((kind, subject) => (learn(kind, subject), listenTo(kind, subject)));
  const shared = () => libdbus.Connection.openSync(DAEMON_ADDRESS, { shared: true });
  shared().unref();
  // Node opens its standard streams on first use.
  void [process.stdout, process.stderr];
  const atStart = descriptors().length;

  const isCovered = () => allMembers().every((member) => succeeded.has(member));
  while (counts.operations < OPERATIONS || (counts.operations < 3 * OPERATIONS && !isCovered())) {
    replenish();
    for (let burst = random.below(40); burst > 0; burst--) step();
    for (const name of ['call()', 'emitSignal()']) if (any('Bus')) perform('Bus', any('Bus'), name);
    probe();
    if (random.oneIn(200)) collect();
    await (random.oneIn(8) ? setTimeout(1) : setImmediate());
  }
  stop();
  await windDown(shared, atStart);

  console.log(JSON.stringify({ counts, members: allMembers(), succeeded: [...succeeded] }));
  note('waiting to exit');
}

void main();
