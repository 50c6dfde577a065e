import { once } from 'node:events';
import { rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:net';
import { expect, test } from 'vitest';
import {
  exportThing,
  failureOf,
  NAME,
  open,
  PATH,
  rawService,
  record,
  roundTrip,
  serveThing,
  standard,
  THING,
  Thing,
  TICK,
  tick,
  trace,
} from '../harness/thing.js';
import { cleanUp, privateBus, startNode, temporaryFolder, waitFor } from '../harness/index.js';

const QUICK = { reconnect: { minDelay: 5, maxDelay: 20 } };

/** The daemons listen elsewhere, so that a test can set the next one up before `reveal` shows it. */
async function setUp(options = QUICK) {
  const link = `${temporaryFolder()}/bus`;
  const reveal = ({ address }) => {
    rmSync(link, { force: true });
    symlinkSync(/path=([^,]+)/.exec(address)[1], link);
  };
  const daemon = await privateBus();
  reveal(daemon);
  const bus = await open({ address: `unix:path=${link}` }, options);
  const lose = (which = daemon) => Promise.all([once(bus, 'disconnect'), which.stop()]);
  const regain = (next) => (reveal(next), once(bus, 'reconnect'));
  return { daemon, bus, link, lose, regain };
}

test('after a restart on the same address, names, exports, subscriptions and live views are back before the event', async () => {
  const first = await privateBus({ address: `unix:path=${temporaryFolder()}/bus` });
  const bus = await open(first, QUICK);
  const events = record(bus, 'disconnect', 'reconnect', 'close', 'nameLost', 'handlerError');
  bus.exportObjectManager('/');
  const service = exportThing(bus);
  const owned = await bus.requestName(NAME);
  const thing = bus.proxy(Thing, NAME, PATH);
  const [ticks, live, objects] = [
    await thing.on('Tick'),
    await thing.watch(),
    await bus.watchObjects(NAME, '/'),
  ];
  const state = () => [owned.isOwner, live.values.Level, objects.get(PATH, Thing)?.Level];

  let daemon = first;
  for (const level of [2, 3]) {
    await Promise.all([once(bus, 'disconnect'), daemon.stop()]);
    expect(state()).toEqual([false, undefined, undefined]);
    service.set('Level', level);
    const atEvent = new Promise((resolve) =>
      bus.once('reconnect', () => resolve((service.emit('Tick', level), state()))),
    );
    daemon = await privateBus({ address: first.address });
    expect(await atEvent).toEqual([true, level, level]);
    expect((await ticks.next()).value).toEqual([level]);
    expect(await (await open(daemon)).proxy(Thing, NAME, PATH).methods.Add(1, 2)).toBe(3);
  }
  expect(events.map(([name]) => name)).toEqual([
    'disconnect',
    'reconnect',
    'disconnect',
    'reconnect',
  ]);
});

test('calls in flight fail and are not replayed, and calls while it is down fail at once', async () => {
  const { daemon, bus, lose, regain } = await setUp({ ...QUICK, maxPendingCalls: 1 });
  await serveThing(daemon);
  const hang = () => failureOf(bus.call({ ...THING, member: 'Hang', timeout: Infinity }));
  const calls = [hang(), hang()];
  await roundTrip(bus);
  process.kill(daemon.pid, 'SIGKILL');
  await lose();
  for (const error of await Promise.all([...calls, hang()]))
    expect(error).toMatchObject(standard('Disconnected'));

  const next = await privateBus();
  const service = await rawService(next);
  await regain(next);
  await bus.call({ ...THING, member: 'Poke', noReply: true });
  const call = bus.call({ ...THING, member: 'Ask' });
  service.reply(await service.next({ member: 'Ask' }));
  await call;
  expect(service.received.filter(({ type }) => type === 'method_call')).toMatchObject([
    { member: 'Poke' },
  ]);
});

test('a name that was taken meanwhile is lost, and one that was only waited for is not', async () => {
  const { daemon, bus, lose, regain } = await setUp();
  await (await open(daemon)).requestName('com.example.Awaited');
  await bus.requestName(NAME);
  const awaited = await bus.requestName('com.example.Awaited', { queue: true });
  const events = record(bus, 'nameLost', 'nameAcquired');
  await lose();
  const next = await privateBus();
  const rival = await open(next);
  await Promise.all([rival.requestName(NAME), rival.requestName('com.example.Awaited')]);
  await regain(next);
  expect(events).toEqual([['nameLost', NAME]]);
  await rival.close();
  await waitFor(() => awaited.isOwner);
});

test('what is closed while it is down does not come back', async () => {
  const { bus, lose, regain } = await setUp();
  const handles = [await bus.requestName(NAME), await bus.subscribe(TICK, () => {})];
  await lose();
  for (const handle of handles) handle.close();
  const sent = [];
  trace(bus, 'send', ({ member }) => sent.push(member));
  await regain(await privateBus());
  await roundTrip(bus);
  expect(sent).toEqual(['GetId']);
});

test("whoever gets the old owner's unique name on the new bus is not heard", async () => {
  const { daemon, bus, lose, regain } = await setUp();
  const { server } = await serveThing(daemon);
  const heard = [];
  await bus.subscribe({ ...TICK, sender: NAME }, ({ body }) => heard.push(body[0]));
  await lose();
  const next = await privateBus();
  let stranger;
  do stranger = await open(next);
  while (stranger.uniqueName !== server.uniqueName);
  const { server: owner } = await serveThing(next);
  await regain(next);
  tick(stranger, 1, { destination: bus.uniqueName });
  tick(owner, 2);
  await roundTrip(stranger, owner, bus);
  expect(heard).toEqual([2]);
});

test('the delay doubles with each failure, and disconnect fires once', async () => {
  const { bus, link, lose } = await setUp({ reconnect: { minDelay: 20 } });
  const events = record(bus, 'disconnect');
  const times = [];
  const server = createServer((socket) => (times.push(performance.now()), socket.destroy()));
  cleanUp(() => server.close());
  rmSync(link);
  await once(server.listen(link), 'listening');
  await lose();
  await waitFor(() => times.length >= 5);
  // Jitter takes up to a quarter off, and a timer may be a millisecond early.
  for (const n of [1, 2, 3, 4]) expect(times[n] - times[n - 1]).toBeGreaterThan(15 * 2 ** n - 2);
  expect(events).toHaveLength(1);
});

test.each(['a disconnect listener', 'a name watcher', 'the program'])(
  'a close by %s while it is down ends the bus',
  async (who) => {
    const { daemon, bus } = await setUp();
    await bus.watchName(
      bus.uniqueName,
      (owner) => who === 'a name watcher' && owner === null && bus.close(),
    );
    if (who === 'a disconnect listener') bus.on('disconnect', () => bus.close());
    if (who === 'the program') bus.on('disconnect', () => setTimeout(() => bus.close(), 30));
    const events = record(bus, 'close', 'reconnect', 'handlerError');
    await Promise.all([once(bus, 'close'), daemon.stop()]);
    await bus.close();
    expect(events).toEqual([['close', undefined]]);
  },
);

test('a close ends the attempt that is under way', async () => {
  const { bus, link, lose } = await setUp({ ...QUICK, timeout: Infinity });
  const server = createServer();
  cleanUp(() => server.close());
  rmSync(link);
  await once(server.listen(link), 'listening');
  const [[socket]] = await Promise.all([once(server, 'connection'), lose()]);
  socket.on('error', () => {}).resume();
  await bus.close();
  expect(await waitFor(() => socket.closed)).toBe(true);
});

test('while it is down, the process stays only as long as it has a reason', async () => {
  const daemon = await privateBus();
  const program = startNode(
    `const bus = await require('libdbus').connect('session', { reconnect: { minDelay: 5, maxDelay: 20 } });
     const subscription = await bus.subscribe({ member: 'Tick' }, () => {});
     bus.on('disconnect', () => setTimeout(() => (console.log('stayed'), subscription.close()), 200).unref());
     console.log('ready');`,
    { bus: daemon },
  );
  await program.waitForOutput('ready');
  await daemon.stop();
  expect(await program.exited).toMatchObject({ code: 0, stdout: 'ready\nstayed\n', stderr: '' });
});

test('namespaces come back, and stay independent, after a loss in the middle of closing one', async () => {
  const { daemon, bus, lose, regain } = await setUp();
  const heard = [];
  const subscriptions = [];
  for (const pathNamespace of ['/a', '/b', '/c', '/d']) {
    subscriptions.push(await bus.subscribe({ pathNamespace }, ({ path }) => heard.push(path)));
  }
  process.kill(daemon.pid, 'SIGKILL');
  subscriptions[0].close();
  await lose();
  await regain(await privateBus());
  subscriptions[1].close();
  await bus.subscribe(TICK, () => {});
  const arrived = [];
  trace(bus, 'receive', ({ member, path }) => member === 'Tick' && arrived.push(path));
  for (const path of ['/a', '/b', '/c', '/d']) tick(bus, 1, { path });
  await roundTrip(bus);
  expect(heard).toEqual(['/c', '/d']);
  expect(arrived).toEqual(heard);
});

test('rules that the new bus refuses are reported, and the next subscription asks for them again', async () => {
  const { bus, lose, regain } = await setUp();
  const errors = record(bus, 'handlerError');
  const fillers = [await bus.subscribe({ member: 'One' }), await bus.subscribe({ member: 'Two' })];
  const first = await bus.subscribe({ ...TICK, sender: NAME });
  await lose();
  const next = await privateBus({ limits: { max_match_rules_per_connection: 2 } });
  await regain(next);
  const refusal = standard('LimitsExceeded');
  expect(errors.map(([, error]) => error)).toMatchObject([refusal, refusal]);
  const source = { path: '/org/freedesktop/DBus', member: 'AddMatch' };
  expect(errors.map(([, , each]) => each)).toMatchObject([source, source]);
  const { server } = await serveThing(next);
  for (const filler of fillers) filler.close();
  const second = await bus.subscribe({ ...TICK, sender: NAME });
  tick(server, 1);
  for (const stream of [first, second]) expect((await stream.next()).value.body).toEqual([1]);
});

test('a call from before a reconnect gets no credentials of whoever has its sender name now', async () => {
  const { daemon, bus, lose, regain } = await setUp();
  const contexts = [];
  bus.export(PATH, Thing, {
    methods: { Add: () => 0, Pair: () => ['', 0], Poke() {}, Hang() {} },
    properties: { Level: 1, Label: '' },
    authorize: (context) => contexts.push(context) > 0,
  });
  await bus.requestName(NAME);
  const caller = await open(daemon);
  await caller.call({ ...THING, member: 'Pair' });
  await lose();
  const next = await privateBus();
  await regain(next);
  const stranger = await open(next);
  expect(stranger.uniqueName).toBe(contexts[0].sender);
  await stranger.call({ ...THING, member: 'Pair' });
  await expect(contexts[0].credentials()).rejects.toMatchObject(standard('Disconnected'));
  expect(await contexts[1].credentials()).toMatchObject({ pid: process.pid });
});

test('after a reconnect, a service still holds its process', async () => {
  const first = await privateBus({ address: `unix:path=${temporaryFolder()}/bus` });
  const program = startNode(
    `const { connect, defineInterface } = require('libdbus');
     const bus = await connect('session', { reconnect: { minDelay: 5, maxDelay: 20 } });
     const Thing = defineInterface('${NAME}', { methods: { Quit: {} } });
     bus.export('${PATH}', Thing, { methods: { Quit: () => void bus.close() } });
     await bus.requestName('${NAME}');
     bus.on('reconnect', () => console.log('back'));
     console.log('ready');`,
    { bus: first },
  );
  await program.waitForOutput('ready');
  await first.stop();
  const next = await privateBus({ address: first.address });
  await program.waitForOutput('back');
  await (await open(next)).call({ ...THING, member: 'Quit' });
  expect(await program.exited).toMatchObject({ code: 0, stderr: '' });
});
