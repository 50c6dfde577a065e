import { type Encoded, encodeMessage } from '../codec/encode-message.js';
import { MAX_ARRAY_SIZE, type OutgoingHeader } from '../values/header.js';
import { parseSignature } from '../values/signature.js';
import { byteArraySize } from '../codec/write-typed-array.js';
import { sent } from './trace.js';

const MIN_TAIL_SIZE = 16 * 1024;
/** At most what a tail adds besides its bytes: its length, its type in the header, and padding. */
const TAIL_OVERHEAD = 24;
/** The header field that libdbus adds to a message with descriptors. */
const DESCRIPTOR_FIELD_SIZE = 8;

/** A message for the addon, which appends `tail` as the last argument. See native/wire/tail.h. */
export interface Outgoing extends Encoded {
  tail?: Uint8Array;
}

export function sizeOf({ length, fds, tail }: Outgoing): number {
  const head = fds.length > 0 ? length + DESCRIPTOR_FIELD_SIZE : length;
  return tail ? head + byteArraySize(tail) + TAIL_OVERHEAD : head;
}

/** Like `encodeMessage`, except that a large byte array at the end is not copied. */
export function encodeOutgoing(header: OutgoingHeader, values: readonly unknown[]): Outgoing {
  const { signature } = header;
  const mayHaveTail = typeof signature === 'string' && signature.endsWith('ay');
  return (mayHaveTail && encodeWithTail(header, values)) || encodeMessage(header, values);
}

function encodeWithTail(header: OutgoingHeader, values: readonly unknown[]): Outgoing | undefined {
  const types = parseSignature(header.signature);
  if (!Array.isArray(values) || values.length !== types.length) return undefined;
  if (types.at(-1)!.signature !== 'ay' || sent.hasSubscribers) return undefined;
  const tail = values[types.length - 1] as Uint8Array;
  const size = byteArraySize(tail);
  if (size < MIN_TAIL_SIZE || size > MAX_ARRAY_SIZE) return undefined;

  const signature = header.signature.slice(0, -2);
  const head = encodeMessage({ ...header, signature }, values.slice(0, -1));
  // A getter among the other values may have detached or resized it.
  return byteArraySize(tail) === size ? { ...head, tail } : undefined;
}
