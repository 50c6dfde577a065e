import { MAX_ARRAY_SIZE } from '../values/header.js';
import { EncodeError, tooLarge } from './encode-error.js';
import type { Writer } from './writer.js';

/** The typed array that is accepted for an array of each type. */
export const TYPED_ARRAY_NAMES: Readonly<Record<string, string>> = {
  y: 'Uint8Array',
  n: 'Int16Array',
  q: 'Uint16Array',
  i: 'Int32Array',
  u: 'Uint32Array',
  x: 'BigInt64Array',
  t: 'BigUint64Array',
  d: 'Float64Array',
};

// The built-in getters work across realms, and a subclass cannot make them lie about a size.
function builtInGetter<T>(key: PropertyKey): (this: unknown) => T {
  const prototype = Object.getPrototypeOf(Uint8Array.prototype) as object;
  return Reflect.getOwnPropertyDescriptor(prototype, key)!.get as () => T;
}
const getName = builtInGetter<string | undefined>(Symbol.toStringTag);
const getBuffer = builtInGetter<ArrayBuffer>('buffer');
const getByteOffset = builtInGetter<number>('byteOffset');
const getByteLength = builtInGetter<number>('byteLength');

const BIG_ENDIAN_HOST = new Uint8Array(Uint16Array.of(1).buffer)[0] === 0;

/** `Uint8Array` (also for a `Buffer`), `Int16Array` and so on; `undefined` for any other value. */
export function typedArrayName(value: unknown): string | undefined {
  return getName.call(value);
}

/** The size of a `Uint8Array`, and 0 for any other value. */
export function byteArraySize(value: unknown): number {
  return typedArrayName(value) === 'Uint8Array' ? getByteLength.call(value) : 0;
}

/** Appends a typed array whose elements have `width` bytes. */
export function writeTypedArray(writer: Writer, array: unknown, width: number): void {
  const size = getByteLength.call(array);
  if (size > MAX_ARRAY_SIZE) throw tooLarge('the array', MAX_ARRAY_SIZE);
  if (size === 0) checkAttached(array);
  writer.uint32(size);
  const start = writer.reserve(width, size);
  if (width === 1) {
    writer.buffer.set(array as Uint8Array, start);
    return;
  }
  writer.buffer.set(new Uint8Array(getBuffer.call(array), getByteOffset.call(array), size), start);
  if (BIG_ENDIAN_HOST) {
    for (let at = start; at < start + size; at += width) {
      writer.buffer.subarray(at, at + width).reverse();
    }
  }
}

/** A typed array whose buffer was detached or shrunk looks empty, but its methods throw. */
function checkAttached(array: unknown): void {
  try {
    Uint8Array.prototype.at.call(array, 0);
  } catch {
    throw new EncodeError('the ArrayBuffer of the typed array has been detached or shrunk');
  }
}
