import { describe, expect, test } from 'vitest';
import { privateBus } from '../../harness/index.js';
import {
  failureOf,
  NAME,
  open,
  record,
  roundTrip,
  standard,
  TICK,
  trace,
} from '../../harness/thing.js';

const daemon = await privateBus();

test.each([
  [null, 'INVALID_ARGUMENT', /^rule/],
  [{ membre: 'a' }, 'INVALID_ARGUMENT', /rule.*membre/],
  [{ path: '/a', pathNamespace: '/a' }, 'INVALID_ARGUMENT', /path or pathNamespace, not both/],
  [{ pathNamespace: 'a' }, 'INVALID_NAME', /^pathNamespace/],
  [{ args: 'a' }, 'INVALID_ARGUMENT', /^args.*an array or an object of strings/],
  [{ args: null }, 'INVALID_ARGUMENT', /^args.*an array or an object/],
  [{ argPaths: new Map() }, 'INVALID_ARGUMENT', /^argPaths.*an array or an object/],
  [{ args: { 1: 1 } }, 'INVALID_VALUE', /^args\[1\]/],
  ...['64', '70', '100', '01', '-1', '1a', 'a1'].map((key) => [
    { args: { [key]: 'a' } },
    'INVALID_ARGUMENT',
    /positions from 0 to 63/,
  ]),
  [{ args: ['a', 'b'], argPaths: { 1: '/' } }, 'INVALID_ARGUMENT', /argument 1 has two conditions/],
  ...['', '1a', 'a b', 'a.', 'a'.repeat(256), ['a']].map((arg0Namespace) => [
    { arg0Namespace },
    'INVALID_NAME',
    /^arg0Namespace: expected a bus name/,
  ]),
  [{ args: ['é'.repeat(502)] }, 'TOO_LARGE', /at most 1024 bytes/],
])('the rule %j is refused with %s', async (rule, code, text) => {
  const error = await failureOf((await open(daemon)).subscribe(rule));
  expect(error).toMatchObject({ code: `ERR_DBUS_${code}`, message: expect.stringMatching(text) });
});

test.each([
  [{ pathNamespace: '/' }, ''],
  [{ args: [undefined, 'b'] }, ",arg1='b'"],
  [{ args: { 10: 'a', 59: 'b' }, argPaths: { 63: '/' } }, ",arg10='a',arg59='b',arg63path='/'"],
  [{ arg0Namespace: 'com' }, ",arg0namespace='com'"],
  [{ args: ['a'.repeat(1003)] }, `,arg0='${'a'.repeat(1003)}'`],
])('rule %# asks the bus for no more than it says', async (rule, conditions) => {
  const bus = await open(daemon);
  const sent = [];
  trace(bus, 'send', ({ body }) => sent.push(...body));
  await bus.subscribe(rule);
  expect(sent).toEqual([`type='signal'${conditions}`]);
});

describe('a signal that is sent straight to us is checked against the rule', () => {
  async function heardOf(rule, signature: string, bodies: unknown[][]) {
    const bus = await open(daemon);
    const errors = record(bus, 'handlerError');
    const heard = [];
    await bus.subscribe({ ...TICK, ...rule }, ({ body }) => heard.push(body.join(' ')));
    for (const body of bodies) {
      bus.emitSignal({ ...TICK, destination: bus.uniqueName, signature, body });
    }
    await roundTrip(bus);
    expect(errors).toEqual([]);
    return heard;
  }
  const PATHS = ['/', '/a', '/a/', '/a/b', '/a/b/', '/a/b/c', '/a/bc', '/b/', ''];

  test.each([
    [{ argPaths: ['/a/b/'] }, ['/', '/a/', '/a/b/', '/a/b/c']],
    [{ argPaths: ['/a/b'] }, ['/', '/a/', '/a/b']],
    [{ argPaths: ['/'] }, PATHS.slice(0, -1)],
    [{ args: ['/a/'] }, ['/a/']],
  ])('%j', async (rule, wanted) => {
    const bodies = PATHS.map((path) => [path]);
    expect(await heardOf(rule, 's', bodies)).toEqual(wanted);
  });

  test('an argument that is missing or of another type matches nothing', async () => {
    expect(await heardOf({ args: { 1: 'a' } }, 's', [['a']])).toEqual([]);
    expect(await heardOf({ arg0Namespace: 's' }, 'g', [['s']])).toEqual([]);
    expect(await heardOf({ argPaths: ['s'] }, 'g', [['s']])).toEqual([]);
  });
});

test('listeners run in the order in which they subscribed, and share one signal', async () => {
  const bus = await open(daemon);
  const heard = [];
  const rules = [TICK, { member: 'Tick' }, { interface: NAME }, TICK, { args: ['a'] }, {}];
  const subscriptions = [];
  for (const [index, rule] of rules.entries()) {
    subscriptions.push(await bus.subscribe(rule, (signal) => heard.push([index, signal])));
  }
  async function order() {
    bus.emitSignal({ ...TICK, destination: bus.uniqueName, signature: 's', body: ['a'] });
    await roundTrip(bus);
    const ticks = heard.splice(0).filter(([, { member }]) => member === 'Tick');
    expect(new Set(ticks.map(([, signal]) => signal)).size).toBe(1);
    return ticks.map(([index]) => index);
  }
  expect(await order()).toEqual([0, 1, 2, 3, 4, 5]);
  for (const index of [2, 4, 5]) subscriptions[index].close();
  expect(await order()).toEqual([0, 1, 3]);
  subscriptions[3].close();
  expect(await order()).toEqual([0, 1]);
});

test('an owner of two names is heard under the one that it keeps', async () => {
  const [bus, owner] = await Promise.all([open(daemon), open(daemon)]);
  const heard = [];
  for (const sender of ['com.example.One', 'com.example.Two', owner.uniqueName]) {
    if (sender !== owner.uniqueName) await owner.requestName(sender);
    await bus.subscribe({ ...TICK, sender }, () => heard.push(sender));
    await bus.watchName(sender, () => {});
  }
  await owner.releaseName('com.example.One');
  owner.emitSignal(TICK);
  await roundTrip(owner, bus);
  expect(heard).toEqual(['com.example.Two', owner.uniqueName]);
});

test('watchers of a name share one lookup, and one that another closes hears no more', async () => {
  const bus = await open(daemon);
  const sent = [];
  trace(bus, 'send', ({ member }) => sent.push(member));
  const heard = [];
  await bus.watchName(NAME, (owner) => owner && second.close());
  const second = await bus.watchName(NAME, (owner) => heard.push(owner));
  expect(sent).toEqual(['AddMatch', 'GetNameOwner']);
  await bus.requestName(NAME);
  await roundTrip(bus);
  expect(heard).toEqual([null]);
});

describe('addMatch with a path_namespace', () => {
  const rule = (path: string) => `type='signal',path_namespace='${path}'`;

  test('is taken back by the same rule in another spelling, and only once', async () => {
    const bus = await open(daemon);
    const { connection } = bus;
    const stream = await bus.subscribe({ pathNamespace: '/a' });
    await connection.addMatch(rule('/a'));
    await connection.removeMatch("path_namespace=/a, type=signal,eavesdrop='false'");
    for (const path of ['/a', '/b']) {
      const missing = standard('MatchRuleNotFound');
      await expect(connection.removeMatch(rule(path))).rejects.toMatchObject(missing);
    }
    bus.emitSignal({ ...TICK, path: '/a' });
    expect((await stream.next()).value.path).toBe('/a');
  });

  test('is off the bus when removeMatch resolves, though a newer one was in its way', async () => {
    const [bus, sender] = await Promise.all([open(daemon), open(daemon)]);
    const arrived = [];
    trace(bus, 'receive', ({ member, path }) => member === 'Tick' && arrived.push(path));
    for (const path of ['/a', '/b']) await bus.connection.addMatch(rule(path));
    await bus.connection.removeMatch(rule('/a'));
    for (const path of ['/a', '/b']) sender.emitSignal({ ...TICK, path });
    await roundTrip(sender, bus);
    expect(arrived).toEqual(['/b']);
  });

  test.each(['addMatch', 'addMatchSync'])('leaves nothing to remove if %s fails', async (add) => {
    const { connection } = await open(daemon);
    const attempt = async () => await connection[add](rule('no path'));
    const invalid = standard('MatchRuleInvalid');
    await expect(attempt()).rejects.toMatchObject(invalid);
    await expect(connection.removeMatch(rule('no path'))).rejects.toMatchObject(invalid);
  });
});
