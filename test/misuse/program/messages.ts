// The operations on messages and values.
import { closeSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { DBusError, Message, UnixFd, Variant } from 'libdbus';
import { body, destination, flag, junk, member, openFile, path, type, value } from './arguments.js';
import { fail, random } from './context.js';
import type { Operation } from './operation.js';
import { any, emptied, factsOf, shareFacts } from './subjects.js';
import { INTERFACE } from './thing.js';

const empties: Operation = { odds: 3, ends: true, after: (handle) => emptied.add(handle) };
const slot = () => random.pick(['one', 'two']);

export const HANDLE: Record<string, Operation> = {
  isValid: {
    allowsEmpty: true,
    after: (handle, isValid) => isValid === !emptied.has(handle) || fail('isValid is wrong'),
  },
  'ref()': { after: shareFacts },
  'move()': { ...empties, after: (from, to) => (emptied.add(from), shareFacts(from, to)) },
  'unref()': { ...empties, allowsEmpty: true },
  '[dispose]()': { ...empties, allowsEmpty: true },
  'setData()': {
    args: () => [slot(), random.below(9)],
    after: (handle, _, [key, data]) => Object.is(handle.getData(key), data) || fail('lost data'),
  },
  'getData()': { args: () => [slot()] },
};

/** A change of a message. One that fails changes nothing, and `holds` after one that succeeds. */
const change = (args: () => unknown[], holds: (message, args, before) => boolean): Operation => ({
  args,
  needsUnlocked: true,
  check(message, given) {
    const before = { bytes: message.marshal(), signature: message.signature };
    return (succeeded) => {
      const isRight = succeeded
        ? holds(message, given, before)
        : before.bytes.equals(message.marshal());
      if (!isRight)
        fail(
          `wrong message after a change that ${succeeded ? 'succeeded' : 'failed'}`,
          given,
          message,
        );
    };
  },
});

const setters = (fields: Record<string, () => unknown>) =>
  Object.fromEntries(
    Object.entries(fields).map(([field, make]) => [
      `${field}=`,
      change(
        () => [make()],
        (message, [given]) => message[field] === (given ?? undefined),
      ),
    ]),
  );

const signatureOf = (message) => (message.isValid && flag() ? message.signature : type());
const construct = (Class, args: () => unknown[]): Operation => ({
  args,
  call: (_, given) => new Class(...given),
});

export function newCall() {
  return Message.methodCall(destination(), path(), INTERFACE, member());
}

function marshalled(): Buffer {
  const message = any('Message');
  const bytes = (message?.isValid ? message : newCall()).marshal();
  if (random.oneIn(3)) bytes[random.below(bytes.length)] = random.below(256);
  return bytes;
}

export const MESSAGE_OPERATIONS = {
  'Message class': {
    new: construct(Message, () => [random.pick(['methodCall', 'methodReturn', 'error', 'signal'])]),
    'methodCall()': { args: () => [destination(), path(), INTERFACE, member()] },
    'signal()': { args: () => [path(), INTERFACE, member()] },
    'methodReturn()': { args: () => [any('Message')] },
    'error()': { args: () => [any('Message'), 'com.example.Error', 'text'] },
    'bytesNeeded()': { args: () => [marshalled()] },
    'demarshal()': {
      args: () => [marshalled()],
    },
  },
  Message: {
    ...HANDLE,
    ...setters({
      path,
      member,
      destination,
      sender: destination,
      interface: () => INTERFACE,
      errorName: () => 'com.example.Error',
      serial: () => random.below(50),
      replySerial: () => 1 + random.below(50),
      noReply: flag,
      autoStart: flag,
      allowInteractiveAuthorization: flag,
    }),
    'append()': change(
      () => body(),
      (message, [signature], before) => message.signature === before.signature + signature,
    ),
    'writer()': { needsUnlocked: true },
    'lock()': { odds: 3, ends: true, after: (message) => (factsOf(message).locked = true) },
    'copy()': {
      after(message, copy) {
        const same =
          copy.containsUnixFds ||
          /[hv]/.test(copy.signature) ||
          isDeepStrictEqual(copy.read(), message.read());
        if (copy.isLocked || !same) fail('a copy differs', message, copy);
      },
    },
    'marshal()': {},
    'cursor()': {},
    'read()': { args: (message) => (flag() ? [] : [signatureOf(message)]) },
    'readMethodCall()': { args: (message) => [INTERFACE, member(), signatureOf(message)] },
    'readSignal()': { args: (message) => [INTERFACE, member(), signatureOf(message)] },
    'isMethodCall()': { args: () => [INTERFACE, member()] },
    'isSignal()': { args: () => [INTERFACE, member()] },
    'isError()': { args: () => (flag() ? [] : ['com.example.Error']) },
  },
  MessageWriter: {
    'append()': { args: () => body(random.pick(['s', 's', 'h', type()])) },
    'openArray()': { args: () => [random.pick(['s', '{ss}', '{ss}', '(s)', type()])] },
    'openStruct()': { odds: 2 },
    'openDictEntry()': {},
    'openVariant()': { odds: 2, args: () => [random.pick(['s', 'h'])] },
    'close()': { ends: true },
  },
  MessageCursor: {
    'next()': { odds: 2 },
    'recurse()': {},
    '[iterator]()': { call: (cursor) => [...cursor] },
  },
  'UnixFd class': {
    // It takes no junk from outside, since the file would then have no owner.
    new: { call: () => new UnixFd(random.oneIn(4) ? (junk() as number) : openFile()) },
    'pair()': { args: () => [random.pick(['stream', 'seqpacket'])] },
    '[hasInstance]()': { args: () => [junk()] },
  },
  UnixFd: {
    'toStream()': {
      ...empties,
      call: (handle) => void handle.toStream().destroy(),
    },
    'closeAfterSend()': { odds: 4 },
    'take()': { ...empties, after: (handle, fd) => (emptied.add(handle), closeSync(fd)) },
    'close()': { ...empties, allowsEmpty: true },
    '[dispose]()': { ...empties, allowsEmpty: true },
  },
  'Variant class': {
    new: construct(Variant, () => body(type())),
    '[hasInstance]()': { args: () => [junk()] },
  },
  Variant: { 'read()': { args: (variant) => [flag() ? variant.signature : type()] } },
  'DBusError class': {
    new: construct(DBusError, () => ['com.example.Error', 'text', { cause: value('s') }]),
    '[hasInstance]()': { args: () => [junk()] },
  },
  DBusError: {},
};
