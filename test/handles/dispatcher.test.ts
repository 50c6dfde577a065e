import { describe, expect, it, vi } from 'vitest';
import { privateBus, startMirror, waitFor } from '../harness/index.js';
import {
  daemonCall,
  failure,
  mirrorCall,
  misuse,
  open,
  openToRawPeer,
  popNext,
  range,
  rawSignal,
  record,
  testCall,
} from '../harness/connections.js';

const bus = await privateBus();
await startMirror(bus);
const BY_HAND = { autoDispatch: false };
const numberOf = (message) => message.read()[0];

/** A hand-driven connection that has read `count` numbered signals. */
async function withSignals(count: number) {
  const { connection, peer } = await openToRawPeer(BY_HAND);
  for (const index of range(count)) peer.send(rawSignal(index));
  connection.readWrite();
  return { connection, peer };
}

describe('a blocking call', () => {
  it('gives the reply or throws the error, with no timer running meanwhile', async () => {
    const connection = await open(bus);
    const timer = vi.fn();
    setTimeout(timer);
    const bytes = Buffer.alloc(2_000_000, 7);
    const reply = connection.sendWithReplyAndBlock(mirrorCall('Echo').append('ay', bytes));
    expect(reply.read('ay')[0].equals(bytes)).toBe(true);
    expect(() => connection.sendWithReplyAndBlock(daemonCall('Nothing'))).toThrow(
      failure('UnknownMethod'),
    );
    expect(timer).not.toHaveBeenCalled();
  });

  it('times out, and leaves no error of its own in the queue', async () => {
    const { connection } = await openToRawPeer(BY_HAND);
    for (const timeout of [0, 20]) {
      expect(() => connection.sendWithReplyAndBlock(testCall(), timeout)).toThrow(
        failure('NoReply'),
      );
    }
    expect(connection.popMessage()).toBeNull();
  });

  it('leaves other messages and replies to the event loop, in order', async () => {
    const { connection, peer } = await openToRawPeer();
    const messages = record(connection);
    const [other, blocked] = range(2).map(() => connection.sendWithReply(testCall()));
    peer.send(rawSignal(0));
    peer.reply({ serial: 1 });
    peer.send(rawSignal(1));
    peer.reply({ serial: 2 });
    blocked.block();
    expect([blocked.completed, other.completed, messages]).toEqual([true, false, []]);
    await waitFor(() => other.completed);
    await expect.poll(() => messages.map(numberOf)).toEqual([0, 1]);
  });

  it('works inside a filter, which keeps its own message', async () => {
    const connection = await open(bus);
    const answers: unknown[] = [];
    connection.addFilter((message) => {
      if (message.member !== 'Ask') return;
      const reply = connection.sendWithReplyAndBlock(mirrorCall('Echo').append('s', 'inner'));
      answers.push([...message.read(), ...reply.read()]);
    });
    for (const n of range(2)) connection.send(testCall(connection.uniqueName).append('u', n));
    await expect
      .poll(() => answers)
      .toEqual([
        [0, 'inner'],
        [1, 'inner'],
      ]);
  });

  it('works inside a notify callback, for a reply that came in the same read', async () => {
    const { connection, peer } = await openToRawPeer(BY_HAND);
    const [first, second] = range(2).map(() => connection.sendWithReply(testCall(), 2000));
    first.setNotify(() => second.block());
    const replies = Promise.all([first, second]);
    peer.reply({ serial: 1 });
    peer.reply({ serial: 2 });
    expect((await replies).map(({ replySerial }) => replySerial)).toEqual([1, 2]);
  });
});

describe('a hand-driven loop', () => {
  it('gets nothing delivered by the event loop, but can await a call', async () => {
    const connection = await open(bus, BY_HAND);
    const messages = record(connection);
    await connection.requestName('com.example.ByHand');
    expect(messages).toEqual([]);
    expect(range(2).map(() => popNext(connection).read()[0])).toEqual([
      connection.uniqueName,
      'com.example.ByHand',
    ]);
  });

  it('pops messages in order, past the filters', async () => {
    const { connection } = await withSignals(2);
    const messages = record(connection);
    expect(connection.dispatchStatus).toBe('dataRemains');
    expect(range(2).map(() => numberOf(connection.popMessage()))).toEqual([0, 1]);
    expect([connection.popMessage(), connection.dispatchStatus, messages]).toEqual([
      null,
      'complete',
      [],
    ]);
  });

  it('completes pending calls instead of popping their replies', async () => {
    const { connection, peer } = await openToRawPeer(BY_HAND);
    const pending = connection.sendWithReply(testCall());
    peer.reply({ serial: 1 });
    peer.send(rawSignal(5));
    expect([numberOf(popNext(connection)), pending.completed]).toEqual([5, true]);
  });

  it('does not pop the timeout of a call that was cancelled since', async () => {
    const { connection } = await openToRawPeer(BY_HAND);
    const pending = connection.sendWithReply(testCall(), 1);
    while (connection.dispatchStatus === 'complete') connection.readWrite();
    pending.cancel();
    expect(connection.popMessage()).toBeNull();
  });

  it('dispatches one message at a time', async () => {
    const { connection } = await withSignals(3);
    const messages = record(connection);
    expect([connection.readWriteDispatch(), messages.length]).toEqual([true, 1]);
    expect([connection.dispatch(), messages.length]).toEqual(['dataRemains', 2]);
    expect([connection.dispatch(), messages.length]).toEqual(['complete', 3]);
    expect([connection.dispatch(), messages.length]).toEqual(['complete', 3]);
  });

  it('waits out its timeout, unless a message is there or a call times out', async () => {
    const { connection } = await withSignals(1);
    expect(connection.readWrite(Infinity)).toBe(true);
    connection.popMessage();
    const start = performance.now();
    expect(connection.readWrite(30)).toBe(true);
    expect(performance.now() - start).toBeGreaterThan(25);
    const pending = connection.sendWithReply(testCall(), 10);
    while (!pending.completed) connection.readWriteDispatch(-1);
    expect(pending.stealReply().errorName).toMatch(/NoReply$/);
    expect(() => connection.readWrite(-2)).toThrow(misuse('INVALID_ARGUMENT'));
  });

  it('ends once Disconnected has been dispatched', async () => {
    const { connection, peer } = await withSignals(1);
    const messages = record(connection);
    peer.close();
    while (connection.readWriteDispatch());
    expect(messages.map(({ member }) => member)).toEqual(['Changed', 'Disconnected']);
  });

  it('is refused inside a handler, where libdbus would deadlock', async () => {
    const { connection } = await withSignals(2);
    const errors: unknown[] = [];
    connection.addFilter(() => {
      for (const method of ['dispatch', 'readWriteDispatch', 'popMessage', 'borrowMessage']) {
        try {
          connection[method]();
        } catch (error) {
          errors.push(error);
        }
      }
    });
    connection.dispatch();
    expect(errors).toEqual(range(4).map(() => misuse('INVALID_STATE', 'inside a handler')));
    expect(numberOf(connection.popMessage())).toBe(1);
  });

  it('leaves what it has read and not taken to the event loop', async () => {
    const { connection, peer } = await openToRawPeer();
    const messages = record(connection);
    for (const index of range(3)) peer.send(rawSignal(index));
    expect(numberOf(popNext(connection))).toBe(0);
    await expect.poll(() => messages.map(numberOf)).toEqual([1, 2]);
  });
});

describe('a borrowed message', () => {
  it('stays in the queue when returned, and leaves it when stolen', async () => {
    const { connection } = await withSignals(2);
    connection.returnMessage(connection.borrowMessage()!);
    const again = connection.borrowMessage()!;
    connection.stealBorrowedMessage(again);
    expect([again, connection.popMessage()].map(numberOf)).toEqual([0, 1]);
    expect(connection.borrowMessage()).toBeNull();
  });

  it('blocks the queue, and is the only message that can unblock it', async () => {
    const { connection } = await withSignals(2);
    const borrowed = connection.borrowMessage()!;
    for (const method of ['dispatch', 'readWriteDispatch', 'popMessage', 'borrowMessage']) {
      expect(() => connection[method]()).toThrow(misuse('INVALID_STATE', 'borrowed'));
    }
    expect(() => connection.returnMessage(testCall())).toThrow(misuse('INVALID_STATE'));
    connection.returnMessage(borrowed);
    expect(() => connection.stealBorrowedMessage(borrowed)).toThrow(misuse('INVALID_STATE'));
  });

  it('holds up the event loop, but for awaited replies, until it is returned', async () => {
    const { connection, peer } = await openToRawPeer();
    const messages = record(connection);
    peer.send(rawSignal(0));
    connection.readWrite();
    const borrowed = connection.borrowMessage()!;
    const pending = connection.sendWithReply(testCall());
    peer.send(rawSignal(1));
    peer.reply(await peer.next());
    await pending;
    expect(messages).toEqual([]);
    connection.returnMessage(borrowed);
    await expect.poll(() => messages.map(numberOf)).toEqual([0, 1]);
  });
});
