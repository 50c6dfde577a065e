import { describe, expect, test } from 'vitest';
import { AnnouncementLog, ifNewer } from '../../lib/service/announcement-log.js';
import { ObjectManager } from '../../lib/service/object-manager.js';
import { isBelow } from '../../lib/service/subtree.js';
import { type EndTurn, Turns } from '../../lib/service/turns.js';

describe('AnnouncementLog', () => {
  const record = (log: AnnouncementLog, path: string, property = 'P') =>
    log.record(path, 'a.B', [{ path: '/m' }], (entry, time) => {
      entry.properties.set(property, { time, value: undefined });
    });

  test('notes an announcement for the readers of its object and of its managers', () => {
    const log = new AnnouncementLog();
    const readers = [log.watchObject('/m/1'), log.watchManager('/m'), log.watchObject('/m')];
    record(log, '/m/1');
    record(log, '/m/1', 'Q');
    record(log, '/m/2');
    const keys = readers.map(({ page }) => [...page.entries.keys()]);
    expect(keys).toEqual([['/m/1 a.B'], ['/m/1 a.B', '/m/2 a.B'], []]);
    const { properties } = readers[0].page.entries.get('/m/1 a.B');
    expect(ifNewer(properties.get('P'), 1)).toBeUndefined();
    expect(ifNewer(properties.get('Q'), 1)).toEqual({ time: 2 });
    expect(log.watchObject('/m/1').since).toBe(3);
  });

  test('keeps a page until its last reader has left', () => {
    const log = new AnnouncementLog();
    const [first, second] = [log.watchObject('/a'), log.watchObject('/a')];
    first.close();
    record(log, '/a');
    expect([second.page.entries.size, second.page.hasOverflowed]).toEqual([1, false]);
    second.close();
    record(log, '/a');
    expect(log.time).toBe(1);
    expect(log.watchObject('/a').page).toMatchObject({ entries: new Map(), hasOverflowed: false });
  });

  test('gives up a page of over 100,000 entries, and later readers get a new one', () => {
    const log = new AnnouncementLog();
    const old = log.watchManager('/m');
    for (let count = 0; count < 100_000; count++) record(log, `/m/${count}`);
    expect(old.page.hasOverflowed).toBe(false);
    record(log, '/m/last');
    expect(old.page.hasOverflowed).toBe(true);
    const fresh = log.watchManager('/m');
    old.close();
    record(log, '/m/next');
    expect([old.page.entries.size, fresh.page.entries.size]).toEqual([100_001, 1]);
  });
});

describe('ObjectManager', () => {
  const subtree = { isOpen: true, find: () => undefined };

  test('forgets each object that it has told of, once', () => {
    const manager = new ObjectManager('/', true);
    manager.noteTold('/a', 'a.B', subtree);
    manager.noteTold('/b', 'a.B', subtree);
    const known = ['/a', '/a', '/c', '/b'].map((path) => manager.forget(path, 'a.B'));
    expect(known).toEqual([true, false, false, true]);
    expect(manager.told.size).toBe(0);
  });

  test('unwatched, it takes the objects of subtrees as known unless they were missed', () => {
    const manager = new ObjectManager('/', false);
    manager.noteMissed('/missed', 'a.B');
    manager.noteMissed('/late', 'a.B');
    manager.noteTold('/late', 'a.B', subtree);
    expect(manager.told.size).toBe(0);
    const known = ['/missed', '/late', '/other'].map((path) => manager.forget(path, 'a.B', true));
    expect(known).toEqual([false, true, true]);
  });

  test('remembers the latest 10,000 misses', () => {
    const manager = new ObjectManager('/', false);
    for (let count = 0; count <= 10_000; count++) manager.noteMissed(`/${count}`, 'a.B');
    expect(['/0', '/1'].map((path) => manager.forget(path, 'a.B', true))).toEqual([true, false]);
  });
});

test('Turns lets so many of each key run, and the rest follow in order', async () => {
  const turns = new Turns(2);
  const [first, second] = [turns.take('a'), turns.take('a')] as EndTurn[];
  const [third, fourth] = [turns.take('a'), turns.take('a')];
  expect(turns.take('b')).toBeTypeOf('function');
  expect(['a', 'b', 'c'].map((key) => turns.waitingFor(key))).toEqual([2, 0, 0]);
  first();
  first();
  expect(turns.waitingFor('a')).toBe(1);
  (await third)();
  (await fourth)();
  expect(turns.take('a')).toBeTypeOf('function');
  expect(turns.take('a')).toBeInstanceOf(Promise);
  second();
  expect(turns.waitingFor('a')).toBe(0);
});

test.each([
  ['/a', '/', true],
  ['/', '/', false],
  ['/a/b', '/a', true],
  ['/a', '/a', false],
  ['/ab', '/a', false],
  ['/b/c', '/a', false],
])('that %s is below %s is %s', (path, top, expected) => {
  expect(isBelow(path, top)).toBe(expected);
});
