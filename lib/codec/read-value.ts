import { BoundedCache } from '../support/bounded-cache.js';
import { setEntry } from '../support/dicts.js';
import { MAX_DEPTH } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import { corrupt, type Read, type Reader } from './reader.js';
import {
  alignmentOf,
  isTextType,
  parseSignature,
  SIGNATURE_CACHE_CAPACITY,
  type TypeNode,
} from '../values/signature.js';
import { TrustedVariant, type Variant } from '../values/variant.js';

/** Up to this length, a loop is faster than a call into Node. */
const SHORT_COPY = 64;

const bySignature = new BoundedCache<readonly Read[]>(SIGNATURE_CACHE_CAPACITY);
const byType = new BoundedCache<Read>(SIGNATURE_CACHE_CAPACITY);

/** A reader for each complete type of a signature. Throws if the signature is invalid. */
export function readersFor(signature: string): readonly Read[] {
  return (
    bySignature.get(signature) ?? bySignature.add(signature, parseSignature(signature).map(compile))
  );
}

/** The reader of one type, which may be a dict entry. */
export function readerFor(type: TypeNode): Read {
  return byType.get(type.signature) ?? byType.add(type.signature, compile(type));
}

/** The readers of the types that are one letter, by the letter's character code. */
const leafReaders = new Array<Read | undefined>(128).fill(undefined);
for (const [code, read] of Object.entries<Read>({
  y: (reader) => reader.byte(),
  b: (reader) => reader.uint32() !== 0,
  n: (reader) => reader.view.getInt16(reader.take(2, 2), reader.littleEndian),
  q: (reader) => reader.view.getUint16(reader.take(2, 2), reader.littleEndian),
  i: (reader) => reader.view.getInt32(reader.take(4, 4), reader.littleEndian),
  u: (reader) => reader.view.getUint32(reader.take(4, 4), reader.littleEndian),
  x: (reader) => reader.view.getBigInt64(reader.take(8, 8), reader.littleEndian),
  t: (reader) => reader.view.getBigUint64(reader.take(8, 8), reader.littleEndian),
  d: (reader) => reader.view.getFloat64(reader.take(8, 8), reader.littleEndian),
  s: (reader) => reader.string(),
  o: (reader) => reader.string(),
  g: (reader) => reader.signature(),
  h: readDescriptor,
  v: readVariant,
})) {
  leafReaders[code.charCodeAt(0)] = read;
}

function compile(type: TypeNode): Read {
  const leaf = leafReaders[type.code.charCodeAt(0)];
  if (leaf) return leaf;
  if (type.code !== 'a') return structReader(type.children.map(compile));
  const element = type.children[0]!;
  if (element.code === 'y') return readBytes;
  if (element.code !== '{') return arrayReader(alignmentOf(element), compile(element));
  const [key, value] = element.children as [TypeNode, TypeNode];
  return (isTextType(key) ? objectReader : mapReader)(compile(key), compile(value));
}

function readDescriptor(reader: Reader): unknown {
  reader.take(4, 4);
  if (reader.nextFd) return reader.nextFd();
  throw typeError('ERR_DBUS_INVALID_STATE', 'the message refers to a descriptor that it lacks');
}

function readVariant(reader: Reader, depth: number): Variant {
  // Only variants can nest without limit: a signature bounds everything else.
  if (depth >= MAX_DEPTH) throw corrupt('variants are nested too deeply');
  const signature = reader.signature();
  let read = signature.length === 1 ? leafReaders[signature.charCodeAt(0)] : undefined;
  if (!read) {
    const readers = readersFor(signature);
    if (readers.length !== 1) throw corrupt('a variant does not hold exactly one value');
    read = readers[0]!;
  }
  return new TrustedVariant(signature, read(reader, depth + 1));
}

function readBytes(reader: Reader): Buffer {
  const { buffer } = reader;
  const size = reader.uint32();
  const start = reader.skip(size);
  if (reader.ownsBuffer && size * 2 > buffer.length) return buffer.subarray(start, start + size);
  // Not from Node's pool, where a few kept bytes would keep a whole slab.
  const bytes = Buffer.allocUnsafeSlow(size);
  if (size > SHORT_COPY) buffer.copy(bytes, 0, start, start + size);
  else for (let index = 0; index < size; index++) bytes[index] = buffer[start + index]!;
  return bytes;
}

/** Reads one value with each reader. */
export function readEach(reader: Reader, readers: readonly Read[], depth: number): unknown[] {
  const values = new Array<unknown>(readers.length);
  for (let index = 0; index < readers.length; index++) {
    values[index] = readers[index]!(reader, depth);
  }
  return values;
}

function structReader(fields: readonly Read[]): Read {
  return (reader, depth) => {
    reader.take(8, 0);
    return readEach(reader, fields, depth + 1);
  };
}

function arrayReader(alignment: number, readElement: Read): Read {
  return (reader, depth) => {
    const end = reader.enterArray(alignment);
    const elements = [];
    while (reader.offset < end) elements.push(readElement(reader, depth + 1));
    reader.leaveArray(end);
    return elements;
  };
}

function objectReader(readKey: Read, readValue: Read): Read {
  return (reader, depth) => {
    const end = reader.enterArray(8);
    const object = {};
    while (reader.offset < end) {
      reader.take(8, 0);
      setEntry(object, readKey(reader, depth + 2) as string, readValue(reader, depth + 2));
    }
    reader.leaveArray(end);
    return object;
  };
}

function mapReader(readKey: Read, readValue: Read): Read {
  return (reader, depth) => {
    const end = reader.enterArray(8);
    const map = new Map<unknown, unknown>();
    while (reader.offset < end) {
      reader.take(8, 0);
      map.set(readKey(reader, depth + 2), readValue(reader, depth + 2));
    }
    reader.leaveArray(end);
    return map;
  };
}
