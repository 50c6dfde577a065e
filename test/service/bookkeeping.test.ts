import { describe, expect, test } from 'vitest';
import { ChangeSignalLog, ifNewer } from '../../lib/service/change-signal-log.js';
import { ObjectManager } from '../../lib/service/object-manager.js';
import { isBelow } from '../../lib/service/subtree.js';
import { type Release, KeyedSemaphore } from '../../lib/service/keyed-semaphore.js';

describe('ChangeSignalLog', () => {
  const record = (log: ChangeSignalLog, path: string, property = 'P') =>
    log.record(path, 'a.B', [{ path: '/m' }], (entry, time) => {
      entry.properties.set(property, { time, value: undefined });
    });

  test('records a change for the watches of its object and of its managers', () => {
    const log = new ChangeSignalLog();
    const watches = [log.watchObject('/m/1'), log.watchManager('/m'), log.watchObject('/m')];
    record(log, '/m/1');
    record(log, '/m/1', 'Q');
    record(log, '/m/2');
    const keys = watches.map(({ section }) => [...section.entries.keys()]);
    expect(keys).toEqual([['/m/1 a.B'], ['/m/1 a.B', '/m/2 a.B'], []]);
    // The three watches have taken the times 1 to 3.
    const { properties } = watches[0].section.entries.get('/m/1 a.B');
    expect(ifNewer(properties.get('P'), 4)).toBeUndefined();
    expect(ifNewer(properties.get('Q'), 4)).toEqual({ time: 5 });
    expect(log.watchObject('/m/1').since).toBe(7);
  });

  test('keeps a section until its last watch has closed', () => {
    const log = new ChangeSignalLog();
    const [first, second] = [log.watchObject('/a'), log.watchObject('/a')];
    first.close();
    record(log, '/a');
    expect([second.section.entries.size, second.section.hasOverflowed]).toEqual([1, false]);
    second.close();
    record(log, '/a');
    expect(log.time).toBe(3);
    expect(log.watchObject('/a').section).toMatchObject({
      entries: new Map(),
      hasOverflowed: false,
    });
  });

  test('gives up a section of over 100,000 entries, and later watches get a new one', () => {
    const log = new ChangeSignalLog();
    const old = log.watchManager('/m');
    for (let count = 0; count < 100_000; count++) record(log, `/m/${count}`);
    expect(old.section.hasOverflowed).toBe(false);
    record(log, '/m/last');
    expect(old.section.hasOverflowed).toBe(true);
    const fresh = log.watchManager('/m');
    old.close();
    record(log, '/m/next');
    expect([old.section.entries.size, fresh.section.entries.size]).toEqual([100_001, 1]);
  });
});

describe('ObjectManager', () => {
  const subtree = { isOpen: true, find: () => undefined };

  test('forgets each object that it has told of, once', () => {
    const manager = new ObjectManager('/', true);
    manager.markKnown('/a', 'a.B', subtree);
    manager.markKnown('/b', 'a.B', subtree);
    const known = ['/a', '/a', '/c', '/b'].map((path) => manager.forget(path, 'a.B'));
    expect(known).toEqual([true, false, false, true]);
    expect(manager.knownToClients.size).toBe(0);
  });

  test('unwatched, it takes the objects of subtrees as known unless they were missed', () => {
    const manager = new ObjectManager('/', false);
    manager.markNotAdded('/missed', 'a.B');
    manager.markNotAdded('/late', 'a.B');
    manager.markKnown('/late', 'a.B', subtree);
    expect(manager.knownToClients.size).toBe(0);
    const known = ['/missed', '/late', '/other'].map((path) => manager.forget(path, 'a.B', true));
    expect(known).toEqual([false, true, true]);
  });

  test('remembers the latest 10,000 misses', () => {
    const manager = new ObjectManager('/', false);
    for (let count = 0; count <= 10_000; count++) manager.markNotAdded(`/${count}`, 'a.B');
    expect(['/0', '/1'].map((path) => manager.forget(path, 'a.B', true))).toEqual([true, false]);
  });
});

test('KeyedSemaphore lets so many of each key run, and the rest follow in order', async () => {
  const semaphore = new KeyedSemaphore(2);
  const [first, second] = [semaphore.acquire('a'), semaphore.acquire('a')] as Release[];
  const [third, fourth] = [semaphore.acquire('a'), semaphore.acquire('a')];
  expect(semaphore.acquire('b')).toBeTypeOf('function');
  expect(['a', 'b', 'c'].map((key) => semaphore.waitingFor(key))).toEqual([2, 0, 0]);
  first();
  first();
  expect(semaphore.waitingFor('a')).toBe(1);
  (await third)();
  (await fourth)();
  expect(semaphore.acquire('a')).toBeTypeOf('function');
  expect(semaphore.acquire('a')).toBeInstanceOf(Promise);
  second();
  expect(semaphore.waitingFor('a')).toBe(0);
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
