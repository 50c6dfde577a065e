import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { monitor } from 'libdbus';
import { describe, expect, test } from 'vitest';
import {
  failureOf,
  NAME,
  open,
  PATH,
  roundTrip,
  serveThing,
  standard,
  THING,
  Thing,
  TICK,
  tick,
  trace,
} from '../harness/thing.js';
import { cleanUp, privateBus } from '../harness/index.js';

/** The messages up to the next Tick. */
async function untilTick(messages) {
  const seen = [];
  while (seen.at(-1)?.member !== 'Tick') seen.push((await messages.next()).value);
  return seen;
}

describe('a monitor', () => {
  test('of traffic that includes Ping sees all and sends nothing', async () => {
    const daemon = await privateBus();
    const { server } = await serveThing(daemon);
    const bus = await open(daemon);
    using messages = await monitor(daemon.address);
    const senders = new Set();
    const onSend = ({ uniqueName }) => senders.add(uniqueName);
    subscribe('libdbus:send', onSend);
    cleanUp(() => unsubscribe('libdbus:send', onSend));
    await bus.call({ ...THING, interface: 'org.freedesktop.DBus.Peer', member: 'Ping' });
    await failureOf(bus.call({ ...THING, member: 'Unknown' }));
    tick(bus, 7);
    const seen = (await untilTick(messages)).filter(
      ({ sender }) => sender !== 'org.freedesktop.DBus',
    );
    expect(seen).toMatchObject([
      { type: 'methodCall', member: 'Ping', sender: bus.uniqueName, destination: NAME },
      { type: 'methodReturn', replySerial: seen[0].serial, sender: server.uniqueName },
      { type: 'methodCall', member: 'Unknown' },
      { type: 'error', errorName: standard('UnknownMethod').errorName },
      { type: 'signal', ...TICK, signature: 'u', body: [7] },
    ]);
    expect(senders).toEqual(new Set([bus.uniqueName, server.uniqueName]));
  });

  test('sees only what matches one of its rules, and no descriptors', async () => {
    const daemon = await privateBus();
    await serveThing(daemon);
    const bus = await open(daemon);
    using messages = await monitor(daemon.address, [
      { type: 'methodCall', member: 'Add' },
      "type='signal',member='Tick'",
    ]);
    const { methods } = bus.proxy(Thing, NAME, PATH);
    await Promise.all([methods.Pair(), methods.Add(1, 2)]);
    tick(bus, 0, { signature: 'h', body: [1] });
    expect((await untilTick(messages)).map(({ body }) => body)).toEqual([[1, 2], [null]]);
  });

  test('rejects a bad rule', async () => {
    const { address } = await privateBus();
    await expect(monitor(address, [{ type: 'call' }])).rejects.toThrow(/methodCall/);
    await expect(monitor(address, {})).rejects.toThrow(/rules/);
    await expect(monitor(address, ['nonsense'])).rejects.toMatchObject(
      standard('MatchRuleInvalid'),
    );
  });

  test('ends with the reason of an abort, and quietly with the bus', async () => {
    const daemon = await privateBus();
    const controller = new AbortController();
    const aborted = await monitor(daemon.address, [TICK], { signal: controller.signal });
    const orphaned = await monitor(daemon.address, [TICK]);
    controller.abort('enough');
    await expect(aborted.next()).rejects.toBe('enough');
    await daemon.stop();
    expect((await orphaned.next()).done).toBe(true);
  });
});

test('tracing publishes each message that a bus sends and receives', async () => {
  const daemon = await privateBus();
  await serveThing(daemon);
  const bus = await open(daemon, { maxPendingCalls: 1 });
  await roundTrip(bus);
  const [sent, received] = [[], []];
  trace(bus, 'send', (message) => sent.push(message));
  trace(bus, 'receive', (message) => received.push(message));
  const { methods } = bus.proxy(Thing, NAME, PATH);
  await Promise.all([methods.Add(1, 2), methods.Add(3, 4)]);
  tick(bus, 5);
  expect(sent).toMatchObject([
    { type: 'methodCall', ...THING, member: 'Add', signature: 'ii', body: [1, 2] },
    { type: 'methodCall', body: [3, 4] },
    { type: 'signal', body: [5] },
  ]);
  expect(received).toMatchObject([
    { type: 'methodReturn', replySerial: sent[0].serial, body: [3] },
    { type: 'methodReturn', replySerial: sent[1].serial, body: [7] },
  ]);
});
