// For each shape of batch, each position in it and each disturbance: has the batch arrive at once,
// disturbs the connection as that message is delivered, and then waits in silence. All of the batch
// must be delivered in order, every call must settle, and a connection that has ended must say so.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { connect, defineInterface, listen, Message } from 'libdbus';
import { devNull, NAME, PATH, silently, temporaryAddress } from './rig.mjs';

const { values: flags } = parseArgs({ options: { length: { type: 'string' } } });
const MAX_FAILURES = 10;
const PLANNED = new Error('planned');
const TICK = { path: PATH, interface: NAME, member: 'Tick' };
const Target = defineInterface(NAME, { methods: { Visit: { in: 'u' } } });
const descriptor = devNull();
const padding = Buffer.alloc(60_000);

const methodCall = (member) => Message.methodCall(null, PATH, NAME, member);
const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const unlessDisconnected = (error) => assert.match(error.errorName, /\.Disconnected$/);
const raise = () => {
  throw PLANNED;
};
const unlessPlanned = (error) => {
  if (error !== PLANNED) throw error;
};
process.on('uncaughtException', unlessPlanned);

const tick = (signature, ...more) => ({
  send: ({ peer }, index) => peer.emitSignal({ ...TICK, signature, body: [index, ...more] }),
});
const reply = (ask) => ({ ask, send: ({ peer, asked }) => answer(peer, asked.shift()) });

function answer(peer, call) {
  peer.connection.send(Message.methodReturn(call));
}

/** The kinds of message. The bus does `ask` beforehand, and its peer does `send`. */
const KINDS = {
  // A reply that is awaited.
  R: reply(({ bus, waitFor }, deliver) => {
    const call = bus.call({ path: PATH, interface: NAME, member: 'Ask', timeout: Infinity });
    waitFor(call.then(deliver, unlessDisconnected).catch(unlessPlanned));
  }),
  S: tick('u'),
  // A call to an exported method.
  C: {
    send({ peer, waitFor }, index) {
      const call = peer.proxy(Target, null, PATH).with({ timeout: Infinity }).methods.Visit(index);
      waitFor(call.catch((error) => assert.match(error.errorName, /\.(Disconnected|Failed)$/)));
    },
  },
  // A reply that goes to the callback of a PendingCall.
  N: reply(({ bus, waitFor }, deliver) => {
    const pending = bus.connection.sendWithReply(methodCall('Ask'), Infinity);
    const notified = new Promise((resolve) => {
      pending.setNotify((call) => {
        resolve();
        // What a notify callback throws is a process warning, which would end this program.
        try {
          if (!call.stealReply().isError()) deliver();
        } catch (error) {
          unlessPlanned(error);
        }
      });
    });
    waitFor(notified);
  }),
  // Signals with a descriptor, or too large for a batch, each take a read of their own.
  D: tick('uh', descriptor),
  L: tick('uay', padding),
};

const send = ({ bus }) => bus.emitSignal({ ...TICK, member: 'Ignored' });
/** The thread that this blocks is also the peer's, so the peer is driven by hand. */
function callAndBlock({ bus, peer, asked }) {
  const pending = bus.connection.sendWithReply(methodCall('Ask'));
  while (asked.length === 0) peer.connection.readWriteDispatch();
  answer(peer, asked.shift());
  pending.block();
  assert.equal(pending.stealReply().isError(), false);
}
/** Messages cannot be taken from inside a handler. */
const afterHandler = (act) => (scene) => scene.waitFor(Promise.resolve(scene).then(act));
const dispatchAll = ({ bus }) => {
  while (bus.connection.dispatch() === 'dataRemains');
};
const driveToTheEnd = ({ bus }) => {
  while (bus.connection.readWriteDispatch());
};
function callInVain({ bus }) {
  const call = () => bus.connection.sendWithReplyAndBlock(methodCall('Ask'), Infinity);
  assert.throws(call, { errorName: /\.Disconnected$/ });
}
/** Longer than one run of deliveries may take. */
const stall = () => block(1.2);

const throwInTick = () => process.nextTick(raise);
const always = () => true;
/** After an uncaught exception, Node leaves the waiting microtasks until the next callback has run. */
const leavesMicrotask = (shape) => shape.includes('NR');
const takesSeveralReads = (shape) => /[DL]/.test(shape);

/**
 * A socket that is closed with input unread gives the other end POLLERR. If libdbus meets that as
 * it writes, it closes without reading the rest.
 */
function killing(before, after) {
  const kill = ({ peer }) => peer.connection.close();
  const writes = (acts, letters) =>
    acts.includes(send) || acts.includes(callInVain) || letters.includes('C');
  return {
    act: (scene) => [...before, kill, ...after].forEach((act) => act(scene)),
    ends: true,
    drops: (shape, position) =>
      takesSeveralReads(shape) &&
      writes(before, shape.slice(0, position)) &&
      writes(after, shape.slice(position)),
  };
}

/**
 * `ends`: the bus must close. `drops`: whether later messages may be left out.
 * `overtakes`: whether replies are settled with no microtask between them and other messages.
 */
const DISTURBANCES = {
  nothing: { act() {} },
  send: { act: send },
  call: {
    act: ({ bus, waitFor }) =>
      waitFor(
        bus.call({
          path: '/',
          interface: 'org.freedesktop.DBus.Peer',
          member: 'Ping',
          timeout: Infinity,
        }),
      ),
  },
  throw: { act: raise },
  'throw in a tick': { act: throwInTick, overtakes: leavesMicrotask },
  'throw in a microtask': { act: () => queueMicrotask(raise) },
  stall: { act: stall },
  'a blocking call': { act: callAndBlock },
  'read by hand': { act: ({ bus }) => bus.connection.readWrite(0) },
  'dispatch one by hand': {
    act: afterHandler(({ bus }) => bus.connection.dispatch()),
    overtakes: always,
  },
  'dispatch all by hand': { act: afterHandler(dispatchAll), overtakes: always },
  'borrow for a turn': {
    act: afterHandler(async ({ bus }) => {
      const message = bus.connection.borrowMessage();
      await nextTurn();
      if (message) bus.connection.returnMessage(message);
    }),
    overtakes: always,
  },
  'close the connection': {
    act: ({ bus }) => bus.connection.close(),
    ends: true,
    drops: takesSeveralReads,
  },
  'close the bus': {
    act: ({ bus, waitFor }) => waitFor(bus.close()),
    ends: true,
    drops: always,
  },
  kill: killing([], []),
  'kill, then send': killing([], [send]),
  'send, kill, then stall': killing([send], [stall]),
  'send, kill, then send': killing([send], [send]),
  'kill, send, then throw in a tick': {
    ...killing([], [send, throwInTick]),
    overtakes: leavesMicrotask,
  },
  'kill, then a blocking call': killing([], [callInVain]),
  'kill, then drive by hand': { ...killing([], [afterHandler(driveToTheEnd)]), overtakes: always },
};

let onPeer;
const server = await listen(temporaryAddress(), (peer) => onPeer(peer));

/** Both ends are in this thread, so all that the peer sends in one go is there before any is read. */
async function connectPair() {
  const accepted = new Promise((resolve) => (onPeer = resolve));
  const [bus, peer] = await Promise.all([connect(server.address, { peer: true }), accepted]);
  const pair = { bus, peer, asked: [], closed: once(bus, 'close') };
  peer.connection.addFilter((message) => {
    if (message.member !== 'Ask') return false;
    pair.asked.push(message);
    pair.onAsked?.();
    return true;
  });
  bus.on('handlerError', unlessPlanned);
  bus.export(PATH, Target, { methods: { Visit: (index) => pair.deliver(index) } });
  await bus.subscribe(TICK, ({ body: [index, extra] }) => {
    extra?.close?.();
    pair.deliver(index);
  });
  return pair;
}

async function play(pair, shape, position, { act, ends, drops, overtakes }) {
  const kinds = Array.from(shape, (letter) => KINDS[letter]);
  const waits = [];
  const scene = { ...pair, waitFor: (promise) => void waits.push(promise) };
  const seen = [];
  const delivered = new Promise((resolve) => {
    pair.deliver = (index) => {
      if (seen.push(index) === shape.length) resolve();
      if (index === position) act(scene);
    };
  });
  const questions = kinds.filter(({ ask }) => ask).length;
  kinds.forEach(({ ask }, index) => ask?.(scene, () => pair.deliver(index)));
  while (pair.asked.length < questions) await new Promise((resolve) => (pair.onAsked = resolve));
  kinds.forEach((kind, index) => kind.send(scene, index));

  const settled = async () => {
    await (ends ? pair.closed : delivered);
    while (waits.length > 0) await waits.shift();
  };
  await silently(settled(), () => `only [${seen}] delivered, or something is still pending`);

  const count = drops?.(shape, position) ? Math.max(seen.length, position + 1) : shape.length;
  const expected = [...kinds.keys()].slice(0, count);
  // Replies are settled together, so a callback runs before the code that awaits an earlier one.
  assert.deepEqual(overtakes?.(shape) || shape.includes('RN') ? seen.toSorted() : seen, expected);
  assert.equal(pair.bus.connection.isConnected, !ends);
}

function shapesOf(letters, length) {
  if (length === 0) return [''];
  return shapesOf(letters, length - 1).flatMap((shape) =>
    Array.from(letters, (last) => shape + last),
  );
}

const ALL = Object.keys(KINDS);
const shapes = flags.length
  ? Array.from({ length: Number(flags.length) }, (_, n) => shapesOf(ALL, n + 1)).flat()
  : [...shapesOf(ALL, 1), ...shapesOf(ALL, 2), ...shapesOf('RSC', 3)];
const cases = shapes.flatMap((shape) =>
  Array.from(shape, (_, position) =>
    Object.keys(DISTURBANCES).map((name) => [shape, position, name]),
  ).flat(),
);

const failures = [];
let pair;
for (const [shape, position, name] of cases) {
  pair ??= await connectPair();
  try {
    await play(pair, shape, position, DISTURBANCES[name]);
    if (DISTURBANCES[name].ends) pair = undefined;
  } catch (error) {
    pair = undefined;
    if (failures.push(`${name}, at ${position} of ${shape}: ${error.message}`) === MAX_FAILURES)
      break;
  }
}
console.log(JSON.stringify({ cases: cases.length, failures }, null, 2));
if (failures.length > 0) process.exit(1);
await server.close();
