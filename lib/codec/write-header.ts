import { BoundedCache } from '../support/bounded-cache.js';
import { describeValue } from '../support/describe.js';
import {
  ByteOrder,
  Field,
  MAX_ARRAY_SIZE,
  MessageType,
  type OutgoingHeader,
} from '../values/header.js';
import { tooLarge } from './encode-error.js';
import { rangeError } from '../support/misuse.js';
import {
  checkBusName,
  checkErrorName,
  checkMemberName,
  checkSendableInterface,
  checkSendablePath,
} from '../values/names.js';
import { writeString } from './write-basic.js';
import type { Writer } from './writer.js';

const PROTOCOL_VERSION = 1;
const PLACEHOLDER_SERIAL = 1;
const FIXED_SIZE = 16;
const NAME_CACHE_CAPACITY = 16384;
const MAX_CACHED_NAME = 255;

/** Starts a field: its code, and the one-letter signature of its variant. */
function beginField(writer: Writer, code: number, type: string): void {
  const offset = writer.reserve(8, 4);
  writer.view.setUint32(offset, code | (1 << 8) | (type.charCodeAt(0) << 16), true);
}

/** A header field that holds a name. A name seen before is neither checked nor encoded again. */
class NameField {
  /** Each field's bytes as 32-bit words, with zeros to fill the last one. */
  readonly #encoded = new BoundedCache<readonly number[]>(NAME_CACHE_CAPACITY);

  constructor(
    readonly label: string,
    readonly code: number,
    readonly type: string,
    readonly check: (value: unknown, label: string) => string,
  ) {}

  write(writer: Writer, name: string | undefined, isRequired: boolean): void {
    if (name === undefined && !isRequired) return;
    const words = this.#encoded.get(name!);
    if (!words) {
      this.#encode(writer, this.check(name, this.label));
      return;
    }
    const start = writer.reserve(8, words.length * 4);
    const { view } = writer;
    for (let index = 0; index < words.length; index++) {
      view.setInt32(start + index * 4, words[index]!, true);
    }
    writer.length = start + 9 + name!.length;
  }

  #encode(writer: Writer, name: string): void {
    const start = writer.reserve(8, 0);
    beginField(writer, this.code, this.type);
    writeString(writer, name);
    if (name.length > MAX_CACHED_NAME) return;
    const end = writer.length;
    writer.reserve(4, 0);
    const words = [];
    for (let at = start; at < end; at += 4) words.push(writer.view.getInt32(at, true));
    this.#encoded.add(name, words);
    writer.length = end;
  }
}

const path = new NameField('path', Field.Path, 'o', checkSendablePath);
const interfaceName = new NameField('interface', Field.Interface, 's', checkSendableInterface);
const member = new NameField('member', Field.Member, 's', checkMemberName);
const errorName = new NameField('errorName', Field.ErrorName, 's', checkErrorName);
const destination = new NameField('destination', Field.Destination, 's', checkBusName);

function checkHeaderNumber(label: string, value: number, min: number, max: number): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw rangeError(
    'ERR_DBUS_INVALID_ARGUMENT',
    `${label}: expected an integer from ${min} to ${max}, got ${describeValue(value)}`,
  );
}

/** Checks and writes a padded header, all but its body length. `signature` must be valid. */
export function writeHeader(writer: Writer, header: OutgoingHeader, signature: string): void {
  const { type, flags, replySerial } = header;
  const isSignal = type === MessageType.Signal;
  const hasTarget = isSignal || type === MessageType.MethodCall;
  const isReply = type === MessageType.MethodReturn || type === MessageType.Error;
  checkHeaderNumber('type', type, 1, 0xff);
  checkHeaderNumber('flags', flags, 0, 0xff);
  checkHeaderNumber('replySerial', replySerial, isReply ? 1 : 0, 0xffffffff);

  writer.uint32(ByteOrder.Little | (type << 8) | (flags << 16) | (PROTOCOL_VERSION << 24));
  writer.uint32(0);
  writer.uint32(PLACEHOLDER_SERIAL);
  writer.uint32(0);

  path.write(writer, header.path, hasTarget);
  destination.write(writer, header.destination, false);
  interfaceName.write(writer, header.interface, isSignal);
  member.write(writer, header.member, hasTarget);
  errorName.write(writer, header.errorName, type === MessageType.Error);
  if (replySerial !== 0) {
    beginField(writer, Field.ReplySerial, 'u');
    writer.uint32(replySerial);
  }
  if (signature !== '') {
    beginField(writer, Field.Signature, 'g');
    writer.signature(signature);
  }

  const fieldsSize = writer.length - FIXED_SIZE;
  if (fieldsSize > MAX_ARRAY_SIZE) throw tooLarge('the header', MAX_ARRAY_SIZE);
  writer.view.setUint32(FIXED_SIZE - 4, fieldsSize, true);
  writer.reserve(8, 0);
}
