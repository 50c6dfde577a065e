// A program with other work to do, or one that has paused, keeps up with its connection.
import { setImmediate } from 'node:timers/promises';
import { connect, Connection, Message } from 'libdbus';
import { describe, expect, it } from 'vitest';
import {
  daemonCall,
  failure,
  INTERFACE,
  open,
  PATH,
  range,
  testCall,
  testSignal,
} from '../harness/connections.js';
import { privateBus } from '../harness/index.js';

const daemon = await privateBus();
const pause = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
const byHand = () => open(daemon, { autoDispatch: false });
const signal = { path: PATH, interface: INTERFACE, member: 'Changed', signature: 'u' };

/** Blocks until the daemon has passed on all that the connection has sent. */
const sync = (connection: Connection) => connection.sendWithReplyAndBlock(daemonCall()).unref();

/** Counts the turns of the event loop until `work` settles, and blocks in each for `busyFor` ms. */
async function turnsOf(work: Promise<unknown>, busyFor = 0): Promise<number> {
  let isDone = false;
  const done = work.finally(() => (isDone = true));
  let turns = 0;
  for (; !isDone; turns++) {
    pause(busyFor);
    await setImmediate();
  }
  await done;
  return turns;
}

it('writes far more of a backlog in a turn than the 2 KiB of one call into libdbus', async () => {
  const connection = await open(daemon);
  process.kill(daemon.pid, 'SIGSTOP');
  while (connection.outgoingSize < 500_000) {
    connection.send(testSignal().append('s', 'x'.repeat(400)));
  }
  process.kill(daemon.pid, 'SIGCONT');
  const sizes = new Set<number>();
  while (connection.outgoingSize > 0) {
    sizes.add(connection.outgoingSize);
    await setImmediate();
  }
  // Only turns that wrote count, so a slow daemon makes no difference.
  expect(sizes.size).toBeLessThan(20);
});

describe('messages that need microtasks between them share turns', () => {
  const COUNT = 600;

  it('in a for await', async () => {
    await using bus = await connect(daemon.address);
    const signals = await bus.subscribe({ interface: INTERFACE });
    for (const index of range(COUNT)) bus.emitSignal({ ...signal, body: [index] });
    sync(bus.connection);
    const heard: unknown[] = [];
    const listen = async () => {
      for await (const { body } of signals) if (heard.push(body[0]) === COUNT) break;
    };
    const listening = listen();
    // Only turns that delivered count, so a slow daemon makes no difference.
    const counts = new Set<number>();
    while (heard.length < COUNT) {
      counts.add(heard.length);
      await setImmediate();
    }
    await listening;
    expect(counts.size).toBeLessThan(COUNT / 2);
    expect(heard).toEqual(range(COUNT));
  });

  it('when replies and signals alternate, and they keep their order', async () => {
    await using bus = await connect(daemon.address);
    const order: string[] = [];
    await bus.subscribe({ interface: INTERFACE }, ({ body }) => order.push(`signal ${body[0]}`));
    const ask = async (index: number) => {
      bus.emitSignal({ ...signal, body: [index] });
      await bus.daemon.methods.GetId();
      for (const _ of range(10)) await Promise.resolve();
      order.push(`reply ${index}`);
    };
    const calls = Promise.all(range(COUNT).map(ask));
    sync(await byHand());
    expect(await turnsOf(calls, 1)).toBeLessThan(COUNT);
    expect(order).toEqual(range(COUNT).flatMap((index) => [`signal ${index}`, `reply ${index}`]));
  });
});

it('takes a reply that came during other work in the very next turn', async () => {
  const [connection, other] = [await open(daemon), await byHand()];
  let turns = 0;
  await setImmediate();
  for (const _ of range(40)) {
    const pending = connection.sendWithReply(daemonCall());
    sync(other);
    sync(other);
    for (; !pending.completed; turns++) await setImmediate();
  }
  expect(turns).toBeLessThan(50);
});

it('takes a reply that came during a wake-up in the same turn', async () => {
  const COUNT = 60;
  const [connection, other] = [await open(daemon), await byHand()];
  const callOneByOne = async () => {
    for (const _ of range(COUNT)) {
      const pending = connection.sendWithReply(daemonCall());
      sync(other);
      await pending;
    }
  };
  expect(await turnsOf(callOneByOne(), 5)).toBeLessThan(COUNT * 0.9);
});

it('gives delivery more of a turn after other work, up to 5 ms', async () => {
  const COUNT = 30;
  await using bus = await connect(daemon.address);
  const signals = await bus.subscribe({ interface: INTERFACE });
  for (const index of range(COUNT)) bus.emitSignal({ ...signal, body: [index] });
  sync(bus.connection);
  let heard = 0;
  const listen = async () => {
    for await (const _ of signals) {
      pause(1);
      if (++heard === COUNT) break;
    }
  };
  const listening = listen();
  let mostInATurn = 0;
  while (heard < COUNT) {
    const before = heard;
    pause(20);
    await setImmediate();
    mostInATurn = Math.max(mostInATurn, heard - before);
  }
  await listening;
  expect(mostInATurn).toBeGreaterThan(2);
  expect(mostInATurn).toBeLessThan(15);
});

describe('a reply that the daemon holds behind a full socket beats its timeout', () => {
  const TIMEOUT = 50;

  /** Answers with 2 MB of signals ahead of the reply, and pauses past the timeout. */
  function answerBehindSignals(callee: Connection): void {
    let call: Message | null;
    while ((call = callee.popMessage())?.type !== 'methodCall') callee.readWrite();
    for (const _ of range(100)) {
      const filler = testSignal().append('ay', Buffer.alloc(20_000));
      filler.destination = call.sender;
      callee.send(filler);
    }
    callee.send(Message.methodReturn(call).append('s', 'in time'));
    sync(callee);
    pause(TIMEOUT);
  }

  it('for a call of a Bus', async () => {
    await using bus = await connect(daemon.address);
    const callee = await byHand();
    const call = { destination: callee.uniqueName, path: PATH, member: 'Ask', timeout: TIMEOUT };
    const reply = bus.call(call);
    answerBehindSignals(callee);
    expect(await reply).toBe('in time');
  });

  const WAYS = {
    awaited: (_connection, pending) => pending,
    'blocked on': (_connection, pending) => pending.block(),
    'dispatched by hand': (connection, pending) => {
      while (!pending.completed) connection.readWriteDispatch();
    },
  };

  it.each(Object.entries(WAYS))('for a PendingCall that is %s', async (way, wait) => {
    const connection = await open(daemon, { autoDispatch: way === 'awaited' });
    const callee = await byHand();
    const pending = connection.sendWithReply(testCall(callee.uniqueName), TIMEOUT);
    answerBehindSignals(callee);
    await wait(connection, pending);
    expect(pending.stealReply().read()).toEqual(['in time']);
  });
});

it('times a call out in a flood that never ends', async () => {
  const [connection, callee] = [await open(daemon), await byHand()];
  const flood = () => {
    const filler = testSignal().append('ay', Buffer.alloc(20_000));
    filler.destination = connection.uniqueName;
    callee.send(filler);
    callee.flushSync();
  };
  const filter = connection.addFilter(({ member }) => void (member === 'Changed' && flood()));
  range(100).forEach(flood);
  sync(callee);
  const pending = connection.sendWithReply(testCall(callee.uniqueName), 1);
  await expect(pending).rejects.toEqual(failure('NoReply'));
  filter.close();
});

it('leaves the reply and the timeout of a call that nothing waits for to dispatch()', async () => {
  const [connection, silent] = [await byHand(), await byHand()];
  const answered = connection.sendWithReply(daemonCall(), 10);
  const unanswered = connection.sendWithReply(testCall(silent.uniqueName), 10);
  sync(silent);
  await expect(connection.sendWithReply(testCall(silent.uniqueName), 20)).rejects.toEqual(
    failure('NoReply'),
  );
  expect([answered.completed, unanswered.completed]).toEqual([false, false]);
  while (connection.dispatch() === 'dataRemains');
  expect(answered.stealReply().type).toBe('methodReturn');
  expect(unanswered.stealReply().errorName).toMatch(/NoReply$/);
});
