import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { frozenBus } from '../../harness/congestion.js';
import { serve, visit } from '../../harness/listening.js';
import { privateBus } from '../../harness/index.js';
import { failureOf, NAME, open, roundTrip, standard, trace } from '../../harness/thing.js';
import { client, reconnectingClient, rulesOf } from './waits-helpers.js';

const REASON = new Error('enough');

async function setUp() {
  const daemon = await privateBus();
  const [asking, first, second] = await Promise.all([client(daemon), open(daemon), open(daemon)]);
  return { daemon, ...asking, first, second };
}

/** Runs `action` once, when `bus` has sent that call and not yet read the reply. */
function during(bus, member: string, action: () => unknown) {
  let isDone = false;
  trace(bus, 'send', (message) => {
    if (isDone || message.member !== member) return;
    isDone = true;
    action();
  });
}

describe('waitForName and waitForNameLoss', () => {
  test('resolve when it happens, or at once if it has', async () => {
    const { bus, first, signal, expectClean } = await setUp();
    await bus.waitForNameLoss(NAME, { signal });
    const arrival = bus.waitForName(NAME, { signal });
    await roundTrip(bus);
    await first.requestName(NAME);
    expect(await arrival).toBe(first.uniqueName);
    expect(await bus.waitForName(NAME)).toBe(first.uniqueName);
    const losses = [NAME, first.uniqueName].map((name) => bus.waitForNameLoss(name, { signal }));
    await roundTrip(bus);
    await first.close();
    expect(await Promise.all(losses)).toEqual([undefined, undefined]);
    await expectClean();
  });

  test('a timeout of 0 gives the present state', async () => {
    const { bus, first, signal, expectClean } = await setUp();
    const options = { timeout: 0, signal };
    await bus.waitForNameLoss(NAME, options);
    expect(await failureOf(bus.waitForName(NAME, options))).toMatchObject(standard('Timeout'));
    await first.requestName(NAME);
    expect(await bus.waitForName(NAME, options)).toBe(first.uniqueName);
    expect(await failureOf(bus.waitForNameLoss(NAME, options))).toMatchObject(standard('Timeout'));
    await expectClean();
  });

  test('time out when the bus does not answer', async () => {
    const { bus, thaw } = await frozenBus();
    const error = await failureOf(bus.waitForName(NAME, { timeout: 0 }));
    expect(error).toMatchObject(standard('Timeout'));
    thaw();
    await expect.poll(() => rulesOf(bus)).toBe(0);
  });

  test('a name that passes to another owner is not lost', async () => {
    const { bus, first, second } = await setUp();
    await first.requestName(NAME, { allowReplacement: true });
    const onLoss = vi.fn();
    const loss = bus.waitForNameLoss(NAME).then(onLoss);
    await roundTrip(bus);
    await second.requestName(NAME, { replace: true });
    await roundTrip(bus);
    expect(onLoss).not.toHaveBeenCalled();
    await Promise.all([first.close(), second.close(), loss]);
  });

  test('a timeout says which name it was', async () => {
    const { bus, signal, expectClean } = await setUp();
    const options = { timeout: 20, signal };
    const error = await failureOf(bus.waitForName(NAME, options));
    expect(error).toMatchObject(standard('Timeout'));
    expect(error.message).toContain(`${NAME} did not get an owner within 20 ms`);
    await expect(bus.waitForNameLoss(bus.uniqueName, options)).rejects.toThrow('did not lose its');
    await expectClean();
  });

  test('an abort ends them before, during and after subscribing', async () => {
    const { bus, controller, signal, expectClean } = await setUp();
    const waiting = failureOf(bus.waitForNameLoss(bus.uniqueName, { signal }));
    await roundTrip(bus);
    during(bus, 'AddMatch', () => controller.abort(REASON));
    expect(await failureOf(bus.waitForName(NAME, { signal }))).toBe(REASON);
    expect(await waiting).toBe(REASON);
    expect(await failureOf(bus.waitForNameLoss(NAME, { signal }))).toBe(REASON);
    await expectClean();
  });

  test('reject when the bus closes', async () => {
    const { bus, signal, expectNoListeners } = await setUp();
    const waits = [
      bus.waitForName(NAME, { signal }),
      bus.waitForNameLoss(bus.uniqueName, { signal }),
    ].map(failureOf);
    await roundTrip(bus);
    await bus.close();
    const disconnected = standard('Disconnected');
    expect(await Promise.all(waits)).toMatchObject([disconnected, disconnected]);
    expectNoListeners();
  });

  test('a lost connection is a loss of the name, and the wait for an owner goes on', async () => {
    const { bus, daemon, leadTo, signal, expectClean } = await reconnectingClient();
    const loss = bus.waitForNameLoss(bus.uniqueName, { signal });
    const arrival = bus.waitForName(NAME, { signal });
    await roundTrip(bus);
    await Promise.all([daemon.stop(), loss]);
    const next = await privateBus();
    const owner = await open(next);
    await owner.requestName(NAME);
    leadTo(next);
    expect(await arrival).toBe(owner.uniqueName);
    await expectClean();
  });
});

describe('watchNames', () => {
  async function watch(bus, options?) {
    const heard: unknown[][] = [];
    const handle = await bus.watchNames('org.foo', (...args) => heard.push(args), options);
    return { heard, handle };
  }

  test('tells of the name and those below it, now and later, with one rule', async () => {
    const { bus, first, second, signal, expectClean } = await setUp();
    const [one, two] = [first.uniqueName, second.uniqueName];
    await first.requestName('org.foo', { allowReplacement: true });
    await first.requestName('org.foobar');
    const { heard, handle } = await watch(bus, { signal });
    expect(heard.splice(0)).toEqual([['org.foo', one]]);
    expect(await rulesOf(bus)).toBe(1);

    await first.requestName('org.foobar.a');
    await first.requestName('org.foo.a.b');
    await second.requestName('org.foo', { replace: true });
    await first.releaseName('org.foo.a.b');
    await roundTrip(bus);
    expect(heard).toEqual([
      ['org.foo.a.b', one],
      ['org.foo', two],
      ['org.foo.a.b', null],
    ]);
    handle.close();
    await expectClean();
  });

  test.each(['AddMatch', 'ListNames', 'GetNameOwner'])(
    'tells each name once, with its last owner, after changes during %s',
    async (member) => {
      const { bus, first, second } = await setUp();
      await first.requestName('org.foo.gone');
      await first.requestName('org.foo.passed');
      during(bus, member, () => {
        first.connection.releaseNameSync('org.foo.gone');
        first.connection.releaseNameSync('org.foo.passed');
        second.connection.requestNameSync('org.foo.passed');
        second.connection.requestNameSync('org.foo.new');
      });
      const { heard } = await watch(bus);
      await roundTrip(bus);
      expect(heard.sort()).toEqual([
        ['org.foo.new', second.uniqueName],
        ['org.foo.passed', second.uniqueName],
      ]);
    },
  );

  test.each(['AddMatch', 'ListNames', 'GetNameOwner'])(
    'rejects, and tells nothing, after an abort or a close at %s',
    async (member) => {
      const { bus, first, controller, signal, expectClean } = await setUp();
      await first.requestName('org.foo');
      const listener = vi.fn();
      during(bus, member, () => controller.abort(REASON));
      expect(await failureOf(bus.watchNames('org', listener, { signal }))).toBe(REASON);
      await expectClean();
      during(bus, member, () => bus.close());
      const error = await failureOf(bus.watchNames('org', listener));
      expect(error).toMatchObject(standard('Disconnected'));
      expect(listener).not.toHaveBeenCalled();
    },
  );

  test('a listener that throws hears on, and one that aborts does not', async () => {
    const { bus, first, controller, signal, errors } = await setUp();
    await Promise.all([first.requestName('org.foo.a'), first.requestName('org.foo.b')]);
    await bus.watchNames('org.foo', () => {
      throw REASON;
    });
    expect(errors.map(([, error]) => error)).toEqual([REASON, REASON]);
    const abort = vi.fn(() => controller.abort());
    await bus.watchNames('org.foo', abort, { signal });
    expect(abort).toHaveBeenCalledTimes(1);
  });

  test('tells of the losses at a disconnect, and has caught up by the reconnect event', async () => {
    const { bus, daemon, leadTo, expectClean } = await reconnectingClient();
    await bus.requestName('org.foo.own');
    const { heard, handle } = await watch(bus);
    const closed = await watch(bus);
    closed.handle.close();
    heard.length = 0;
    await Promise.all([once(bus, 'disconnect'), daemon.stop()]);
    expect(heard.splice(0)).toEqual([['org.foo.own', null]]);

    // No signal tells of a name that was taken before the rule is back.
    const next = await privateBus();
    const other = await open(next);
    await other.requestName('org.foo.other');
    const atEvent = new Promise((resolve) =>
      bus.once('reconnect', () => resolve(heard.toSorted())),
    );
    leadTo(next);
    expect(await atEvent).toEqual([
      ['org.foo.other', other.uniqueName],
      ['org.foo.own', bus.uniqueName],
    ]);
    expect(closed.heard).toHaveLength(1);
    handle.close();
    await expectClean();
  });
});

test('all three say what is wrong with their input, and that peers have no names', async () => {
  const { bus } = await setUp();
  const listener = () => {};
  await expect(bus.waitForName('a')).rejects.toThrow('name: ');
  await expect(bus.waitForNameLoss(NAME, 5)).rejects.toThrow('options: expected an object');
  await expect(bus.waitForName(NAME, { timeout: '1' })).rejects.toThrow('timeout: expected');
  await expect(bus.watchNames('org.foo.*', listener)).rejects.toThrow('namespace: expected');
  await expect(bus.watchNames('org.foo', {})).rejects.toThrow('listener: expected a function');
  await expect(bus.watchNames('org', listener, { timeout: 1 })).rejects.toThrow('unknown key');

  const { bus: peer } = await visit(await serve());
  const waits = [
    peer.waitForName(NAME),
    peer.waitForNameLoss(NAME),
    peer.watchNames(NAME, listener),
  ];
  for (const error of await Promise.all(waits.map(failureOf))) {
    expect(error).toMatchObject(standard('NotSupported'));
  }
});
