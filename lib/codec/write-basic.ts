/// <reference lib="es2024.string" />

import { EncodeError, outOfRange, wrongType } from './encode-error.js';
import { typeError } from '../support/misuse.js';
import { explainPath, isObjectPath } from '../values/names.js';
import { tryParseSignature } from '../values/signature.js';
import { isDescriptorNumber, UnixFd } from '../values/descriptors/unix-fd.js';
import type { Write, Writer } from './writer.js';

/** Up to this length, a loop is faster than calls into Node. */
const SHORT_STRING = 64;

function badNumber(expected: string, value: unknown): EncodeError {
  return typeof value === 'number' ? outOfRange(expected, value) : wrongType(expected, value);
}

function writeByte(writer: Writer, value: unknown): void {
  if (typeof value !== 'number' || (value & 0xff) !== value) throw badNumber('byte', value);
  const offset = writer.reserve(1, 1);
  writer.buffer[offset] = value;
}

function writeInt16(writer: Writer, value: unknown): void {
  if (typeof value !== 'number' || (value << 16) >> 16 !== value) throw badNumber('int16', value);
  const offset = writer.reserve(2, 2);
  writer.view.setInt16(offset, value, true);
}

function writeUint16(writer: Writer, value: unknown): void {
  if (typeof value !== 'number' || (value & 0xffff) !== value) throw badNumber('uint16', value);
  const offset = writer.reserve(2, 2);
  writer.view.setUint16(offset, value, true);
}

function writeInt32(writer: Writer, value: unknown): void {
  if (typeof value !== 'number' || (value | 0) !== value) throw badNumber('int32', value);
  writer.uint32(value);
}

function writeUint32(writer: Writer, value: unknown): void {
  if (typeof value !== 'number' || value >>> 0 !== value) throw badNumber('uint32', value);
  writer.uint32(value);
}

function toBigInt(expected: string, value: unknown): bigint {
  if (typeof value === 'bigint') return value;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  if (!Number.isInteger(value)) throw badNumber(expected, value);
  throw outOfRange(expected, value, 'not a safe integer: use a bigint');
}

function writeInt64(writer: Writer, value: unknown): void {
  const integer = toBigInt('int64', value);
  if (BigInt.asIntN(64, integer) !== integer) throw outOfRange('int64', value);
  const offset = writer.reserve(8, 8);
  writer.view.setBigInt64(offset, integer, true);
}

function writeUint64(writer: Writer, value: unknown): void {
  const integer = toBigInt('uint64', value);
  if (BigInt.asUintN(64, integer) !== integer) throw outOfRange('uint64', value);
  const offset = writer.reserve(8, 8);
  writer.view.setBigUint64(offset, integer, true);
}

function writeDouble(writer: Writer, value: unknown): void {
  if (typeof value !== 'number') throw wrongType('double', value);
  const offset = writer.reserve(8, 8);
  writer.view.setFloat64(offset, value, true);
}

function writeBoolean(writer: Writer, value: unknown): void {
  if (typeof value !== 'boolean') throw wrongType('boolean', value);
  writer.uint32(value ? 1 : 0);
}

export function writeString(writer: Writer, value: unknown): void {
  if (typeof value !== 'string') throw wrongType('string', value);
  if (value.length > SHORT_STRING || !tryWriteAscii(writer, value)) writeUtf8(writer, value);
}

function tryWriteAscii(writer: Writer, text: string): boolean {
  const { length } = text;
  const start = writer.reserve(4, length + 5);
  const { buffer } = writer;
  for (let index = 0; index < length; index++) {
    const code = text.charCodeAt(index);
    if (code === 0 || code > 0x7f) {
      writer.length = start;
      return false;
    }
    buffer[start + 4 + index] = code;
  }
  buffer[start + 4 + length] = 0;
  writer.view.setUint32(start, length, true);
  return true;
}

function writeUtf8(writer: Writer, text: string): void {
  const nul = text.indexOf('\0');
  if (nul >= 0) throw wrongType('string', text, `NUL at index ${nul} is not allowed`);
  if (!text.isWellFormed()) {
    const index = text.search(/\p{Surrogate}/u);
    throw wrongType('string', text, `a lone surrogate at index ${index} is not allowed`);
  }
  const size = Buffer.byteLength(text);
  const start = writer.reserve(4, size + 5);
  writer.view.setUint32(start, size, true);
  writer.buffer.write(text, start + 4, size);
  writer.buffer[start + 4 + size] = 0;
}

function writeObjectPath(writer: Writer, value: unknown): void {
  if (typeof value !== 'string') throw wrongType('object path', value);
  if (!isObjectPath(value)) throw wrongType('object path', value, explainPath(value));
  writeString(writer, value);
}

function writeSignature(writer: Writer, value: unknown): void {
  if (typeof value !== 'string') throw wrongType('signature', value);
  const types = tryParseSignature(value);
  if (typeof types === 'string') throw wrongType('signature', value, types);
  writer.signature(value);
}

/** Node does not export the class. Streams also have an `fd`, but they are not accepted. */
function isFileHandle(value: unknown): value is { fd: unknown } {
  return typeof value === 'object' && value !== null && 'fd' in value && 'datasync' in value;
}

function alreadyClosed(reason: string): EncodeError {
  return new EncodeError(reason, typeError, 'ERR_DBUS_EMPTY_HANDLE');
}

function numberOf(descriptor: UnixFd): number {
  let fd: unknown;
  try {
    fd = descriptor.fd;
  } catch {
    throw alreadyClosed('the UnixFd has been closed or taken');
  }
  // It may be of another copy of the package, or of a subclass.
  if (!isDescriptorNumber(fd)) throw badNumber('a descriptor number as the fd of the UnixFd', fd);
  return fd;
}

/** The descriptor that an `h` value stands for at this moment. */
export function descriptorOf(value: unknown): number {
  if (isDescriptorNumber(value)) return value;
  if (value instanceof UnixFd) return numberOf(value);
  if (!isFileHandle(value)) throw badNumber('a UnixFd, FileHandle or descriptor number', value);
  const { fd } = value;
  if (!isDescriptorNumber(fd)) throw alreadyClosed('the FileHandle has been closed');
  return fd;
}

function writeDescriptor(writer: Writer, value: unknown): void {
  descriptorOf(value);
  writer.descriptors.push(value);
  writer.uint32(writer.descriptors.length - 1);
}

/** The writer of a basic type; `undefined` for any other code. */
export function basicWriter(code: string): Write | undefined {
  switch (code) {
    case 's':
      return writeString;
    case 'b':
      return writeBoolean;
    case 'u':
      return writeUint32;
    case 'i':
      return writeInt32;
    case 'o':
      return writeObjectPath;
    case 'y':
      return writeByte;
    case 'n':
      return writeInt16;
    case 'q':
      return writeUint16;
    case 'x':
      return writeInt64;
    case 't':
      return writeUint64;
    case 'd':
      return writeDouble;
    case 'g':
      return writeSignature;
    case 'h':
      return writeDescriptor;
    default:
      return undefined;
  }
}
