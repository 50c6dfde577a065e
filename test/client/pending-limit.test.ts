import { connect, DBusError } from 'libdbus';
import { expect, test, vi } from 'vitest';
import { Outbox } from '../../lib/channel/outbox.js';
import { scratchDescriptor } from '../harness/connections.js';
import { ALLOW_ALL, cleanUp, privateBus, waitFor } from '../harness/index.js';
import {
  failureOf,
  open,
  rawService,
  roundTrip,
  standard,
  THING,
  TICK,
  trace,
} from '../harness/thing.js';

const ask = (bus, n, options = {}) =>
  bus.call({ ...THING, member: 'Ask', signature: 'u', body: [n], ...options });
const arrived = (service) =>
  service.received.filter(({ member }) => member === 'Ask').map(({ body }) => body[0]);

async function setUp(options = {}) {
  const daemon = await privateBus();
  return {
    bus: await open(daemon, { maxPendingCalls: 1, ...options }),
    service: await rawService(daemon),
  };
}

test('1,000 calls at once on a system bus all succeed, the rest waiting their turn in order', async () => {
  const daemon = await privateBus({ type: 'system', policy: ALLOW_ALL });
  vi.stubEnv('DBUS_SYSTEM_BUS_ADDRESS', daemon.address);
  cleanUp(() => vi.unstubAllEnvs());
  const bus = await connect('system');
  cleanUp(() => bus.close());
  const service = await rawService(daemon);
  const numbers = Array.from({ length: 1000 }, (_, n) => n);
  const calls = Promise.all(numbers.map((n) => ask(bus, n)));
  await roundTrip(bus, service);
  expect(arrived(service)).toHaveLength(128);
  for (const n of numbers) {
    const call = await service.next({ member: 'Ask' });
    expect(call.body).toEqual([n]);
    service.reply(call, { signature: 'u', body: call.body });
  }
  expect(await calls).toEqual(numbers);
});

test('a waiting call times out without being sent, and subscribing does not wait', async () => {
  const { bus, service } = await setUp();
  const first = ask(bus, 1);
  await expect(ask(bus, 2, { timeout: 10 })).rejects.toMatchObject(standard('NoReply'));
  await bus.subscribe(TICK);
  service.reply(await service.next({ member: 'Ask' }));
  await first;
  await roundTrip(bus, service);
  expect(arrived(service)).toEqual([]);
});

test('aborting calls that share a signal sends none of those that wait', async () => {
  const { bus, service } = await setUp();
  const controller = new AbortController();
  const calls = [1, 2, 3].map((n) => failureOf(ask(bus, n, { signal: controller.signal })));
  controller.abort('stop');
  expect(await Promise.all(calls)).toEqual(['stop', 'stop', 'stop']);
  await roundTrip(bus, service);
  expect(arrived(service)).toEqual([1]);
});

test('calls whose deadlines pass together send none of those that wait', async () => {
  const { bus, service } = await setUp();
  const calls = [1, 2, 3].map((n) => failureOf(ask(bus, n, { timeout: 5 })));
  // No timer can run until all three are overdue.
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
  await Promise.all(calls);
  await roundTrip(bus, service);
  expect(arrived(service)).toEqual([1]);
});

test('a waiting call sends the values that it was given, not later ones', async () => {
  const { bus, service } = await setUp();
  const body = [2];
  const calls = [ask(bus, 1), ask(bus, 0, { body, noReply: true })];
  body[0] = 99;
  service.reply(await service.next({ member: 'Ask' }));
  await Promise.all(calls);
  expect((await service.next({ member: 'Ask' })).body).toEqual([2]);
});

test('the line is bounded by maxQueuedBytes', async () => {
  const { bus } = await setUp({ maxQueuedBytes: 4096 });
  const calls = Array.from({ length: 20 }, (_, n) => failureOf(ask(bus, n)));
  expect(await calls[19]).toMatchObject(standard('LimitsExceeded'));
  await bus.close();
  expect(await calls[1]).toMatchObject(standard('Disconnected'));
});

test('the line holds at most 1,024 descriptors', async () => {
  const { bus } = await setUp();
  const sixteen = { signature: 'ah', body: [Array(16).fill(scratchDescriptor())] };
  const calls = Array.from({ length: 66 }, (_, n) => failureOf(ask(bus, n, n > 0 ? sixteen : {})));
  await bus.close();
  expect(await calls[64]).toMatchObject(standard('Disconnected'));
  expect(await calls[65]).toMatchObject(standard('LimitsExceeded'));
});

test('a call that has left the line no longer counts towards its bound', async () => {
  const { bus } = await setUp({ maxQueuedBytes: 4096 });
  const ping = {
    destination: bus.uniqueName,
    path: '/',
    interface: 'org.freedesktop.DBus.Peer',
    member: 'Ping',
  };
  for (let round = 0; round < 10; round++) {
    const calls = [1, 2, 3].map(() => bus.call(ping));
    await expect(Promise.all(calls)).resolves.toHaveLength(3);
  }
});

test('close sends the waiting calls that want no reply, and rejects the others', async () => {
  const { bus, service } = await setUp();
  const calls = Promise.allSettled([ask(bus, 1), ask(bus, 2), ask(bus, 3, { noReply: true })]);
  await bus.close();
  expect((await calls).map(({ status }) => status)).toEqual(['rejected', 'rejected', 'fulfilled']);
  await waitFor(() => arrived(service).includes(3));
  expect(arrived(service)).toEqual([1, 3]);
});

test('a call from a trace subscriber does not lift the limit', async () => {
  const { bus, service } = await setUp();
  trace(bus, 'send', ({ body }) => body[0] === 1 && void failureOf(ask(bus, 2)));
  for (const n of [1, 3, 4]) void failureOf(ask(bus, n));
  await roundTrip(bus, service);
  expect(arrived(service)).toEqual([1]);
});

// The kernel refuses descriptors in this way, but never to root, and libdbus when it lacks memory.
test.each(['sendEncoded', 'sendMessage'] as const)(
  'a call that fails in %s gives its place back',
  async (step) => {
    const { bus, service } = await setUp();
    const waits = step === 'sendMessage';
    const first = waits ? ask(bus, 0) : undefined;
    const refusal = standard('LimitsExceeded');
    const spy = vi.spyOn(Outbox.prototype, step).mockImplementationOnce(() => {
      throw new DBusError(refusal.errorName, 'Too many descriptors');
    });
    cleanUp(() => spy.mockRestore());
    const failure = failureOf(ask(bus, 1));
    const later = [ask(bus, 2), ask(bus, 3)];
    if (waits) service.reply(await service.next({ member: 'Ask' }));
    await first;
    expect(await failure).toMatchObject(refusal);
    for (const [index, call] of later.entries()) {
      await roundTrip(bus, service);
      expect(arrived(service)).toEqual([2 + index]);
      service.reply(await service.next({ member: 'Ask' }));
      await call;
    }
  },
);
