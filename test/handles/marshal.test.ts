import fc from 'fast-check';
import { Message, Variant } from 'libdbus';
import { expect, it } from 'vitest';
import { decodeMessage, encodeMessage } from '../harness/index.js';
import { INTERFACE, misuse, PATH, rawSignal, testCall } from '../harness/connections.js';

const sample = () => testCall('a.b').append('sa{sv}', 'text', { key: new Variant('t', 5n) });

it('marshals to the wire format, and leaves the message unlocked', () => {
  const message = Object.assign(sample(), { serial: 3, autoStart: false });
  expect(decodeMessage(message.marshal())).toMatchObject({
    type: 'method_call',
    flags: 2,
    serial: 3,
    destination: 'a.b',
    path: PATH,
    interface: INTERFACE,
    body: ['text', [['key', { signature: 't', value: 5n }]]],
  });
  expect(message.append('u', 1).read()).toHaveLength(3);
});

it.each([0, 7])('demarshals what it marshalled with the serial %i', (serial) => {
  const bytes = Object.assign(sample(), { serial }).marshal();
  const message = Message.demarshal(bytes);
  expect(message).toMatchObject({ serial, isLocked: false });
  expect(message.marshal()).toEqual(bytes);
  expect(message.read()).toEqual(sample().read());
});

it('reads, walks and extends a big-endian message', () => {
  const message = Message.demarshal(encodeMessage({ ...rawSignal(258, 2), bigEndian: true }));
  expect([message.serial, message.cursor().value]).toEqual([1, 258]);
  expect(message.read()).toEqual([258, 'xx']);
  expect(message.append('q', 513).read()).toEqual([258, 'xx', 513]);
});

it('takes the first of two messages from a view with an offset, and keeps none of its bytes', () => {
  const bytes = Buffer.concat([Buffer.alloc(3), ...[1, 2].map((n) => encodeMessage(rawSignal(n)))]);
  const message = Message.demarshal(
    new Uint8Array(bytes.buffer, bytes.byteOffset + 3, bytes.length - 3),
  );
  bytes.fill(0);
  expect(message.read()).toEqual([1, '']);
});

it('says that a message is cut short, wherever it is cut', () => {
  const bytes = sample().marshal();
  for (let length = 0; length < bytes.length; length++) {
    expect(() => Message.demarshal(bytes.subarray(0, length))).toThrow(
      misuse('INVALID_VALUE', 'cut short'),
    );
  }
});

it.each([
  ['an unknown type', { type: 9 }],
  ['descriptors', { unixFds: 1 }],
  ['no member', { member: undefined }],
  ['the Local path', { path: '/org/freedesktop/DBus/Local' }],
  ['a boolean of 2', { signature: 'b', body: Buffer.from([2, 0, 0, 0]) }],
])('refuses a message with %s', (_what, change) => {
  const bytes = encodeMessage({ ...rawSignal(1), ...change });
  expect(() => Message.demarshal(bytes)).toThrow(misuse('INVALID_VALUE'));
});

it('refuses what is not bytes', () => {
  expect(() => Message.demarshal('text')).toThrow(misuse('INVALID_ARGUMENT', 'bytes'));
});

it('either refuses damaged bytes or gives a message that can be used', () => {
  const original = sample().marshal();
  const damage = fc.array(fc.tuple(fc.nat(original.length - 1), fc.nat(255)), { maxLength: 3 });
  const check = (changes: [number, number][]) => {
    const bytes = Buffer.from(original);
    for (const [offset, byte] of changes) bytes[offset] = byte;
    let message: Message;
    try {
      message = Message.demarshal(bytes);
    } catch (error) {
      expect(error).toEqual(misuse('INVALID_VALUE'));
      return;
    }
    expect(message.copy().append('u', 7).read()).toEqual([...message.read(), 7]);
  };
  fc.assert(fc.property(damage, check), { seed: 1, numRuns: 1000 });
});
