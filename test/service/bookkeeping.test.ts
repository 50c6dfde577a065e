import { describe, expect, test } from 'vitest';
import { ChangeSignalLog } from '../../lib/service/change-signal-log.js';
import { ObjectManager } from '../../lib/service/object-manager.js';
import { isBelow } from '../../lib/service/subtree.js';
import { type Release, KeyedSemaphore } from '../../lib/service/keyed-semaphore.js';

describe('ChangeSignalLog', () => {
  const record = (log: ChangeSignalLog, path: string, values = {}, overdue?) => {
    const changes = {
      path,
      interfaceName: 'a.B',
      values: new Map<string, any>(Object.entries(values)),
    };
    log.record(changes, [{ path: '/m' }], overdue);
  };
  const valuesOf = (watch, path) => Object.fromEntries(watch.changesOf(path, 'a.B').values);

  test('records a change for the watches of its object and of its managers', () => {
    const log = new ChangeSignalLog();
    const watches = [log.watchObject('/m/1'), log.watchManager('/m'), log.watchObject('/m')];
    record(log, '/m/1');
    record(log, '/m/2');
    const paths = watches.map((watch) => watch.allChanges().map(({ path }) => path));
    expect(paths).toEqual([['/m/1'], ['/m/1', '/m/2'], []]);
  });

  test('a watch has only what came after it, and an overdue signal replaces nothing newer', () => {
    const log = new ChangeSignalLog();
    const first = log.watchObject('/a');
    record(log, '/a', { P: 1, Q: 1 });
    const second = log.watchObject('/a');
    record(log, '/a', { Q: 2 });
    record(log, '/a', { P: 3, Q: 3 }, second);
    expect([valuesOf(first, '/a'), valuesOf(second, '/a')]).toEqual([{ P: 3, Q: 2 }, { Q: 2 }]);
  });

  test('keeps a section until its last watch has closed', () => {
    const log = new ChangeSignalLog();
    const [first, second] = [log.watchObject('/a'), log.watchObject('/a')];
    first.close();
    record(log, '/a', { P: 1 });
    expect([valuesOf(second, '/a'), log.isWatched]).toEqual([{ P: 1 }, true]);
    second.close();
    expect(log.isWatched).toBe(false);
    expect(log.watchObject('/a').allChanges()).toEqual([]);
  });

  test('gives up a section of over 100,000 entries, and later watches get a new one', () => {
    const log = new ChangeSignalLog();
    const old = log.watchManager('/m');
    for (let count = 0; count < 100_000; count++) record(log, `/m/${count}`);
    expect(old.hasOverflowed).toBe(false);
    record(log, '/m/last');
    expect(old.hasOverflowed).toBe(true);
    const fresh = log.watchManager('/m');
    old.close();
    record(log, '/m/next');
    expect([old.allChanges().length, fresh.allChanges().length]).toEqual([100_001, 1]);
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

test('KeyedSemaphore counts weights, and lets no light one pass a heavy one', async () => {
  const semaphore = new KeyedSemaphore(4);
  const first = semaphore.acquire('a', 3) as Release;
  const [heavy, light, other] = [9, 1, 3].map((weight) => semaphore.acquire('a', weight));
  expect(semaphore.acquire('a', 0)).toBeTypeOf('function');
  expect(semaphore.waitingFor('a')).toBe(3);
  first();
  expect(semaphore.waitingFor('a')).toBe(2);
  (await heavy)();
  expect(semaphore.waitingFor('a')).toBe(0);
  (await light)();
  (await other)();
  expect(semaphore.acquire('a', 9)).toBeTypeOf('function');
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
