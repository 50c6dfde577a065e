import { expect, test } from 'vitest';
import { privateBus, RawPeer, startBlackHole } from '../harness/index.js';
import { succeed } from '../harness/cli.js';

test('lists running, hung and activatable names without waiting for any or starting any', async () => {
  const bus = await privateBus({ services: { 'com.example.Asleep': ['/bin/false'] } });
  const { pid } = await startBlackHole(bus, 'com.example.Hung', '--no-read');

  const rows = JSON.parse(await succeed(['list', '--json'], { bus }));
  const hung = { owner: rows[1].owner, pid, process: 'dbus-test-tool', activatable: false };
  expect(rows.slice(0, 2)).toEqual([
    { name: 'com.example.Asleep', owner: null, pid: null, process: null, activatable: true },
    { name: 'com.example.Hung', ...hung },
  ]);
  expect(rows).toContainEqual({ name: expect.stringMatching(/^:1\./), ...hung });

  const table = await succeed(['list', '--well-known'], { bus });
  expect(
    table
      .trimEnd()
      .split('\n')
      .map((line) => line.split(/ +/)),
  ).toEqual([
    ['NAME', 'OWNER', 'PID', 'PROCESS', 'ACTIVATABLE'],
    ['com.example.Asleep', '-', '-', '-', 'yes'],
    ['com.example.Hung', hung.owner, String(pid), 'dbus-test-tool', 'no'],
    ['org.freedesktop.DBus', 'org.freedesktop.DBus', expect.any(String), 'dbus-daemon', 'yes'],
  ]);
});

test('lists more names than the bus allows pending calls, unique ones in numeric order', async () => {
  const bus = await privateBus({ limits: { max_replies_per_connection: 128 } });
  const peers = await Promise.all(Array.from({ length: 12 }, () => RawPeer.connect(bus)));
  await Promise.all(Array.from({ length: 200 }, (_, n) => peers[0].requestName(`a.n${n}`)));

  const rows = JSON.parse(await succeed(['list', '--json'], { bus }));
  expect(rows.filter(({ pid }) => pid === process.pid)).toHaveLength(212);
  const numbers = rows
    .filter(({ name }) => name[0] === ':')
    .map(({ name }) => Number(name.slice(3)));
  expect(numbers).toEqual(numbers.toSorted((a, b) => a - b));
});
