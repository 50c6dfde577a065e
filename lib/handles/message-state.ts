import { encodeMessage } from '../codec/encode-message.js';
import {
  BODY_LENGTH_OFFSET,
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
import type { NativeMessage } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import type { Outbox } from '../channel/outbox.js';
import { callNative, fromNativeValue, isStandardError } from '../values/errors.js';
import { type SharedState, stateOf } from './handle.js';
import { replyHeader } from '../codec/headers.js';
import { Incoming } from '../channel/incoming.js';
import { invalidState } from '../support/options.js';
import { closeHandedOver, closeIfRefused } from '../values/descriptors/hand-over.js';

export const FIXED_HEADER_SIZE = 16;
const SERIAL_OFFSET = 8;
const FIELDS_LENGTH_OFFSET = 12;
/**
 * The memory, in bytes, that the garbage collector is told each descriptor takes. It then collects
 * unreachable messages before the process runs out of descriptors.
 */
export const BYTES_PER_DESCRIPTOR = 128 * 1024;

/** Owns a DBusMessage, and tracks the state that libdbus has no getter for. */
export class MessageState implements SharedState {
  handles = 0;
  isLocked = false;
  /** libdbus ran out of memory halfway through a change. */
  isDamaged = false;

  constructor(
    readonly native: NativeMessage,
    /** An upper bound on the size of the body, which saves measuring it for each append. */
    public bodySizeBound = 0,
    /** The number of descriptors that it carries. */
    public descriptors = 0,
  ) {}

  onLastUnref(): void {
    nativeMessages.free(this.native);
  }
}

export function messageStateOf(message: unknown, label = 'message'): MessageState {
  const state = stateOf(message, MessageState, label, 'Message');
  if (state.isDamaged) throw invalidState('the message was damaged by a failed append');
  return state;
}

export function writableStateOf(message: unknown): MessageState {
  const state = messageStateOf(message);
  if (!state.isLocked) return state;
  throw typeError(
    'ERR_DBUS_MESSAGE_LOCKED',
    'the message has been sent or locked; change a copy()',
  );
}

/** The size of the message that starts with these 16 bytes, or `undefined` if none does. */
export function sizeFromHeader(header: Buffer): number | undefined {
  if (header[0] !== ByteOrder.Little && header[0] !== ByteOrder.Big) return undefined;
  const fields = uint32At(header, FIELDS_LENGTH_OFFSET);
  const size = FIXED_HEADER_SIZE + Math.ceil(fields / 8) * 8 + uint32At(header, BODY_LENGTH_OFFSET);
  return size <= MAX_MESSAGE_SIZE ? size : undefined;
}

const uint32At = (bytes: Buffer, offset: number): number =>
  bytes[0] === ByteOrder.Little ? bytes.readUInt32LE(offset) : bytes.readUInt32BE(offset);

/**
 * Demarshals a message. libdbus refuses the serial 0, which unsent messages and those that it makes
 * itself have, so such a message is loaded with another serial and then reset.
 */
export function loadMessage(bytes: Buffer): NativeMessage {
  const serial = uint32At(bytes, SERIAL_OFFSET);
  const input = serial === 0 ? Buffer.from(bytes).fill(1, SERIAL_OFFSET, SERIAL_OFFSET + 1) : bytes;
  const native = nativeMessages.take();
  native.load(input, input.length, undefined);
  native.setSerial(serial);
  return native;
}

export function copyMessage(source: NativeMessage): NativeMessage {
  const copy = nativeMessages.take();
  callNative(() => copy.copyFrom(source));
  return copy;
}

/** The bytes of a message, ready to decode. */
export const wireOf = (native: NativeMessage): Incoming => new Incoming(native.marshal(), 0);

/** Appends to a message, or throws and leaves it as it was. */
export function appendTo(message: unknown, signature: string, values: readonly unknown[]): void {
  const sources = closeIfRefused(values, () => append(message, signature, values));
  closeHandedOver(sources);
}

/** Returns the descriptors among the values. The message now has duplicates of them. */
function append(message: unknown, signature: string, values: readonly unknown[]) {
  const position = parseSignature(writableStateOf(message).native.signature()).length;
  const header = replyHeader({ serial: 1, sender: undefined }, signature);
  const { buffer, length, fds, sources } = encodeMessage(header, values, position);

  // A getter among the values may have sent, emptied or extended the message since.
  const state = writableStateOf(message);
  const { native } = state;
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
  if (fds.length > 0) native.addExternalMemory(fds.length * BYTES_PER_DESCRIPTOR);
  state.descriptors += fds.length;
  state.bodySizeBound += length;
  return sources;
}

const REQUIRED_FIELDS: Readonly<Record<number, Readonly<Record<string, number>>>> = {
  [MessageType.MethodCall]: { path: Field.Path, member: Field.Member },
  [MessageType.Error]: { errorName: Field.ErrorName },
  [MessageType.Signal]: { path: Field.Path, interface: Field.Interface, member: Field.Member },
};

/**
 * Throws if a message lacks a required field, and otherwise returns its size. libdbus would send it
 * anyway, and the other side would disconnect.
 */
function checkComplete({ native, descriptors }: MessageState): number {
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
  if (size > MAX_ARRAY_SIZE && size <= MAX_MESSAGE_SIZE && descriptors === 0) {
    try {
      nativeMessages.free(loadMessage(native.marshal()));
    } catch (error) {
      throw fromNativeValue(error);
    }
  }
  return size;
}

/**
 * Checks and locks a message, and has `send` pass it to libdbus. A message that already has a
 * serial is sent as a copy with a new one, since the old serial may belong to another pending call.
 */
export function withSendable<T>(
  state: MessageState,
  outbox: Outbox,
  send: (native: NativeMessage) => T,
): T {
  outbox.check(checkComplete(state), state.descriptors);
  const copy = state.native.serial() === 0 ? undefined : copyMessage(state.native);
  state.isLocked = true;
  try {
    return send(copy ?? state.native);
  } finally {
    if (copy) nativeMessages.free(copy);
  }
}
