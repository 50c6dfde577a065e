import { Variant } from 'libdbus';
import { expect, test, vi } from 'vitest';
import { CallQuota, decodedSize, WAITING_SIZE } from '../../lib/service/call-quota.js';
import { cleanUp } from '../harness/index.js';

const KIB = 1024;
const SHARE = 1024 * KIB;
vi.mock('../../lib/support/heap.js', () => ({ heapLimit: () => 32 * 1024 * 1024 }));

const BUSY = 'The service is handling too many calls';
const callFrom = (sender, size = 0, descriptors = 0): any => ({ sender, size, descriptors });

function setUpQuota(maxCallsPerSender = 100) {
  const quota = new CallQuota(maxCallsPerSender);
  return {
    quota,
    start(sender, size = 0, descriptors = 0) {
      const request = { ...callFrom(sender, size, descriptors), isRunning: true };
      quota.add(request);
      cleanUp(() => quota.remove(request));
      return request;
    },
    refusal: (sender, size = 0, descriptors = 0) =>
      quota.refusalOf(callFrom(sender, size, descriptors))?.body[0],
  };
}

test.each([
  ['text', 16],
  [null, 16],
  [new Variant('u', 1), 64],
  [Buffer.alloc(100), 192],
  [[1, 2], 224],
  [{ key: 1 }, 304],
  [new Map([[1, [1]]]), 496],
])('the decoded size of %o is %i', (value, size) => {
  expect(decodedSize(value)).toBe(size);
});

test('a sender has so many calls, and half of the room is kept for modest newcomers', () => {
  const { start, refusal } = setUpQuota(2);
  start('a');
  expect(refusal('a')).toBeUndefined();
  start('a');
  expect(refusal('a')).toBe('2 of your calls are still being handled');
  for (const sender of 'bcdef') start(sender);
  expect(refusal('b')).toBeUndefined();
  start('g');
  expect([refusal('b'), refusal('z', 64 * KIB + 1), refusal('z', 0, 1)]).toEqual([
    BUSY,
    BUSY,
    BUSY,
  ]);
  for (const sender of 'hijklmn') start(sender);
  expect(refusal('z', 64 * KIB)).toBeUndefined();
  start('o');
  expect(refusal('z')).toBe(BUSY);
});

test('a sender has 256 descriptors, and a call without any still passes', () => {
  const { start, refusal } = setUpQuota();
  expect(refusal('a', 0, 5000)).toBeUndefined();
  start('a', 0, 255);
  expect(refusal('a', 0, 1)).toBeUndefined();
  expect(refusal('a', 0, 2)).toBe('1 of your calls are still being handled');
  start('a', 0, 2);
  expect(refusal('a')).toBeUndefined();
  expect([refusal('b', 0, 767), refusal('b', 0, 768)]).toEqual([undefined, BUSY]);
});

test('one large call does not shut others out, and the buses of a thread share the heap', () => {
  const { start, refusal } = setUpQuota();
  expect(start('a', 100 * SHARE).size).toBe(64 * KIB);
  expect(start('b', 100 * SHARE).size).toBe(SHARE);
  start('c', SHARE - WAITING_SIZE);
  start('d', SHARE - WAITING_SIZE - 1);
  expect(refusal('c')).toBe('1 of your calls are still being handled');
  expect(refusal('d')).toBeUndefined();
  start('e', SHARE);
  const other = setUpQuota();
  expect([other.refusal('z', SHARE), other.refusal('z')]).toEqual([BUSY, undefined]);
});

test('a running call that grows is counted anew, even if it is refused', () => {
  const { quota, start, refusal } = setUpQuota();
  start('a');
  const request = start('a', 10);
  quota.grow(request, 5, 200);
  expect([request.size, refusal('a', 0, 56)]).toEqual([15, undefined]);
  expect(() => quota.grow(request, 0, 257)).toThrow('1 of your calls');
  expect(refusal('a', 0, 1)).toBe('2 of your calls are still being handled');
});

test('a sender whose calls have ended is a newcomer again', () => {
  const { quota, start, refusal } = setUpQuota(1);
  const request = callFrom('z');
  quota.add(request);
  expect(quota.isIdle).toBe(false);
  quota.remove(request);
  expect(quota.isIdle).toBe(true);
  for (const sender of 'abcd') start(sender);
  expect(refusal('z')).toBeUndefined();
});
