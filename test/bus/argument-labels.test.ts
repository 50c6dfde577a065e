// The error for a bad argument starts with the name of that argument.
import { connect, listen, monitor } from 'libdbus';
import { expect, test } from 'vitest';
import { failureOf, NAME, open, PATH, Thing } from '../harness/thing.js';
import { privateBus, temporaryFolder } from '../harness/index.js';

const BAD = Symbol('bad');
const ignore = () => {};

/** Each attempt has to throw or reject with a message that starts with its label. */
async function expectLabels(attempts: [label: string, attempt: () => unknown][]) {
  const labels: string[] = [];
  for (const [, attempt] of attempts) {
    const { message } = await failureOf(Promise.resolve().then(attempt));
    labels.push(message.split(': ')[0]);
  }
  expect(labels).toEqual(attempts.map(([label]) => label));
}

/** An attempt for each key, with a bad value under that key alone. */
const eachKey = (keys: string[], attempt): [string, () => unknown][] =>
  keys.map((key) => [key, () => attempt({ [key]: BAD })]);

const BUS_KEYS = ['keepAlive', 'maxPendingCalls', 'maxCallsPerSender', 'maxQueuedBytes'];
const RULE_KEYS = ['sender', 'interface', 'member', 'path', 'pathNamespace', 'args', 'argPaths'];

test('connect, listen and monitor name the bad argument', async () => {
  const address = `unix:path=${temporaryFolder()}/socket`;
  const admission = ['allowUsers', 'allowAnonymous', 'authTimeout', 'maxConnections'];
  await expectLabels([
    ...eachKey([...BUS_KEYS, 'peer', 'reconnect', 'timeout', 'signal'], (options) =>
      connect(address, options),
    ),
    ['reconnect', () => connect(address, { reconnect: { delay: 1 } })],
    ['reconnect.minDelay', () => connect(address, { reconnect: { minDelay: 0 } })],
    ['reconnect.maxDelay', () => connect(address, { reconnect: { maxDelay: 0 } })],
    ...eachKey([...BUS_KEYS, ...admission, 'maxMessageSize'], (options) =>
      listen(address, options, ignore),
    ),
    ['allowUsers[1]', () => listen(address, { allowUsers: [2 ** 32 - 2, 2 ** 32 - 1] }, ignore)],
    ['address', () => listen(BAD, ignore)],
    ['onPeer', () => listen(address, BAD)],
    ['rules', () => monitor(address, BAD)],
    ['rule', () => monitor(address, [BAD])],
    ['rule', () => monitor(address, [{ kind: 'signal' }])],
    ...eachKey([...RULE_KEYS, 'type', 'destination'], (rule) => monitor(address, [rule])),
    ...eachKey(['timeout', 'signal', 'maxQueued', 'overflow'], (options) =>
      monitor(address, [], options),
    ),
  ]);
});

test('a bus, a proxy and a view name the bad argument', async () => {
  const bus = await open(await privateBus());
  const thing = bus.proxy(Thing, NAME, PATH);
  const live = await thing.watch();
  await expectLabels([
    ['call', () => bus.call(BAD)],
    ['destination', () => bus.call({ path: PATH, interface: NAME, member: 'Add' })],
    ['signal', () => bus.emitSignal(BAD)],
    ['destination', () => bus.proxy(Thing, BAD, PATH)],
    ['path', () => bus.proxy(Thing, NAME, BAD)],
    ['name', () => bus.requestName(BAD)],
    ...eachKey(['queue', 'replace', 'allowReplacement'], (flags) => bus.requestName(NAME, flags)),
    ['name', () => bus.releaseName(BAD)],
    ['name', () => bus.watchName(BAD, ignore)],
    ['listener', () => bus.watchName(NAME, BAD)],
    ['signal', () => bus.watchName(NAME, ignore, { signal: BAD })],
    ['rule', () => bus.subscribe(BAD, ignore)],
    ['rule', () => bus.subscribe({ name: 'Tick' }, ignore)],
    ['args[2]', () => bus.subscribe({ args: { 2: BAD } }, ignore)],
    ...eachKey(['signal', 'untilOwnerLeaves', 'maxQueued'], (options) => thing.on('Tick', options)),
    ['com.example.Thing, property Level', () => thing.set('Level', BAD)],
    ['listener', () => thing.watch(BAD)],
    ['test', () => live.until(BAD)],
    ...eachKey(['timeout', 'signal'], (options) => live.until(ignore, options)),
    ...eachKey(['drain', 'timeout'], (options) => bus.close(options)),
  ]);
});
