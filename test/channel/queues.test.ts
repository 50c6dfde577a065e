import { expect, test, vi } from 'vitest';
import { answerPeer, refuseMethod } from '../../lib/channel/answers.js';
import { Inbox } from '../../lib/channel/inbox.js';
import { Incoming, timeoutOf } from '../../lib/channel/incoming.js';
import { encodeOutgoing } from '../../lib/channel/outgoing.js';
import { publish } from '../../lib/channel/trace.js';
import { UnsentCalls } from '../../lib/channel/unsent-calls.js';
import { addressedHeader } from '../../lib/codec/headers.js';

function outgoing() {
  const encoded = encodeOutgoing(addressedHeader(1, 0, 'a.b', '/', 'a.b', 'M', ''), []);
  return { ...encoded, buffer: Buffer.from(encoded.buffer.subarray(0, encoded.length)) };
}

const incoming = (fields) =>
  Object.assign(new Incoming(outgoing().buffer, 0), { serial: 1 }, fields) as Incoming;

test('the inbox weighs what waits, and a descriptor heavily', () => {
  const inbox = new Inbox(undefined as never);
  const message = incoming({});
  inbox.add(message);
  expect(inbox.weight).toBe(512 + message.size);
  inbox.add(incoming({ carrier: {} }));
  expect(inbox.shift()).toBe(message);
  expect(inbox.weight).toBe(512 + message.size + 256 * 1024);
  inbox.search(() => true);
  expect([inbox.weight, inbox.hasUnsearched]).toEqual([0, false]);
});

test('the inbox copies a message that is passed once, and a rewind keeps the order', () => {
  const inbox = new Inbox(undefined as never);
  const [shared, later] = [timeoutOf(1), timeoutOf(2)];
  inbox.add(shared);
  inbox.search(() => false);
  const copy = inbox.peek()!;
  expect(copy.buffer).not.toBe(shared.buffer);
  inbox.add(later);
  inbox.rewind();
  expect(inbox.search((message) => message === later)).toBe(later);
  expect(inbox.shift()).toBe(copy);
});

test.each([
  [{ type: 4 }, 1],
  [{ type: 2 }, 1],
  [{ type: 4, serial: 0 }, 1],
  [{ type: 3, serial: 0 }, 0],
  [{ type: 5 }, 0],
])('a message with %j is traced %i times', (fields, times) => {
  const to = { publish: vi.fn() };
  publish(to as never, { address: '', uniqueName: undefined }, incoming(fields));
  expect(to.publish).toHaveBeenCalledTimes(times);
});

test.each([
  [true, 0, [['There is no method M on that object']]],
  [true, 1, []],
  [false, 0, []],
])('an unknown method is refused if it can be (open: %s, flags: %i)', (isOpen, flags, bodies) => {
  for (const refuse of [refuseMethod, answerPeer]) {
    const send = vi.fn();
    refuse({ isOpen, outbox: { send } } as never, incoming({ flags }));
    expect(send.mock.calls.map(([, body]) => body)).toEqual(bodies);
  }
});

test('the line of calls is bounded by bytes, but always takes one', () => {
  const message = outgoing();
  message.buffer.writeUInt32LE(1, 8);
  const two = 2 * message.length + 512;
  for (const [maxBytes, places] of [
    [1, 1],
    [two - 1, 1],
    [two, 2],
  ] as const) {
    const line = new UnsentCalls(maxBytes);
    const join = () => line.add({ isPending: true } as never, message, false, undefined);
    for (let round = 0; round < 2; round++) {
      for (let place = 0; place < places; place++) join();
      expect(join).toThrow(`${places} calls are already waiting for their turn (maxQueuedBytes)`);
      while (line.first) line.remove(line.first.call);
    }
  }
});

test('the line of calls is bounded by descriptors', () => {
  const message = { ...outgoing(), fds: new Array(1025) };
  const join = () => new UnsentCalls(1).add({} as never, message, false, undefined);
  expect(join).toThrow('descriptors are in calls that wait for their turn');
});
