import type { TypeNode } from '../values/signature.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import { encodeValue } from './encode-value.js';
import { readerFor } from './read-value.js';
import { Reader } from './reader.js';

/**
 * Returns a copy of a value as its receiver would decode it, with what `nextFd` returns for each
 * descriptor. Throws an `EncodeError` if it could not be sent.
 */
export function asReceived(type: TypeNode, value: unknown, nextFd?: () => UnixFd): unknown {
  return encodeValue(type.signature, value, ({ buffer, view, length }) => {
    const reader = new Reader({ buffer, view, littleEndian: true }, 0, length, nextFd);
    return readerFor(type)(reader, 0);
  });
}
