import { expect, test, vi } from 'vitest';
import { SendQueue } from '../../lib/service/send-queue.js';
import { cleanUp } from '../harness/index.js';
import { gate, standard } from '../harness/exporting.js';

const MAX_QUEUED_BYTES = 1000;
const START = 1_000_000;

/** A queue on a clock that only the test moves. */
function setUpQueue() {
  const state = { time: START, holds: 0 };
  const uptime = vi.spyOn(process, 'uptime').mockImplementation(() => state.time / 1000);
  const channel = { isOpen: true, outbox: { backlog: 0 } };
  const keepAlive = { hold: () => state.holds++, release: () => state.holds-- };
  const report = vi.fn();
  const queue = new SendQueue(
    { channel, keepAlive, report, isOpen: true } as any,
    MAX_QUEUED_BYTES,
  );
  cleanUp(() => {
    channel.isOpen = false;
    queue.advance();
    uptime.mockRestore();
  });
  const sent = [];
  return {
    state,
    uptime,
    channel,
    report,
    queue,
    sent,
    add: (name) => queue.add({ send: () => sent.push(name) }),
    reply: (name) => queue.addReply(() => sent.push(name)),
    /** Adds an item that waits for the program. Gives what ends the wait. */
    addSlow(name) {
      const { promise, release } = gate();
      const onOverdue = () => sent.push(`${name} is late`);
      queue.add({ start: () => promise, onOverdue, send: () => sent.push(name) });
      return async () => {
        release();
        await promise;
      };
    },
    moveTo(elapsed) {
      state.time = START + elapsed;
      queue.advance();
    },
  };
}

test('items and replies keep their order behind a slow item, and the process stays alive', async () => {
  const { queue, state, sent, add, addSlow, reply } = setUpQueue();
  expect(queue.flushed()).toBeUndefined();
  const finish = addSlow('slow');
  reply('first reply');
  add('signal');
  reply('second reply');
  expect([sent, queue.length, queue.isEmpty, state.holds]).toEqual([[], 2, false, 1]);
  await finish();
  expect(sent).toEqual(['slow', 'first reply', 'signal', 'second reply']);
  expect([queue.isEmpty, state.holds]).toEqual([true, 0]);
});

test('an item is late after a second, and a flush still waits for it', async () => {
  const { queue, state, sent, add, addSlow, moveTo } = setUpQueue();
  const finish = addSlow('slow');
  add('signal');
  moveTo(999);
  expect(sent).toEqual([]);
  moveTo(1000);
  expect(sent).toEqual(['slow is late', 'signal']);
  expect([queue.isEmpty, state.holds]).toEqual([true, 1]);
  const flushed = queue.flushed().then(() => [...sent]);
  await new Promise(setImmediate);
  await finish();
  expect(await flushed).toEqual(['slow is late', 'signal', 'slow']);
  expect([queue.flushed(), state.holds]).toEqual([undefined, 0]);
});

test('progress gives the next item another second, but not a reply', async () => {
  const { sent, addSlow, reply, moveTo } = setUpQueue();
  const finishFirst = addSlow('first');
  const finishSecond = addSlow('second');
  const finishThird = addSlow('third');
  reply('reply');
  moveTo(500);
  await finishFirst();
  moveTo(999);
  expect(sent).toEqual(['first']);
  moveTo(1000);
  expect(sent).toEqual(['first', 'reply']);
  // Only the item at the front counts as progress.
  await finishThird();
  moveTo(1499);
  expect(sent).toEqual(['first', 'reply']);
  moveTo(1500);
  expect(sent).toEqual(['first', 'reply', 'second is late', 'third']);
  await finishSecond();
});

test('64 throttled items wait for the program at once, and others start regardless', async () => {
  const { queue } = setUpQueue();
  const { promise, release } = gate();
  const start = vi.fn(() => promise);
  for (let count = 0; count < 70; count++) queue.add({ start, isThrottled: true });
  queue.add({ start });
  expect([start.mock.calls.length, queue.length]).toEqual([65, 71]);
  release();
  await queue.whenDequeued();
  expect(start).toHaveBeenCalledTimes(71);
});

test('nothing is late within the tick that started it, however long that is', async () => {
  const { state, sent, add, addSlow } = setUpQueue();
  const finish = addSlow('slow');
  state.time += 5000;
  add('signal');
  await finish();
  expect(sent).toEqual(['slow', 'signal']);
});

test('items wait while the socket is over half full, unless it has closed', () => {
  const { queue, channel, sent, add, reply } = setUpQueue();
  channel.outbox.backlog = MAX_QUEUED_BYTES / 2;
  add('fits');
  channel.outbox.backlog++;
  add('waits');
  reply('reply');
  expect(sent).toEqual(['fits']);
  queue.sendReplies();
  expect(sent).toEqual(['fits', 'reply']);
  channel.isOpen = false;
  queue.advance();
  expect(sent).toEqual(['fits', 'reply', 'waits']);
});

test('what an item adds comes after all its parts', () => {
  const { queue, sent, add } = setUpQueue();
  let part = 0;
  const sendPart = () => {
    if (part === 0) add('later');
    sent.push(part++);
    return part < 3;
  };
  queue.add({ sendPart });
  expect(sent).toEqual([0, 1, 2, 'later']);
});

test('after 25 s a flush stops waiting, and the announcement can still follow', async () => {
  const { queue, state, uptime, report } = setUpQueue();
  const work = gate<string>();
  const followed = gate<string>();
  uptime.mockReturnValueOnce(START / 1000);
  state.time += 25_000;
  queue.runAfter(work.promise, async (value) => followed.release(value), { path: '/a' });
  await queue.flushed();
  const message = 'An announcement has waited for the program for over 25000 ms';
  expect(report.mock.calls).toMatchObject([[{ ...standard('Timeout'), message }, { path: '/a' }]]);
  expect(state.holds).toBe(0);
  work.release('value');
  expect(await followed.promise).toBe('value');
});
