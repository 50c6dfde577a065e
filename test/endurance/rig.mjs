// What the endurance programs share. They run the built package, each in a process of its own.
import { mkdtempSync, openSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DBusError, defineInterface, UnixFd } from 'libdbus';

// What fails inside a handler or a listener would otherwise only be a warning.
process.on('warning', (warning) => {
  throw warning;
});

export const NAME = 'com.example.Endurance';
export const PATH = '/com/example/Endurance';

export const Endurance = defineInterface(NAME, {
  methods: {
    Echo: { in: 'v', out: 'v' },
    EchoLater: { in: 'u', out: 'u' },
    Fail: {},
    Take: { in: 'h' },
    Bump: { out: 'u' },
  },
  signals: { Bumped: { args: 'u' } },
  properties: { Count: { type: 'u' } },
});

export function serve(bus, path = PATH, onEchoLater = () => {}) {
  const service = bus.export(path, Endurance, {
    methods: {
      Echo: (value) => value,
      async EchoLater(id) {
        onEchoLater(id);
        await new Promise((resolve) => setImmediate(resolve));
        return id;
      },
      Fail() {
        throw new DBusError(`${NAME}.Error.Failed`, 'as asked');
      },
      Take: (fd) => fd.close(),
      Bump() {
        const count = service.get('Count') + 1;
        service.set('Count', count);
        service.emit('Bumped', count);
        return count;
      },
    },
    properties: { Count: 0 },
  });
  return service;
}

export const devNull = () => new UnixFd(openSync('/dev/null', 'r'));
export const countDescriptors = () => readdirSync('/proc/self/fd').length;

/** An address to listen on, in a folder that goes when the process does. */
export function temporaryAddress() {
  const folder = mkdtempSync(join(tmpdir(), 'libdbus-test-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return `unix:dir=${folder}`;
}

export async function until(condition, timeout = 60_000) {
  const deadline = Date.now() + timeout;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Still false after ${timeout} ms: ${condition}`);
    await sleep(2);
  }
}

/** A lost wake-up lasts until something else wakes the connection, so a wait can be short. */
export const PATIENCE = 3000;

/**
 * Waits for `promise` without polling or sending, either of which could hide a lost wake-up. The
 * one timer fires only to give the verdict.
 */
export async function silently(promise, describe) {
  let timer;
  const late = new Promise((_, reject) => {
    timer = setTimeout(() => reject(new Error(`After ${PATIENCE} ms: ${describe()}`)), PATIENCE);
  });
  try {
    return await Promise.race([promise, late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Gives integers below a bound, from a linear congruential generator. */
export function seeded(seed) {
  let state = seed >>> 0;
  return (bound) => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
}
