import { isDeepStrictEqual } from 'node:util';
import { Connection, Message } from 'libdbus';
import { WireMessage } from '../../lib/codec/decode-message.js';
import { privateBus } from '../harness/index.js';
import type { Random } from '../harness/random.js';
import { decodeMessage, encodeMessage } from '../harness/raw-message.js';
import { splitSignature } from '../harness/wire.js';
import { fault, fuzz } from './fuzz.js';

const daemon = await privateBus();

const TAIL = Buffer.alloc(70_000, 'tail');
const HEADER_FIELDS = ['path', 'interface', 'member', 'errorName', 'destination', 'sender'];
const TELLING_BYTES = Buffer.from(
  '\0\x01\x02\x03\x04\x07\x08\x40\x7f\x80\xfflBav(){}sgh/.',
  'latin1',
);

/** A value in the form that test/harness/wire.ts takes. */
function rawValue(random: Random, type: string, depth = 0): unknown {
  const inner = (each: string) => rawValue(random, each, depth + 1);
  if (type[0] === 'a') return random.some(3, () => inner(type.slice(1)));
  if ('({'.includes(type[0])) return splitSignature(type.slice(1, -1)).map(inner);
  if (type === 'v') {
    const signature = depth > 3 ? 'y' : random.type();
    let variant = { signature, value: inner(signature) };
    const wrappers = random.oneIn(40) ? 58 + random.below(8) : 0;
    for (let count = 0; count < wrappers; count++) variant = { signature: 'v', value: variant };
    return variant;
  }
  if (type === 's')
    return random.pick(['', 'a', 'text', '__proto__', '\ufeffé€😀', 'x'.repeat(65)]);
  if (type === 'o') return random.pick(['/', '/a/b']);
  if (type === 'g') return random.type();
  return type === 'b' ? random.oneIn(2) : random.pick([0, 1, -1, random.below(2 ** 31)]);
}

function validMessage(random: Random): Buffer {
  const types = random.some(4, () => random.type());
  return encodeMessage({
    type: 1 + random.below(4),
    bigEndian: random.oneIn(2),
    path: '/a',
    interface: 'a.b',
    member: 'M',
    errorName: 'a.c',
    replySerial: 7,
    sender: random.pick([undefined, ':1.2']),
    signature: types.join(''),
    fields: random.oneIn(4) ? [[11 + random.below(200), rawValue(random, 'v') as never]] : [],
    body: types.map((type) => rawValue(random, type)),
  });
}

function mutateBytes(random: Random, original: Buffer): Buffer {
  // In memory of its own, since the decoder counts padding from the start of the buffer.
  const bytes = Buffer.alloc(original.length, original);
  for (let edits = 1 + random.below(2); edits > 0; edits--) {
    // Half of the edits are near the end, where the body is.
    const at = bytes.length - 1 - random.below(random.oneIn(2) ? bytes.length : 24);
    const choice = random.below(16);
    if (choice < 5) bytes[at] ^= 1 << random.below(8);
    else if (choice < 10) bytes[at] = random.pick(TELLING_BYTES);
    else if (choice < 13) bytes[at] += random.pick([-8, -4, -1, 1, 4, 8]);
    else if (choice < 15)
      bytes
        .copyWithin(at, random.below(bytes.length))
        .set(original.subarray(at + 4), Math.min(at + 4, bytes.length));
    else return bytes.subarray(0, at);
  }
  return bytes;
}

/** What a raw value is received as, with variants as plain objects. */
function received(type: string, raw: any): unknown {
  if (type === 'h') return null;
  if (type === 'v') return { signature: raw.signature, value: received(raw.signature, raw.value) };
  if (type === 'ay') return Buffer.from(raw);
  if ('({'.includes(type[0])) return receivedAll(type.slice(1, -1), raw);
  if (type[0] !== 'a') return raw;
  const elements = raw.map((each) => received(type.slice(1), each));
  if (type[1] !== '{') return elements;
  return 'sog'.includes(type[2]) ? Object.fromEntries(elements) : new Map(elements);
}

const receivedAll = (signature: string, raws: any) =>
  splitSignature(signature).map((type, index) => received(type, raws[index]));

function plain(value: any): unknown {
  if (typeof value !== 'object' || value === null || Buffer.isBuffer(value)) return value;
  if (Array.isArray(value)) return value.map(plain);
  if (value instanceof Map) return new Map(Array.from(value, ([key, each]) => [key, plain(each)]));
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, plain(each)]));
}

function decode(bytes: Buffer): { header: WireMessage; body: unknown[] } | Error {
  try {
    const header = new WireMessage(bytes, 0);
    return { header, body: header.readBody(() => null as never) };
  } catch (error) {
    const isClean = /^corrupt D-Bus message/.test(error.message) || /^ERR_DBUS_/.test(error.code);
    if (isClean) return error;
    throw fault('An unclean error', bytes, error);
  }
}

function demarshal(bytes: Buffer): Message | undefined {
  try {
    return Message.demarshal(bytes);
  } catch (error) {
    if (error.code === 'ERR_DBUS_INVALID_VALUE') return undefined;
    throw fault('An unclean error from demarshal', bytes, error);
  }
}

/** libdbus moves the rest of a header to make room, and swaps the byte order in order to append. */
function checkEditable(message: Message, bytes: Buffer): void {
  message.sender = undefined;
  message.path = '/a/longer/path';
  message.append('s', 'last');
  const edited = decode(message.marshal());
  const isRight =
    !(edited instanceof Error) &&
    edited.header.path === message.path &&
    edited.body.at(-1) === 'last';
  if (!isRight) throw fault('Editing damages it', bytes, edited);
}

/** The addon walks a received message itself if it ends in a large byte array. */
function checkReceivedWithTail(connection: Connection, message: Message, bytes: Buffer): void {
  message.destination = connection.uniqueName;
  connection.send(message.append('ay', TAIL));
  while (connection.readWrite()) {
    using arrived = connection.popMessage();
    if (arrived?.sender !== connection.uniqueName) continue;
    const [sent, got] = [message, arrived].map((each) => decode(each!.marshal()) as any);
    if (isDeepStrictEqual(got.body, sent.body)) return;
    throw fault('With a tail it arrives changed', bytes);
  }
  throw fault('With a tail it ends the connection', bytes);
}

fuzz(
  'a mutated message decodes or fails cleanly, and decodes rightly if libdbus accepts it',
  ['valid', 'refused by both', 'refused by libdbus alone'],
  (random, size, tally) => {
    using connection = Connection.openSync(daemon.address, { autoDispatch: false });
    const corpus = Array.from({ length: size / 20 }, () => validMessage(random));
    for (let count = 0; count < size; count++) {
      const index = random.below(corpus.length);
      const bytes = mutateBytes(random, corpus[index]);
      // In use the decoder only ever sees what libdbus has validated. Here it sees everything.
      const ours = decode(bytes);
      using message = demarshal(bytes);
      if (!message) {
        tally(ours instanceof Error ? 'refused by both' : 'refused by libdbus alone');
        continue;
      }
      if (ours instanceof Error) throw fault('libdbus accepts what we cannot decode', bytes, ours);
      const expected = receivedAll(message.signature, decodeMessage(bytes).body);
      const agrees =
        [...HEADER_FIELDS, 'signature', 'serial', 'replySerial'].every(
          (field) => ours.header[field] === message[field],
        ) &&
        isDeepStrictEqual(plain(ours.body), expected) &&
        [...message.cursor()].length === expected.length;
      if (!agrees) throw fault('We decode something else', bytes);
      checkEditable(message, bytes);
      if (random.oneIn(10)) checkReceivedWithTail(connection, message, bytes);
      // Later edits build on this one.
      corpus[index] = bytes;
      tally('valid');
    }
  },
);
