// The order of the bus's answers decides what is sent, so here the test gives them.
import { DBusError } from 'libdbus';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { BusRules, HeldRule } from '../../lib/channel/bus-rules.js';
import { parseNamespaceRule } from '../../lib/channel/namespace-rule.js';

const A = "path_namespace='/a'";
const B = "path_namespace='/b'";
const twin = (text: string) => `type='signal',${text}`;

function slowBus() {
  const sent: string[] = [];
  const waiting: ((error?: string) => void)[] = [];
  const call = ({ member }, [text]) =>
    new Promise<void>((resolve, reject) => {
      sent.push(`${member} ${text}`);
      if (member !== 'AddMatch') return resolve();
      waiting.push((error) =>
        error ? reject(new DBusError(`org.freedesktop.DBus.Error.${error}`)) : resolve(),
      );
    });
  const rules = BusRules.of({ isOpen: true, call } as never);
  return {
    rules,
    add(text: string) {
      const rule = new HeldRule();
      rules.add(rule, text).catch(() => {});
      return rule;
    },
    /** Answers the oldest AddMatch, and gives what is sent because of that. */
    async answer(error?: string) {
      sent.length = 0;
      waiting.shift()!(error);
      await turn();
      return [...sent];
    },
    remove(rule: HeldRule) {
      sent.length = 0;
      rules.remove(rule);
      return [...sent];
    },
  };
}

test('a buried rule waits for the answer to the one above, and then for its twin', async () => {
  const bus = slowBus();
  const [a, b] = [bus.add(A), bus.add(B)];
  await bus.answer();
  expect(bus.remove(a)).toEqual([]);
  expect(await bus.answer()).toEqual([`AddMatch ${twin(B)}`]);
  expect(await bus.answer()).toEqual([`RemoveMatch ${B}`, `RemoveMatch ${A}`]);
  expect(bus.rules.pendingRemovals).toBeUndefined();
  expect(bus.rules.hasFamily(parseNamespaceRule(A)!.family)).toBe(false);
  expect(bus.remove(b)).toEqual([`RemoveMatch ${twin(B)}`]);
  expect(bus.remove(b)).toEqual([]);
});

test.each([
  ['LimitsExceeded', []],
  ['AccessDenied', []],
  ['NoReply', [`RemoveMatch ${twin(B)}`]],
])('a twin that fails with %s leaves both rules until the next removal', async (error, undone) => {
  const bus = slowBus();
  const [a, b] = [bus.add(A), bus.add(B)];
  await bus.answer();
  await bus.answer();
  bus.remove(a);
  expect(await bus.answer(error)).toEqual(undone);
  expect(bus.rules.pendingRemovals).toBeUndefined();
  expect(bus.remove(b)).toEqual([`RemoveMatch ${B}`, `RemoveMatch ${A}`]);
});

test('a twin goes again if its rule was removed meanwhile', async () => {
  const bus = slowBus();
  const [a, b] = [bus.add(A), bus.add(B)];
  await bus.answer();
  await bus.answer();
  bus.remove(a);
  bus.remove(b);
  expect(await bus.answer()).toEqual([`RemoveMatch ${twin(B)}`]);
});

test.each([
  [A, false, true],
  ["member='M'", true, true],
  ["member='M'", false, false],
])('removing the unanswered %s (other rules: %s) waits: %s', async (text, hasOthers, waits) => {
  const bus = slowBus();
  if (hasOthers) bus.rules.hasOtherRules = true;
  const removal = [`RemoveMatch ${text}`];
  const sent = [bus.remove(bus.add(text)), await bus.answer()];
  expect(sent).toEqual(waits ? [[], removal] : [removal, []]);
});

test.each([
  ['AccessDenied', []],
  ['NoReply', [`RemoveMatch ${A}`]],
])('a rule that failed with %s is taken back only if the bus may have it', async (error, sent) => {
  const bus = slowBus();
  const rule = bus.add(A);
  await bus.answer(error);
  expect(bus.remove(rule)).toEqual(sent);
});

test.each([
  "arg0='path_namespace'",
  `type='method_call',${A}`,
  `eavesdrop='true',${A}`,
  A.padEnd(1025, 'a'),
  undefined,
])('rule %# is of no family', (text) => {
  expect(parseNamespaceRule(text as string)).toBeUndefined();
});

test('a family does not depend on spelling, and a twin is of another', () => {
  const parse = (text: string) => parseNamespaceRule(text)!;
  const rule = parse(`member='M',arg0='a,b'\\',${A}`);
  const respelt = parse(` arg0 =a','b\\',eavesdrop=false,${B},member=M`);
  expect(respelt).toMatchObject({ family: rule.family, namespace: '/b' });
  expect(parse(`member='M',arg0='a,b',${A}`).family).not.toBe(rule.family);
  expect(parse(rule.twin).family).not.toBe(rule.family);
  expect(parse(twin(A)).twin).toBe(A);
  expect(parse(A.padEnd(1024, 'a')).namespace).toHaveLength(1007);
});
