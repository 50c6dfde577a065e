import { Variant } from 'libdbus';
import { expect, test, vi } from 'vitest';
import { checkCallOptions, expectingReply } from '../../lib/channel/call-options.js';
import {
  isDaemonSignal,
  nameFlags,
  requests,
  callDaemonNoReply,
} from '../../lib/channel/daemon.js';
import { ChannelSlot } from '../../lib/channel/slot.js';

test("a signal is the bus's only if its sender, interface, member and signature all fit", () => {
  const name = 'org.freedesktop.DBus';
  const signal = { sender: name, interface: name, member: 'NameLost', signature: 's' };
  const fits = (changes) => isDaemonSignal({ ...signal, ...changes }, 'NameLost', 's');
  expect(fits({})).toBe(true);
  expect(Object.keys(signal).filter((key) => fits({ [key]: 'other' }))).toEqual([]);
});

test.each([
  ['requestName', ['primaryOwner', 'inQueue', 'exists', 'alreadyOwner']],
  ['releaseName', ['released', 'nonExistent', 'notOwner']],
  ['startServiceByName', ['success', 'alreadyRunning']],
])('%s names each answer, and refuses an unknown one', (member, answers) => {
  const { convert } = requests[member]('a.b', 0);
  expect(answers.map((_, index) => convert(index + 1))).toEqual(answers);
  expect(() => convert(9)).toThrow('The bus gave the unknown answer 9');
  expect(() => requests[member]('no name', 0)).toThrow(/^name: /);
});

test('credentials leave out what is missing or of the wrong type', () => {
  const convert = (known) => requests.getCredentials(':1.1').convert(known as never);
  expect(convert({ UnixUserID: new Variant('s', '0') })).toStrictEqual({});
  expect(
    convert({
      UnixUserID: new Variant('u', 1),
      ProcessID: new Variant('u', 2),
      UnixGroupIDs: new Variant('au', [3]),
      LinuxSecurityLabel: new Variant('ay', Buffer.from('a\0b\0')),
    }),
  ).toEqual({ uid: 1, pid: 2, groups: [3], securityLabel: 'a\0b' });
});

test.each([
  ['allowReplacement', 1],
  ['replaceExisting', 2],
  ['doNotQueue', 4],
])('the name flag %s is %i, and is named when it is bad', (key, bit) => {
  expect(nameFlags({ [key]: true })).toBe(bit);
  expect(() => nameFlags({ [key]: 1 })).toThrow(`${key}: expected true or false`);
  expect(() => nameFlags({ [`${key}s`]: true })).toThrow('flags: unknown key');
});

test.each([
  ['noReply', 1],
  ['noAutoStart', 2],
  ['interactive', 4],
])('the call option %s sets or clears %i, and is named when it is bad', (key, bit) => {
  const all = checkCallOptions({ noReply: true, noAutoStart: true, interactive: true });
  expect(checkCallOptions({ [key]: true }).flags).toBe(bit);
  expect(checkCallOptions({ [key]: false }, all).flags).toBe(7 - bit);
  expect(expectingReply(all).flags).toBe(6);
  expect(() => checkCallOptions({ [key]: 1 })).toThrow(`${key}: expected true or false`);
});

test('a bad timeout is named', () => {
  expect(() => checkCallOptions({ timeout: -1 })).toThrow('timeout: expected');
});

test.each([true, false])('undoing wants no reply, and needs an open channel (%s)', (isOpen) => {
  const call = vi.fn().mockRejectedValue(new Error('gone'));
  callDaemonNoReply({ isOpen, call }, requests.removeMatch(''));
  expect(call.mock.calls.map(([header]) => header.flags)).toEqual(isOpen ? [1] : []);
});

test.each([
  [true, false, true],
  [true, true, false],
  [false, false, false],
])('a slot whose channel is open (%s), and that is closing (%s)', (isOpen, isClosing, expected) => {
  const slot = new ChannelSlot({ isOpen } as never, false, () => {});
  slot.isClosing = isClosing;
  expect(slot.isOpen).toBe(expected);
});

test('a slot to a peer says why it has no names', () => {
  const slot = new ChannelSlot({} as never, true, () => {});
  expect(() => slot.requireBus()).toThrow('between peers has no bus and no names');
});

test("what a bus gives in the place of an unknown credential is left out, but root's 0 is not", () => {
  const credentials = (id, pid, label) =>
    requests.getCredentials(':1.1').convert({
      UnixUserID: new Variant('u', id),
      UnixGroupIDs: new Variant('au', [id]),
      ProcessID: new Variant('u', pid),
      LinuxSecurityLabel: new Variant('ay', Buffer.from(label)),
    });
  expect(credentials(2 ** 32 - 1, 0, '\0')).toStrictEqual({});
  expect(credentials(0, 1, 'a\0')).toEqual({ uid: 0, groups: [0], pid: 1, securityLabel: 'a' });
});
