import { expect, test } from 'vitest';
import { KeepAlive } from '../../lib/addon/keep-alive.js';

function setUp() {
  const holds = [];
  const keepAlive = new KeepAlive(() => holds.push(keepAlive.holdsLoop));
  return { keepAlive, holds };
}

test('it tells of the first reason, and of the end of the last', () => {
  const { keepAlive, holds } = setUp();
  keepAlive.hold();
  keepAlive.hold();
  keepAlive.release();
  expect(holds).toEqual([true]);
  keepAlive.release();
  expect(holds).toEqual([true, false]);
});

test('an override wins over the reasons until it is taken back', () => {
  const { keepAlive, holds } = setUp();
  keepAlive.override = true;
  keepAlive.override = false;
  keepAlive.hold();
  keepAlive.override = undefined;
  expect(holds).toEqual([true, false, false, true]);
});

test('a registration is a reason, and is listed, until it is closed', () => {
  const { keepAlive, holds } = setUp();
  const open = new Set<any>();
  let undone = 0;
  const handle = keepAlive.register(open, () => undone++);
  expect([...open]).toEqual([handle]);
  handle.close();
  handle.close();
  expect([open.size, undone, holds]).toEqual([0, 1, [true, false]]);
});
