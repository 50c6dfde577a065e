// The model behind the tests of random subscriptions.
import { expect } from 'vitest';
import { Random } from '../../harness/random.js';
import { NAME, open, record, roundTrip, standard, trace } from '../../harness/thing.js';

const PATHS = ['/a', '/a/b', '/ab', '/b', '/c', '/d', '/e'];
const TEXTS = ['x.y', 'x.y.z', '/p/', '/p/q'];
const ARGUMENT_RULES = [
  { args: ['x.y'] },
  { arg0Namespace: 'x.y' },
  { args: ['/p/'] },
  { argPaths: ['/p/'] },
];
const SIGNALS = PATHS.flatMap((path) =>
  ['Tick', 'Tock'].flatMap((member) => TEXTS.map((text) => ({ path, member, text }))),
);

const isWithin = (text, start, separator) => `${text}${separator}`.startsWith(start + separator);

function allows(rule, { path, member, text }): boolean {
  return (
    (rule.member ?? member) === member &&
    (rule.path ?? path) === path &&
    isWithin(path, rule.pathNamespace ?? path, '/') &&
    (rule.args?.[0] ?? text) === text &&
    isWithin(text, rule.arg0Namespace ?? text, '.') &&
    text.startsWith(rule.argPaths?.[0] ?? text)
  );
}

/** Most differ in their namespaces alone, which is what dbus-daemon cannot tell apart. */
function randomRule(random: Random) {
  const rule = { interface: NAME, member: 'Tick', pathNamespace: random.pick(PATHS) };
  if (!random.oneIn(3)) return rule;
  return random.pick([
    { ...rule, sender: NAME },
    { ...rule, member: undefined },
    { ...rule, ...random.pick(ARGUMENT_RULES) },
    { ...rule, pathNamespace: undefined, path: rule.pathNamespace },
  ]);
}

/** With `hasLimit`, the bus may refuse a rule, and one that is closed may have to stay for a while. */
export async function runHistory(seed: number, bus, daemon, hasLimit = false) {
  const random = new Random(seed);
  const sender = await open(daemon);
  await sender.requestName(NAME);
  const errors = record(bus, 'handlerError');
  const listeners = new Set<{ rule; heard?: number[]; close() }>();
  const totals = { heard: 0, refused: 0 };
  let arrived: number[] = [];
  trace(bus, 'receive', (message) => message.interface === NAME && arrived.push(message.body[1]));

  function onRefusal(error) {
    if (!hasLimit) throw error;
    expect(error).toMatchObject(standard('LimitsExceeded'));
    totals.refused++;
  }

  async function subscribe() {
    const listener = { rule: randomRule(random), heard: [], close: () => handle.close() };
    const handle = await bus.subscribe(listener.rule, ({ body }) => listener.heard.push(body[1]));
    listeners.add(listener);
  }

  async function abortHalfWay() {
    const controller = new AbortController();
    const subscribing = bus.subscribe(randomRule(random), () => {}, { signal: controller.signal });
    controller.abort();
    await expect(subscribing).rejects.toMatchObject({ name: 'AbortError' });
  }

  async function addMatch() {
    const rule = { pathNamespace: random.pick(PATHS), member: 'Tick' };
    const type = random.pick(['', 'type=signal,']);
    const text = `path_namespace='${rule.pathNamespace}',${type}member='Tick',interface=${NAME}`;
    const form = random.pick(['', 'Sync']);
    await bus.connection[`addMatch${form}`](text);
    listeners.add({ rule, close: () => bus.connection[`removeMatch${form}`](text) });
  }

  async function close(listener = random.pick([...listeners])) {
    listeners.delete(listener);
    await listener?.close();
  }

  /** Sends every kind of signal while `work` is under way. What stays open must miss none. */
  async function signalDuring(work: () => Promise<unknown>) {
    const before = [...listeners];
    for (const listener of before) listener.heard?.splice(0);
    arrived = [];
    const working = work();
    for (const [index, { path, member, text }] of SIGNALS.entries()) {
      sender.emitSignal({ path, interface: NAME, member, signature: 'su', body: [text, index] });
      if (index % 8 === 7) await roundTrip(sender);
    }
    await working;
    await roundTrip(sender, bus);
    for (const { rule, heard } of before.filter((each) => listeners.has(each))) {
      const wanted = [...SIGNALS.keys()].filter((index) => allows(rule, SIGNALS[index]));
      const got = heard ?? arrived.filter((index) => wanted.includes(index));
      expect(got, JSON.stringify(rule)).toEqual(wanted);
      totals.heard += got.length;
    }
  }

  async function expectNoOtherTraffic() {
    // A new subscription waits until the rules of those that were closed are gone.
    (await bus.subscribe({ member: 'Unsent' }, () => {})).close();
    await signalDuring(async () => {});
    const isWanted = (index) => [...listeners].some(({ rule }) => allows(rule, SIGNALS[index]));
    expect(arrived).toEqual([...SIGNALS.keys()].filter(isWanted));
  }

  const actions = [subscribe, subscribe, subscribe, addMatch, abortHalfWay, close, close, close];
  for (let step = 0; step < 20; step++) {
    const chosen = random.some(6, () => random.pick(step < 2 ? [subscribe] : actions));
    await signalDuring(() => Promise.all(chosen.map((action) => action().catch(onRefusal))));
    if (!hasLimit && random.oneIn(2)) await expectNoOtherTraffic();
  }
  for (const listener of listeners) await close(listener);
  await expectNoOtherTraffic();
  expect(errors).toEqual([]);
  return totals;
}
