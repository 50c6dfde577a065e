import { encodeMessage } from '../codec/encode-message.js';
import {
  ByteOrder,
  Field,
  MAX_ARRAY_SIZE,
  MAX_MESSAGE_SIZE,
  MAX_SIGNATURE_LENGTH,
  MessageType,
} from '../values/header.js';
import { rangeError, typeError } from '../support/misuse.js';
import { parseSignature } from '../values/signature.js';
import { LOCAL_INTERFACE, LOCAL_PATH } from '../values/standard-names.js';
import { addon, type NativeMessage } from '../addon/addon.js';
import { fromNative, fromNativeValue, isStandardError } from '../values/errors.js';
import { contentsOf, type Reference, type SharedState } from './handle.js';
import { replyHeader } from '../codec/headers.js';
import { Incoming } from '../channel/incoming.js';
import { invalidState } from '../support/options.js';

const SERIAL_OFFSET = 8;
/** The bytes that a descriptor counts as, so that forgotten messages go before descriptors run out. */
export const DESCRIPTOR_WEIGHT = 128 * 1024;

/** What libdbus knows of a message and does not tell. */
export class MessageState implements SharedState {
  handles = 0;
  isLocked = false;
  /** The descriptors that it carries. */
  descriptors = 0;
  /** libdbus ran out of memory halfway through a change. */
  isDamaged = false;
  /** At least the size of its body, which saves measuring it for each append. */
  bodySizeBound = 0;
}

export type MessageContents = Reference<NativeMessage, MessageState>;

export function contentsOfMessage(message: unknown, label = 'message'): MessageContents {
  const contents = contentsOf<NativeMessage, MessageState>(message, MessageState, label, 'Message');
  if (contents.state.isDamaged) throw invalidState('the message was damaged by a failed append');
  return contents;
}

export function writableContents(message: unknown): MessageContents {
  const contents = contentsOfMessage(message);
  if (!contents.state.isLocked) return contents;
  throw typeError(
    'ERR_DBUS_MESSAGE_LOCKED',
    'the message has been sent or locked; change a copy()',
  );
}

/** libdbus refuses the serial 0, which its own messages and those not yet sent have. */
export function loadMessage(bytes: Buffer): NativeMessage {
  const littleEndian = bytes[0] === ByteOrder.Little;
  const serial = littleEndian
    ? bytes.readUInt32LE(SERIAL_OFFSET)
    : bytes.readUInt32BE(SERIAL_OFFSET);
  const input = serial === 0 ? Buffer.from(bytes).fill(1, SERIAL_OFFSET, SERIAL_OFFSET + 1) : bytes;
  const native = new (addon().Message)();
  native.load(input, input.length, undefined);
  native.setSerial(serial);
  return native;
}

export function copyMessage(source: NativeMessage): NativeMessage {
  const copy = new (addon().Message)();
  try {
    copy.copyFrom(source);
  } catch (error) {
    throw fromNative(error);
  }
  return copy;
}

/** The bytes of a message, ready to decode. */
export const wireOf = (native: NativeMessage): Incoming => new Incoming(native.marshal(), 0);

/** Appends to a message, or throws and leaves it as it was. */
export function appendTo(message: unknown, signature: string, values: readonly unknown[]): void {
  const position = parseSignature(writableContents(message).native.signature()).length;
  const header = replyHeader({ serial: 1, sender: undefined }, signature);
  const { buffer, length, fds } = encodeMessage(header, values, position);

  // A getter among the values may have sent, emptied or extended the message since.
  const { native, state } = writableContents(message);
  if (native.signature().length + signature.length > MAX_SIGNATURE_LENGTH) {
    throw rangeError(
      'ERR_DBUS_INVALID_SIGNATURE',
      `argument ${position + 1}: the message's signature would pass ${MAX_SIGNATURE_LENGTH} bytes`,
    );
  }
  if (state.bodySizeBound + length > MAX_MESSAGE_SIZE) {
    throw rangeError(
      'ERR_DBUS_TOO_LARGE',
      `argument ${position + 1}: the message would pass ${MAX_MESSAGE_SIZE} bytes`,
    );
  }
  const before = native.signature();
  try {
    native.append(buffer, length, fds);
  } catch (thrown) {
    const error = fromNativeValue(thrown);
    state.isDamaged = isStandardError(error, 'NoMemory') || native.signature() !== before;
    throw error;
  }
  if (fds.length > 0) native.weigh(fds.length * DESCRIPTOR_WEIGHT);
  state.descriptors += fds.length;
  state.bodySizeBound += length;
}

const REQUIRED_FIELDS: Readonly<Record<number, Readonly<Record<string, number>>>> = {
  [MessageType.MethodCall]: { path: Field.Path, member: Field.Member },
  [MessageType.Error]: { errorName: Field.ErrorName },
  [MessageType.Signal]: { path: Field.Path, interface: Field.Interface, member: Field.Member },
};

/** Gives the size of a message that is fit to send. libdbus would send any, and be disconnected. */
export function checkComplete({ native, state }: MessageContents): number {
  const type = native.type();
  const missing = Object.entries(REQUIRED_FIELDS[type] ?? {})
    .filter(([, field]) => native.text(field) === undefined)
    .map(([name]) => name);
  const isReply = type === MessageType.MethodReturn || type === MessageType.Error;
  if (isReply && native.replySerial() === 0) missing.push('replySerial');
  if (missing.length > 0) throw invalidState(`the message has no ${missing.join(' and no ')}`);
  if (native.text(Field.Interface) === LOCAL_INTERFACE || native.text(Field.Path) === LOCAL_PATH) {
    throw invalidState('the Disconnected message cannot be sent');
  }

  const size = native.size();
  // Padding differs once arguments follow others, and can take an array just past its limit.
  if (size > MAX_ARRAY_SIZE && size <= MAX_MESSAGE_SIZE && state.descriptors === 0) {
    try {
      loadMessage(native.marshal()).reset();
    } catch (error) {
      throw fromNativeValue(error);
    }
  }
  return size;
}
