import { HeapGuard, heapExhausted, UNGUARDED_BYTES } from '../../support/heap-guard.js';
import { parseSingleType } from '../../values/signature.js';
import type { Input, SingleSignature, Value } from '../../values/types.js';
import { UnixFd } from '../../values/descriptors/unix-fd.js';
import { asReceived } from '../as-received.js';
import { toUserError } from '../encode-error.js';
import { descriptorError, NON_FINITE, readJson } from './read.js';
import type { JsonOf } from './types.js';
import { type JsonBuilder, writeJson } from './write.js';

/** The heap that an element of an array takes. */
const ELEMENT_SIZE = 8;

/**
 * A value as plain data that `JSON.stringify` and `structuredClone` keep, in the format of
 * `libdbus --json`. `type` is one complete type. `fromJson` converts it back.
 *
 * Negative zero becomes `"-0"`, where the command needs a bare `-0`. Keys keep their order, except
 * that JavaScript sorts those that are array indices, such as `76`, to the front.
 *
 * @example
 * import { toJson, Variant } from 'libdbus';
 *
 * toJson('a{qv}', new Map([[76, new Variant('t', 5n)]])); // { 76: { signature: 't', value: '5' } }
 * @throws TypeError or RangeError that locates a file descriptor, or what does not fit the type.
 */
export function toJson<S extends string>(type: SingleSignature<S>, value: Input<S>): JsonOf<S> {
  const parsed = parseSingleType(type);
  try {
    return writeJson(asReceived(parsed, value, standInDescriptor), dataBuilder()) as JsonOf<S>;
  } catch (error) {
    throw toUserError(error, 'value');
  }
}

/**
 * The value that the data from `toJson` stands for, with the types that it would be received with.
 * `json` is parsed data, not text. It is checked in full, so it may come from anywhere.
 *
 * @example
 * import { fromJson } from 'libdbus';
 *
 * fromJson('(tay)', JSON.parse('["5", [1, 255]]')); // [5n, <Buffer 01 ff>]
 * @throws TypeError or RangeError that locates a file descriptor, or what does not fit the type.
 */
export function fromJson<S extends string>(type: SingleSignature<S>, json: unknown): Value<S> {
  const parsed = parseSingleType(type);
  const dialect = { spelledDoubles: [...NON_FINITE, '-0'], hasDescriptors: false };
  try {
    return asReceived(parsed, readJson(parsed, json, dialect)) as Value<S>;
  } catch (error) {
    throw toUserError(error, 'json');
  }
}

/** A placeholder that owns no descriptor. It lets the error say where the descriptor was. */
function standInDescriptor(): UnixFd {
  return Object.create(UnixFd.prototype) as UnixFd;
}

function dataBuilder(): JsonBuilder<unknown> {
  let guard: HeapGuard | undefined;
  let unguarded = 0;
  return {
    // JSON.stringify would write it as 0.
    scalar: (value) => (Object.is(value, -0) ? '-0' : value),
    descriptor() {
      throw descriptorError();
    },
    bytes(bytes) {
      // A Buffer is outside the heap, so a peer can send more bytes than fit there as numbers.
      unguarded += bytes.length;
      if (unguarded > UNGUARDED_BYTES) {
        unguarded = 0;
        guard ??= new HeapGuard();
        if (!guard.hasRoom(bytes.length * ELEMENT_SIZE)) throw heapExhausted();
      }
      return Array.from(bytes);
    },
    array: (items) => items,
    object: (members) => Object.fromEntries(members),
  };
}
