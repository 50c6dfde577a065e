import { join } from 'node:path';
import { listen } from 'libdbus';
import { describe, expect, test } from 'vitest';
import { cleanUp, privateBus, temporaryFolder } from '../../harness/index.js';
import {
  countRules,
  NAME,
  open,
  PATH,
  record,
  roundTrip,
  serveThing,
  standard,
  Thing,
  TICK,
  tick,
} from '../../harness/thing.js';

const daemon = await privateBus();
const MISUSE = { code: expect.stringMatching(/^ERR_DBUS_/) };

async function peers() {
  let accept;
  const accepted = new Promise((resolve) => (accept = resolve));
  const server = await listen(`unix:path=${join(temporaryFolder(), 'socket')}`, accept);
  cleanUp(() => server.close());
  return [await open(server, { peer: true }), await accepted];
}

describe('onSignal', () => {
  test('gives the signals that the rule allows and the description fits, in both forms', async () => {
    const bus = await open(daemon);
    const { server } = await serveThing(daemon);
    const errors = record(bus, 'handlerError');
    const rule = { sender: NAME, pathNamespace: '/a' };
    const heard = [];
    await bus.onSignal(Thing, 'Tick', rule, (...args) => heard.push(args));
    using signals = await bus.onSignal(Thing, 'Tick', rule);
    tick(bus, 1, { path: '/a/b' });
    tick(server, 2, { path: '/b' });
    tick(server, 3, { path: '/a', member: 'Tock' });
    tick(server, 4, { path: '/a', signature: 'i' });
    tick(server, 5, { path: '/a/b' });
    const { value } = await signals.next();
    expect(value).toMatchObject({ sender: server.uniqueName, path: '/a/b', body: [5] });
    expect(heard).toEqual([[value]]);
    expect(errors.map(([, error]) => error)).toMatchObject(
      Array(2).fill(standard('InvalidSignature')),
    );
  });

  test.each([
    ['an unknown signal', [Thing, 'Tock', {}]],
    ['no description', [NAME, 'Tick', {}]],
    ['a listener in place of the rule', [Thing, 'Tick', () => {}]],
    ['a member in the rule', [Thing, 'Tick', { member: 'Tock' }]],
    ['an option in the rule', [Thing, 'Tick', { untilOwnerLeaves: true }]],
    ['untilOwnerLeaves without a sender', [Thing, 'Tick', {}, { untilOwnerLeaves: true }]],
    [
      'untilOwnerLeaves with a listener',
      [Thing, 'Tick', { sender: NAME }, () => {}, { untilOwnerLeaves: true }],
    ],
    ['two conditions on one argument', [Thing, 'Tick', { args: ['a'], arg0Namespace: 'a' }]],
    ['a namespace that is none', [Thing, 'Tick', { arg0Namespace: 'a.b.' }]],
  ])('rejects %s', async (_, args) => {
    await expect((await open(daemon)).onSignal(...args)).rejects.toMatchObject(MISUSE);
  });
});

test('arg0Namespace and argPaths match between peers', async () => {
  const [near, far] = await peers();
  const heard = [];
  const rule = { arg0Namespace: 'a.b', argPaths: { 1: '/x/y/' } };
  await near.subscribe(rule, ({ body }) => heard.push(body.join(' ')));
  using ends = await near.subscribe({ member: 'End' });
  for (const text of ['a.b /x/y/z', 'a.bc /x/y/z', 'a /x/y/z', 'a.b.c /', 'a.b /x/y']) {
    far.emitSignal({ ...TICK, signature: 'so', body: text.split(' ') });
  }
  far.emitSignal({ ...TICK, member: 'End' });
  await ends.next();
  expect(heard).toEqual(['a.b /x/y/z', 'a.b.c /']);
});

describe('untilOwnerLeaves', () => {
  const options = { untilOwnerLeaves: true };
  async function drain(stream) {
    const seen = [];
    try {
      for await (const each of stream) seen.push((each.body ?? each)[0]);
    } catch (error) {
      seen.push(error.errorName.split('.').pop());
    }
    return seen;
  }

  test('gives what it has and then throws, on every kind of iterator', async () => {
    const bus = await open(daemon);
    const { server } = await serveThing(daemon);
    const rules = countRules(bus);
    const streams = [
      await bus.proxy(Thing, NAME, PATH).on('Tick', options),
      await bus.subscribe({ sender: server.uniqueName }, options),
      await bus.onSignal(Thing, 'Tick', { sender: NAME }, options),
    ];
    tick(server, 1);
    tick(server, 2);
    await server.close();
    for (const each of streams) expect(await drain(each)).toEqual([1, 2, 'NameHasNoOwner']);
    expect(rules()).toBe(0);
  });

  test('waits for the first owner of a well-known name, and ends when that is replaced', async () => {
    const [bus, first, second] = [await open(daemon), await open(daemon), await open(daemon)];
    const stream = await bus.subscribe({ sender: NAME }, options);
    await first.requestName(NAME, { allowReplacement: true });
    tick(first, 1);
    await roundTrip(first);
    await second.requestName(NAME, { replace: true });
    tick(second, 2);
    expect(await drain(stream)).toEqual([1, 'NameHasNoOwner']);
  });

  test('throws at once for a unique name that has left', async () => {
    const bus = await open(daemon);
    const rules = countRules(bus);
    const stream = await bus.subscribe({ sender: ':1.99999' }, options);
    expect([await drain(stream), rules()]).toEqual([['NameHasNoOwner'], 0]);
  });

  test('throws when a peer leaves, and not when the program closes the bus', async () => {
    const [near, far] = await peers();
    const streams = [await near.subscribe({}, options), await far.subscribe({}, options)];
    tick(far, 1);
    await far.close();
    expect(await Promise.all(streams.map(drain))).toEqual([[1, 'NameHasNoOwner'], []]);
  });
});
