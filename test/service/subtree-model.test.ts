import { setImmediate as turn } from 'node:timers/promises';
import { defineInterface } from 'libdbus';
import { expect, test } from 'vitest';
import { Random, seeds } from '../harness/random.js';
import { setUp } from '../harness/exporting.js';

const Row = defineInterface('com.example.Row', {
  properties: {
    Value: { type: 'u', access: 'readwrite' },
    Twice: { type: 'u', emitsChanged: 'invalidates' },
  },
});
const PATHS = ['/t/a', '/t/b', '/t/a/c'];

test.each(seeds(12))('views of a subtree end equal to its table (seed %i)', async (seed) => {
  const random = new Random(seed);
  const { server, client, destination, proxy, errors } = await setUp();
  /** Like a database, it answers late with what was true when it was asked. */
  const late = (value) => {
    let answer = value;
    for (let turns = random.below(6); turns > 0; turns--) {
      answer = Promise.resolve(answer).then(turn);
    }
    return answer;
  };
  const table = new Map<string, number>();
  const fronts = new Map();
  let count = 0;
  const write = (path, value) => {
    if (!table.has(path)) return;
    table.set(path, value);
    rows.changed(path);
  };
  const serve = () =>
    server.exportSubtree('/t', Row, {
      list: () => late([...table.keys()]),
      find: (path) => late(table.get(path)),
      getters: { Value: late, Twice: (value) => late(2 * value) },
      setters: { Value: (_, value, { path }) => write(path, value) },
      authorize: seed % 2 ? () => late(true) : undefined,
    });
  let rows = serve();
  let manager = server.exportObjectManager('/t');

  const views = [client.watchObjects(destination, '/t')];
  const writes = [];
  const steps = [
    (path) => write(path, ++count),
    (path) => table.has(path) || (table.set(path, ++count), rows.added(path)),
    (path) => table.has(path) || (table.set(path, ++count), rows.added(path)),
    (path) => table.delete(path) && rows.removed(path),
    (path) =>
      writes.push(
        proxy(Row, path)
          .set('Value', ++count)
          .catch(() => {}),
      ),
    (path) => {
      const front = fronts.get(path);
      if (fronts.delete(path)) return front.close();
      const guarded = { properties: { Value: 0, Twice: 0 }, authorize: (c) => c.action === 'get' };
      if (random.oneIn(3)) fronts.set(path, server.export(path, Row, guarded));
    },
    () => random.oneIn(4) && (rows.close(), (rows = serve())),
    () => random.oneIn(4) && (manager.close(), (manager = server.exportObjectManager('/t'))),
    () => random.oneIn(2) && views.push(client.watchObjects(destination, '/t')),
  ];
  for (let step = 0; step < 120; step++) {
    random.pick(steps)(random.pick(PATHS));
    if (random.oneIn(2)) await (random.oneIn(3) ? client.daemon.methods.GetId() : turn());
  }
  await Promise.all(writes);

  const values = new Map([...table, ...[...fronts.keys()].map((path) => [path, 0] as const)]);
  const expected = Object.fromEntries(
    [...values].map(([path, Value]) => [path, { [Row.name]: { Value, Twice: 2 * Value } }]),
  );
  for (const view of await Promise.all(views)) {
    await expect.poll(() => view.objects).toEqual(expected);
  }
  expect(errors).toEqual([]);
});
