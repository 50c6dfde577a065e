import { once } from 'node:events';
import { connect } from 'libdbus';
import { describe, expect, test } from 'vitest';
import {
  exportThing,
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  record,
  roundTrip,
  standard,
  THING,
  Thing,
  TICK,
  tick,
  trace,
} from '../harness/thing.js';
import { privateBus, runNode, startNode, waitFor } from '../harness/index.js';
import { congest, frozenBus } from '../harness/congestion.js';

const DISCONNECTED = standard('Disconnected');

test('closing twice, and closing handles after the bus, is harmless', async () => {
  const bus = await open(await privateBus());
  const events = record(bus, 'close', 'disconnect', 'handlerError');
  const handles = [
    exportThing(bus),
    await bus.requestName(NAME),
    await bus.subscribe(TICK, () => {}),
    await bus.subscribe(TICK),
    await bus.watchName(NAME, () => {}),
    await bus.proxy(Thing, NAME, PATH).watch(),
  ];
  await Promise.all([bus.close(), bus.close()]);
  await bus.close();
  for (const handle of handles) handle.close();
  await bus.releaseName(NAME);
  expect(events).toEqual([['close', undefined]]);
});

test('after close, whatever needs the connection rejects', async () => {
  const bus = await open(await privateBus());
  await bus.close();
  const attempts = [
    roundTrip(bus),
    bus.subscribe(TICK),
    bus.requestName(NAME),
    bus.watchName(NAME, () => {}),
    bus.watchObjects(NAME, '/'),
    bus.flush(),
  ];
  for (const error of await Promise.all(attempts.map(failureOf)))
    expect(error).toMatchObject(DISCONNECTED);
  expect(tick(bus, 1)).toBe(false);
});

test('emit, then close: the signals arrive and the process exits', async () => {
  const daemon = await privateBus();
  let heard = 0;
  await (await open(daemon)).subscribe(TICK, () => heard++);
  const source = `
    const bus = await require('libdbus').connect('session');
    for (let n = 0; n < 200; n++) bus.emitSignal({ ...${JSON.stringify(TICK)}, signature: 'ay', body: [Buffer.alloc(10_000)] });
    await bus.close({ timeout: 30_000 });
    process.exit(0);`;
  expect(await runNode(source, { bus: daemon })).toMatchObject({ code: 0, stderr: '' });
  await waitFor(() => heard === 200);
});

test('`await using` closes the bus', async () => {
  const { address } = await privateBus();
  let events;
  {
    await using bus = await connect(address);
    events = record(bus, 'close');
  }
  expect(events).toHaveLength(1);
});

test.each(['send', 'receive'])(
  'a close from a %s trace subscriber settles the call',
  async (direction) => {
    const bus = await open(await privateBus());
    const closed = once(bus, 'close');
    trace(bus, direction, () => void bus.close());
    const [{ status, reason }] = await Promise.allSettled([roundTrip(bus)]);
    if (status === 'rejected') expect(reason).toMatchObject(DISCONNECTED);
    expect(await closed).toEqual([undefined]);
  },
);

test('close gives up on a stuck socket at its deadline, and the event says so', async () => {
  const { bus } = await frozenBus();
  const events = record(bus, 'close');
  congest(bus);
  await bus.close({ timeout: 20 });
  expect(events).toMatchObject([['close', standard('Timeout')]]);
});

describe('when the daemon is killed', () => {
  const situations = {
    idle: () => [],
    'while reading': async ({ daemon, bus }) => {
      const sender = await open(daemon);
      await bus.subscribe(
        TICK,
        ({ body }) => body[0] === 10 && process.kill(daemon.pid, 'SIGKILL'),
      );
      for (let n = 0; n < 5000; n++) tick(sender, n);
      await once(bus, 'close');
      return [];
    },
    'with writes queued': ({ daemon, bus }) => {
      process.kill(daemon.pid, 'SIGSTOP');
      congest(bus);
      return [failureOf(bus.flush({ timeout: Infinity }))];
    },
    'with calls pending': async ({ daemon, bus }) => {
      const service = await rawService(daemon);
      const calls = [1, 2, 3].map(() =>
        failureOf(bus.call({ ...THING, member: 'Hang', timeout: Infinity })),
      );
      await service.next({ member: 'Hang' });
      return calls;
    },
  };

  test.each(Object.keys(situations))(
    '%s, calls reject, close fires once, and later changes do not throw',
    async (name) => {
      const daemon = await privateBus();
      const bus = await open(daemon, { maxPendingCalls: 2 });
      const events = record(bus, 'close', 'disconnect', 'handlerError');
      const closed = once(bus, 'close');
      const service = exportThing(bus);
      const pending = await situations[name]({ daemon, bus });
      if (events.length === 0) process.kill(daemon.pid, 'SIGKILL');
      await closed;
      for (const error of await Promise.all(pending)) expect(error).toMatchObject(DISCONNECTED);
      await expect(roundTrip(bus)).rejects.toMatchObject(DISCONNECTED);
      service.set('Level', 2);
      expect(service.emit('Tick', 1)).toBe(false);
      await bus.close();
      expect(events).toMatchObject([['close', DISCONNECTED]]);
    },
  );

  test('the process neither ends nor spins', async () => {
    const daemon = await privateBus();
    const program = startNode(
      `const bus = await require('libdbus').connect('session');
       await bus.subscribe({ member: 'Tick' }, () => {});
       console.log('ready');
       await require('node:events').once(bus, 'close');
       const before = performance.nodeTiming.idleTime;
       setTimeout(() => console.log('idled', performance.nodeTiming.idleTime - before > 50), 500);`,
      { bus: daemon },
    );
    await program.waitForOutput('ready');
    process.kill(daemon.pid, 'SIGKILL');
    expect(await program.exited).toMatchObject({
      code: 0,
      stdout: 'ready\nidled true\n',
      stderr: '',
    });
  });
});
