import { decode, encode } from './wire.js';

/** A message as it is on the wire. Values have the forms that wire.ts describes. */
export interface RawMessage {
  /** A method call by default. A number gives a type that the specification does not know. */
  type?: 'method_call' | 'method_return' | 'error' | 'signal' | number;
  bigEndian?: boolean;
  flags?: number;
  serial?: number;
  path?: string;
  interface?: string;
  member?: string;
  errorName?: string;
  replySerial?: number;
  destination?: string;
  sender?: string;
  signature?: string;
  unixFds?: number;
  /** Further header fields, which may be unknown, repeated or of the wrong type. */
  fields?: [code: number, value: { signature: string; value: unknown }][];
  /** The values, or bytes to send as they are. */
  body?: unknown[] | Buffer;
}

const HEADER = 'yyyyuua(yv)';
const TYPES = ['invalid', 'method_call', 'method_return', 'error', 'signal'];
// In the order of their codes, which start at 1.
const FIELDS = Object.entries({
  path: 'o',
  interface: 's',
  member: 's',
  errorName: 's',
  replySerial: 'u',
  destination: 's',
  sender: 's',
  signature: 'g',
  unixFds: 'u',
});

const padded = (length: number) => Math.ceil(length / 8) * 8;

export function encodeMessage(message: RawMessage): Buffer {
  const { type = 'method_call', bigEndian, flags = 0, serial = 1, body = [] } = message;
  const bytes = Buffer.isBuffer(body) ? body : encode(message.signature ?? '', body, bigEndian);
  const fields = FIELDS.flatMap(([name, signature], index) =>
    message[name] === undefined ? [] : [[index + 1, { signature, value: message[name] }]],
  ).concat(message.fields ?? []);
  const order = (bigEndian ? 'B' : 'l').charCodeAt(0);
  const typeCode = typeof type === 'number' ? type : TYPES.indexOf(type);
  const values = [order, typeCode, flags, 1, bytes.length, serial, fields];
  const header = encode(HEADER, values, bigEndian);
  return Buffer.concat([header, Buffer.alloc(padded(header.length) - header.length), bytes]);
}

function layout(bytes: Buffer) {
  const bigEndian = bytes[0] === 'B'.charCodeAt(0);
  const [, bodyLength, , fieldsLength] = decode('uuuu', bytes, bigEndian) as number[];
  const bodyAt = padded(16 + fieldsLength);
  return { bigEndian, bodyAt, length: bodyAt + bodyLength };
}

/** The length of the message that `bytes` starts with, or Infinity if it is too early to tell. */
export const messageLength = (bytes: Buffer) =>
  bytes.length < 16 ? Infinity : layout(bytes).length;

export function decodeMessage(bytes: Buffer): RawMessage {
  const { bigEndian, bodyAt } = layout(bytes);
  const [, type, flags, , , serial, fields] = decode(HEADER, bytes, bigEndian);
  const message = { type: TYPES[type] ?? type, bigEndian, flags, serial } as RawMessage;
  for (const [code, variant] of fields) {
    if (FIELDS[code - 1]) message[FIELDS[code - 1][0]] = variant.value;
    else (message.fields ??= []).push([code, variant]);
  }
  message.body = decode(message.signature ?? '', bytes.subarray(bodyAt), bigEndian);
  return message;
}
