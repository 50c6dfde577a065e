import { describe, expect, test } from 'vitest';
import { privateBus, runNode, waitFor } from '../harness/index.js';
import { countRules, NAME, open, record, roundTrip, standard } from '../harness/thing.js';

async function setUp() {
  const daemon = await privateBus();
  const bus = await open(daemon);
  return {
    daemon,
    bus,
    other: await open(daemon),
    events: record(bus, 'nameAcquired', 'nameLost'),
  };
}
const ACQUIRED = ['nameAcquired', NAME];
const LOST = ['nameLost', NAME];

describe('owning a name', () => {
  test.each(['releaseName', 'its handle'])('it is acquired, and released by %s', async (how) => {
    const { bus, events } = await setUp();
    const owned = await bus.requestName(NAME);
    expect(await bus.daemon.methods.GetNameOwner(NAME)).toBe(bus.uniqueName);
    expect(owned).toMatchObject({ name: NAME, isOwner: true });
    await (how === 'releaseName' ? bus.releaseName(NAME) : owned.close());
    expect(owned.isOwner).toBe(false);
    expect(await bus.daemon.methods.NameHasOwner(NAME)).toBe(false);
    await bus.releaseName(NAME);
    expect(events).toEqual([ACQUIRED, LOST]);
  });

  test('a taken name rejects, unless the request waits in line', async () => {
    const { bus, other, events } = await setUp();
    await other.requestName(NAME);
    await expect(bus.requestName(NAME, { replace: true })).rejects.toMatchObject(
      standard('AddressInUse'),
    );
    const owned = await bus.requestName(NAME, { queue: true });
    expect(owned.isOwner).toBe(false);
    await other.close();
    await waitFor(() => owned.isOwner);
    expect(events).toEqual([ACQUIRED]);
  });

  test.each([
    [false, [ACQUIRED, LOST]],
    [true, [ACQUIRED, LOST, ACQUIRED]],
  ])('a replaced name comes back only with queue (%s)', async (queue, expected) => {
    const { bus, other, events } = await setUp();
    const owned = await bus.requestName(NAME, { allowReplacement: true, queue });
    await other.requestName(NAME, { replace: true });
    await other.releaseName(NAME);
    await roundTrip(bus);
    expect(events).toEqual(expected);
    expect(owned.isOwner).toBe(queue);
  });

  test('an old handle does not release a later request', async () => {
    const { bus } = await setUp();
    const old = await bus.requestName(NAME);
    const [, current] = await Promise.all([bus.releaseName(NAME), bus.requestName(NAME)]);
    old.close();
    await roundTrip(bus);
    expect(current.isOwner).toBe(true);
  });

  test.each([
    [
      'released before the answer',
      `await Promise.all([bus.requestName(name, { queue: true }), bus.releaseName(name)])`,
    ],
    [
      'asked for again without queue',
      `await bus.requestName(name, { queue: true }); await bus.requestName(name).catch(() => {})`,
    ],
  ])('a place in line that is %s does not keep the process alive', async (_, steps) => {
    const { daemon, other } = await setUp();
    await other.requestName(NAME);
    const source = `const name = '${NAME}', bus = await require('libdbus').connect('session'); ${steps}`;
    expect(await runNode(source, { bus: daemon })).toMatchObject({ code: 0, stderr: '' });
  });

  test('a bad name or option rejects', async () => {
    const { bus } = await setUp();
    await expect(bus.requestName('nodots')).rejects.toThrow(TypeError);
    await expect(bus.requestName(NAME, { qeue: true })).rejects.toThrow(/qeue/);
    await expect(bus.releaseName(5)).rejects.toThrow(TypeError);
    await expect(bus.watchName(NAME)).rejects.toThrow(/listener/);
  });
});

describe('watchName', () => {
  test('tells the owner now and on each change, until it is closed', async () => {
    const { bus, other } = await setUp();
    const rules = countRules(bus);
    const owners = [];
    const watch = await bus.watchName(NAME, (owner) => owners.push(owner));
    expect(owners).toEqual([null]);
    await other.requestName(NAME, { allowReplacement: true });
    await bus.requestName(NAME, { replace: true });
    await bus.releaseName(NAME);
    await roundTrip(bus);
    watch.close();
    await bus.requestName(NAME);
    expect(owners).toEqual([null, other.uniqueName, bus.uniqueName, null]);
    expect(rules()).toBe(0);
  });

  test('sees a unique name leave', async () => {
    const { bus, other } = await setUp();
    const owners = [];
    await bus.watchName(other.uniqueName, (owner) => owners.push(owner));
    await other.close();
    await expect.poll(() => owners).toEqual([other.uniqueName, null]);
  });

  test('can be aborted from its own first call', async () => {
    const { bus } = await setUp();
    const rules = countRules(bus);
    const controller = new AbortController();
    const owners = [];
    await bus.watchName(NAME, (owner) => (owners.push(owner), controller.abort()), {
      signal: controller.signal,
    });
    await bus.requestName(NAME);
    expect([owners, rules()]).toEqual([[null], 0]);
  });
});

test('bus.daemon calls the daemon and hears its signals', async () => {
  const { bus, other } = await setUp();
  using changes = await bus.daemon.on('NameOwnerChanged');
  await other.requestName(NAME);
  expect((await changes.next()).value).toEqual([NAME, '', other.uniqueName]);
  expect(await bus.daemon.methods.ListNames()).toContain(NAME);
  expect(await bus.daemon.methods.GetConnectionUnixProcessID(NAME)).toBe(process.pid);
  expect(await bus.daemon.get('Features')).toBeInstanceOf(Array);
});
