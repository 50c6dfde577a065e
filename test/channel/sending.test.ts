// The bounds of sending, to the byte. A real socket takes an unknown amount, so a stand-in takes none.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { KeepAlive } from '../../lib/addon/keep-alive.js';
import { checkSendLimits } from '../../lib/channel/limits.js';
import { Outbox } from '../../lib/channel/outbox.js';
import { encodeOutgoing, sizeOf } from '../../lib/channel/outgoing.js';
import { encodeMessage } from '../../lib/codec/encode-message.js';
import { addressedHeader } from '../../lib/codec/headers.js';

const KIB = 1024;
const MIB = KIB * KIB;
const header = (signature: string) => addressedHeader(4, 0, undefined, '/', 'a.b', 'M', signature);

describe('a byte array', () => {
  const large = Buffer.alloc(16 * KIB);

  test.each([
    ['ay', [large], true],
    ['uay', [1, large], true],
    ['ay', [large.subarray(1)], false],
    ['ay', [[1]], false],
    ['ayu', [large, 1], false],
    ['aay', [[large]], false],
  ])('in "%s" is copied unless it is large and last (%#)', (signature, values, isTail) => {
    expect(encodeOutgoing(header(signature), values).tail === large).toBe(isTail);
  });

  test.each([
    ['aay', [large]],
    ['ay', [large, large]],
    ['ay', { 0: large, length: 1 }],
  ])('is refused where "%s" has no place for it (%#)', (signature, values) => {
    const errors = [encodeOutgoing, encodeMessage].map((encode) => {
      try {
        return encode(header(signature), values as never);
      } catch (error) {
        return String(error);
      }
    });
    expect(errors[0]).toMatch(/^TypeError/);
    expect(errors[0]).toBe(errors[1]);
  });

  test('is copied for a trace, and counts no less when it is not', () => {
    const uncopied = sizeOf(encodeOutgoing(header('ay'), [large]));
    const listener = () => {};
    subscribe('libdbus:send', listener);
    onTestFinished(() => void unsubscribe('libdbus:send', listener));
    const copied = encodeOutgoing(header('ay'), [large]);
    expect(copied.tail).toBeUndefined();
    expect(uncopied).toBeGreaterThanOrEqual(copied.length);
    expect(sizeOf(copied)).toBe(copied.length);
  });
});

test('the limits have their documented defaults', () => {
  expect(checkSendLimits({}, true)).toMatchObject({ maxSendSize: 32 * MIB, maxSendFds: 16 });
  expect(checkSendLimits({}, false)).toMatchObject({
    maxSendSize: 128 * MIB - 512,
    maxQueuedBytes: 128 * MIB,
  });
});

test.each(['maxSendSize', 'maxSendFds', 'maxQueuedBytes'])('a bad %s is named', (key) => {
  expect(() => checkSendLimits({ [key]: -1 }, false)).toThrow(`${key}: expected`);
});

function outboxWith(backlog: number) {
  const socket = { backlog, descriptors: 0, isConnected: true };
  const native = {
    sendBytes: () => socket.backlog,
    outgoingSize: () => socket.backlog,
    outgoingUnixFds: () => socket.descriptors,
    isConnected: () => socket.isConnected,
  };
  const keepAlive = new KeepAlive(() => {});
  const sender = { isOpen: true, address: 'here', authInfo: { canSendFds: true }, keepAlive };
  const limits = checkSendLimits({ maxSendSize: 2000, maxQueuedBytes: 1500 }, false);
  const onCongestion = vi.fn();
  const outbox = new Outbox(native as never, sender as never, limits, () => 7, onCongestion);
  outbox.send(header(''), []);
  return { outbox, socket, sender, onCongestion };
}

test.each([
  [0, [2000, 0], [2001, 0], 'has 2001 bytes, and this connection sends at most 2000'],
  [0, [1, 16], [1, 17], 'has 17 descriptors, and this connection sends at most 16'],
  [500, [1000, 0], [1001, 0], '500 bytes are waiting to be sent (maxQueuedBytes)'],
] as const)('behind %i bytes, %j may be sent and %j may not', (backlog, most, more, text) => {
  const { outbox } = outboxWith(backlog);
  outbox.check(most[0], most[1]);
  expect(() => outbox.check(more[0], more[1])).toThrow(text);
});

test('descriptors need room in the queue, and a socket that takes them', () => {
  const { outbox, socket, sender } = outboxWith(0);
  socket.descriptors = 1023;
  outbox.check(1, 1);
  expect(() => outbox.check(1, 2)).toThrow('1024 descriptors are waiting to be sent');
  sender.authInfo.canSendFds = false;
  outbox.check(1, 0);
  expect(() => outbox.check(1, 1)).toThrow('Descriptors cannot be sent over here');
});

test('congestion starts above 256 KiB, and only its changes are told', () => {
  const { outbox, socket, sender, onCongestion } = outboxWith(1);
  for (const [backlog, isCongested, changes] of [
    [256 * KIB, false, 0],
    [256 * KIB + 1, true, 1],
    [MIB, true, 1],
    [0, false, 2],
  ] as const) {
    socket.backlog = backlog;
    outbox.update();
    expect(outbox.isCongested).toBe(isCongested);
    expect(onCongestion).toHaveBeenCalledTimes(changes);
    expect(sender.keepAlive.hasReason).toBe(backlog > 0);
  }
});

test('a flush says what is stuck, and does not take a dropped queue for a written one', async () => {
  const { outbox, socket } = outboxWith(9);
  await expect(outbox.flush(1, undefined)).rejects.toThrow('9 bytes were still unsent after 1 ms');
  const flushed = outbox.flush(Infinity, undefined);
  Object.assign(socket, { backlog: 0, isConnected: false });
  outbox.update();
  const disconnected = { errorName: 'org.freedesktop.DBus.Error.Disconnected' };
  await expect(flushed).rejects.toMatchObject(disconnected);
  await expect(outbox.flush(1, undefined)).rejects.toMatchObject(disconnected);
  await expect(outbox.flush(1, AbortSignal.abort('why'))).rejects.toBe('why');
});

test('only the last serial confirms what was sent', () => {
  const { outbox } = outboxWith(0);
  outbox.confirm(6);
  expect(outbox.unconfirmed).toBe(7);
  outbox.confirm(7);
  outbox.withoutConfirmation(() => outbox.send(header(''), []));
  expect(outbox.unconfirmed).toBe(0);
});
