// When a call is sent and how it ends, in orders of events that a real bus gives only by chance.
import { expect, test, vi } from 'vitest';
import { KeepAlive } from '../../lib/addon/keep-alive.js';
import { Call } from '../../lib/channel/call.js';
import { Calls } from '../../lib/channel/calls.js';
import { checkSendLimits } from '../../lib/channel/limits.js';
import { Failure } from '../../lib/values/errors.js';

class NotedCall extends Call {
  readonly onEnd = vi.fn();
}

function started(destination: string | undefined, timeout: number, isBackedUp = false) {
  const source = {
    isConnected: () => true,
    onUrgency: vi.fn(),
    lookAhead: () => isBackedUp,
    queueTimeout: vi.fn(),
  };
  const keepAlive = new KeepAlive(() => {});
  const calls = new Calls({} as never, keepAlive, source, checkSendLimits({}, false));
  const call = new NotedCall(destination, timeout);
  calls.startWith(call, (takeSerial) => takeSerial());
  return { calls, call, source, keepAlive };
}

test('a call becomes urgent once, ends once, and only an urgent one fails as such', () => {
  const { calls, call, source, keepAlive } = started(':1.1', Infinity);
  const other = new NotedCall(':1.1', Infinity);
  calls.startWith(other, (takeSerial) => takeSerial());
  calls.prioritize(call);
  calls.prioritize(call);
  expect(calls.urgentCount).toBe(1);
  calls.failUrgent(Failure.timeout(1));
  calls.prioritize(call);
  calls.end(call, undefined);
  expect([calls.urgentCount, other.isPending]).toEqual([0, true]);
  expect(call.onEnd.mock.calls).toEqual([[Failure.timeout(1)]]);
  expect(source.onUrgency.mock.calls).toEqual([[true], [false]]);
  expect([calls.failAll(), calls.failAll(), keepAlive.hasReason]).toEqual([true, false, false]);
});

test.each([
  [false, 0, false],
  [true, 99, true],
  [true, 100, false],
])('a due call (backed up: %s, put off %i times) waits on: %s', (isBackedUp, times, waits) => {
  const { calls, call } = started(':1.1', 0, isBackedUp);
  call.extensions = times;
  calls.deadlines.runDue();
  expect([call.isPending, call.extensions]).toEqual([waits, waits ? times + 1 : times]);
  calls.failAll();
});

test.each([
  [':1.1', ':1.1', true],
  [':1.1', ':1.2', false],
  [':1.1', 'org.freedesktop.DBus', true],
  [':1.1', undefined, true],
  ['a.b', ':1.2', true],
  [undefined, ':1.2', false],
])('a call to %s takes a reply from %s: %s', (destination, sender, isTaken) => {
  const { calls, call } = started(destination, Infinity);
  calls.checksSenders = true;
  const message = { replySerial: call.serial, sender };
  expect(calls.settle({ ...message, isReply: false } as never)).toBe(false);
  expect(calls.settle({ ...message, isReply: true } as never)).toBe(isTaken);
  calls.failAll();
});
