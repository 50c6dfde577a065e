import { inspect } from 'node:util';
import { Message, Variant } from 'libdbus';
import { describe, expect, it } from 'vitest';
import {
  INTERFACE,
  misuse,
  openToRawPeer,
  PATH,
  testCall,
  testSignal,
} from '../harness/connections.js';

const HEADERS = {
  path: '/a/b',
  interface: 'a.b',
  member: 'C',
  errorName: 'a.b.Error',
  destination: 'c.d',
  sender: ':1.7',
  serial: 2 ** 32 - 1,
  replySerial: 2 ** 32 - 2,
  noReply: true,
  autoStart: false,
  allowInteractiveAuthorization: true,
};
const NAMES = ['path', 'interface', 'member', 'errorName', 'destination', 'sender'];

const headersOf = (message) => Object.fromEntries(Object.keys(HEADERS).map((k) => [k, message[k]]));
const receivedCall = () => Object.assign(testCall(), { serial: 9, sender: ':1.7' });

describe('making a message', () => {
  it.each(['methodCall', 'methodReturn', 'error', 'signal'] as const)(
    'gives a blank %s',
    (type) => {
      const message = new Message(type);
      expect(message).toMatchObject({
        type,
        signature: '',
        isLocked: false,
        containsUnixFds: false,
      });
      expect(headersOf(message)).toEqual({
        serial: 0,
        replySerial: 0,
        noReply: false,
        autoStart: true,
        allowInteractiveAuthorization: false,
      });
      expect(message.read()).toEqual([]);
    },
  );

  it('refuses an unknown type', () => {
    for (const type of [undefined, 1, 'call']) {
      expect(() => new Message(type)).toThrow(misuse('INVALID_ARGUMENT', 'type'));
    }
  });

  it('needs neither destination nor interface for a call', () => {
    expect(Message.methodCall(null, PATH, null, 'Ask')).toMatchObject({
      destination: undefined,
      path: PATH,
      interface: undefined,
      member: 'Ask',
    });
  });

  it('refuses a missing path, member, signal interface or error name', () => {
    for (const make of [
      () => Message.methodCall('a.b', undefined, 'a.b', 'C'),
      () => Message.methodCall('a.b', '/', 'a.b', null),
      () => Message.signal('/', undefined, 'C'),
      () => Message.error(receivedCall(), undefined),
    ]) {
      expect(make).toThrow(TypeError);
    }
  });

  it('addresses a reply to the sender and serial of its call', () => {
    const route = { destination: ':1.7', replySerial: 9, noReply: true };
    expect(Message.methodReturn(receivedCall())).toMatchObject({ type: 'methodReturn', ...route });
    const error = Message.error(receivedCall(), 'a.b.Error', 'why');
    expect(error).toMatchObject({ type: 'error', errorName: 'a.b.Error', ...route });
    expect(error.read('s')).toEqual(['why']);
    expect(Message.error(receivedCall(), 'a.b.Error').signature).toBe('');
  });

  it('refuses to answer a call that has no serial', () => {
    expect(() => Message.methodReturn(testCall())).toThrow(misuse('INVALID_STATE', 'no serial'));
    expect(() => Message.error(testCall(), 'a.b')).toThrow(misuse('INVALID_STATE', 'no serial'));
  });
});

describe('the header', () => {
  it.each(Object.entries(HEADERS))('has a %s that changes nothing else', (name, value) => {
    const message = new Message('methodCall').append('s', 'body');
    const before = headersOf(message);
    message[name] = value;
    expect(headersOf(message)).toEqual({ ...before, [name]: value });
    expect(message.read()).toEqual(['body']);
  });

  it.each(NAMES)('loses its %s when that is set to undefined', (name) => {
    const message = Object.assign(new Message('error'), HEADERS, { [name]: undefined });
    expect(headersOf(message)).toEqual({ ...HEADERS, [name]: undefined });
  });

  it.each(Object.keys(HEADERS))('keeps its %s when given a bad one', (name) => {
    const message = Object.assign(new Message('error'), HEADERS);
    const cut = `${HEADERS[name]}\0x`;
    for (const value of ['', 'http://x', cut, '\ud800', -1, 1.5, 2 ** 32, {}, Symbol()]) {
      expect(() => (message[name] = value)).toThrow(name);
    }
    expect(headersOf(message)).toEqual(HEADERS);
  });

  it('refuses the reply serial 0 and the reserved Local names', () => {
    const message = testSignal();
    expect(() => (message.replySerial = 0)).toThrow(RangeError);
    expect(() => (message.path = '/org/freedesktop/DBus/Local')).toThrow(misuse('INVALID_NAME'));
    expect(() => (message.interface = 'org.freedesktop.DBus.Local')).toThrow(
      misuse('INVALID_NAME'),
    );
  });

  it('tells calls, signals and errors apart', () => {
    const error = Message.error(receivedCall(), 'a.b.Error');
    const answers = [testCall(), testSignal('Ask'), error].map((message) => [
      message.isMethodCall(INTERFACE, 'Ask'),
      message.isSignal(INTERFACE, 'Ask'),
      message.isError(),
    ]);
    expect(answers).toEqual([
      [true, false, false],
      [false, true, false],
      [false, false, true],
    ]);
    expect(testCall().isMethodCall('a.b', 'Ask')).toBe(false);
    expect(testCall().isMethodCall(INTERFACE, 'Other')).toBe(false);
    expect(Message.methodCall(null, '/', null, 'Ask').isMethodCall('a.b', 'Ask')).toBe(true);
    expect(testSignal().isSignal('a.b', 'Changed')).toBe(false);
    expect([error.isError('a.b.Error'), error.isError('a.b.Other')]).toEqual([true, false]);
  });
});

describe('arguments', () => {
  it('add up over several appends, each aligned to what came before', () => {
    const message = testCall().append('y', 1).append('').append('ax(yd)', [2n], [3, 0.5]);
    expect(message.append('a{sv}', {}).signature).toBe('yax(yd)a{sv}');
    expect(message.read('yax(yd)a{sv}')).toEqual([1, [2n], [3, 0.5], {}]);
  });

  it('stay as they were after a failed append, whose error counts from the first', () => {
    const message = testCall().append('s', 'kept');
    const before = message.marshal();
    expect(() => message.append('uau', 1, [2, -3])).toThrow(
      misuse('INVALID_VALUE', 'argument 3 [1]'),
    );
    expect(() => message.append('uu', 1)).toThrow(misuse('INVALID_VALUE'));
    expect(() => message.append('a{vs}', {})).toThrow(misuse('INVALID_SIGNATURE'));
    expect(() => message.append('uh', 1, 2 ** 30)).toThrow(misuse('INVALID_VALUE', 'not open'));
    expect(message.marshal()).toEqual(before);
    expect(message.append('u', 1).read()).toEqual(['kept', 1]);
  });

  it('stop at a signature of 255 bytes', () => {
    const message = testCall();
    for (let count = 0; count < 255; count++) message.append('y', count);
    expect(() => message.append('y', 0)).toThrow(misuse('INVALID_SIGNATURE', 'argument 256'));
    expect(message.read()).toHaveLength(255);
  });

  it('stop at 128 MiB', () => {
    const bytes = Buffer.alloc(64 * 1024 * 1024);
    using message = testCall().append('ay', bytes);
    expect(() => message.append('ay', bytes)).toThrow(misuse('TOO_LARGE', 'argument 2'));
    expect(message.signature).toBe('ay');
  });

  it.each([
    ['lock', 'MESSAGE_LOCKED'],
    ['unref', 'EMPTY_HANDLE'],
  ])('are refused if a getter among them calls %s', (method, code) => {
    const message = testCall();
    const values = {
      get key() {
        message[method]();
        return 'value';
      },
    };
    expect(() => message.append('a{ss}', values)).toThrow(misuse(code));
  });

  it('are read only under their own signature', () => {
    const message = testCall().append('su', 'a', 1);
    expect(() => message.read('s')).toThrow(misuse('SIGNATURE_MISMATCH', '"su"'));
    expect(() => message.read('(')).toThrow(misuse('INVALID_SIGNATURE'));
  });

  it('are copied by each read', () => {
    const message = testCall().append('ay', Buffer.alloc(4096, 1));
    message.read('ay')[0].fill(2);
    expect(message.read('ay')[0]).toEqual(Buffer.alloc(4096, 1));
  });

  it('come from readMethodCall and readSignal only if kind, name and signature match', () => {
    const call = testCall().append('u', 1);
    const signal = testSignal('Ask').append('u', 2);
    expect(call.readMethodCall(INTERFACE, 'Ask', 'u')).toEqual([1]);
    expect(signal.readSignal(INTERFACE, 'Ask', 'u')).toEqual([2]);
    expect(call.readMethodCall(INTERFACE, 'Ask', 'i')).toBeUndefined();
    expect(call.readMethodCall(INTERFACE, 'Other', 'u')).toBeUndefined();
    expect(call.readSignal(INTERFACE, 'Ask', 'u')).toBeUndefined();
    expect(signal.readMethodCall(INTERFACE, 'Ask', 'u')).toBeUndefined();
    expect(() => call.readSignal(INTERFACE, 'Ask', 'a')).toThrow(misuse('INVALID_SIGNATURE'));
  });
});

describe.each(['lock', 'send', 'sendWithReply'])('a message after %s', (how) => {
  async function locked() {
    const message = testCall().append('u', 1);
    const earlier = { handle: message.ref(), writer: message.writer().openStruct().append('u', 2) };
    if (how === 'lock') message.lock();
    else (await openToRawPeer()).connection[how](message);
    return { message, ...earlier };
  }

  it('refuses every change, through any handle or writer', async () => {
    const { handle, writer } = await locked();
    expect(handle.isLocked).toBe(true);
    for (const change of [
      ...Object.entries(HEADERS).map(
        ([name, value]) =>
          () =>
            (handle[name] = value),
      ),
      () => handle.append('u', 2),
      () => handle.writer(),
      () => writer.close(),
    ]) {
      expect(change).toThrow(misuse('MESSAGE_LOCKED'));
    }
  });

  it('can still be read, and has an independent copy with no lock, serial or data', async () => {
    const { message } = await locked();
    message.setData('slot', 1);
    const copy = message.copy();
    expect(headersOf(copy)).toEqual({ ...headersOf(message), serial: 0 });
    expect(copy.getData('slot')).toBeUndefined();
    expect(copy.append('u', 2).read()).toEqual([1, 2]);
    expect([message.read(), message.cursor().value]).toEqual([[1], 1]);
  });
});

it('is shown by util.inspect with its header and arguments, or as empty', () => {
  const message = testSignal().append('sv', 'a', new Variant('u', 5));
  expect(inspect(message, { breakLength: Infinity })).toMatch(
    /^Message <signal> {\s+path: '\/com\/example\/Test',.*member: 'Changed',.*body: \[ 'a', Variant.*5/s,
  );
  message.unref();
  expect(inspect(message)).toBe('Message <empty>');
});
