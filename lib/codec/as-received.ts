import type { TypeNode } from '../values/signature.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import { readerFor } from './read-value.js';
import { Reader } from './reader.js';
import { writersFor } from './write-value.js';
import { Writer } from './writer.js';

/**
 * Returns a copy of a value as its receiver would decode it, with what `nextFd` returns for each
 * descriptor. Throws an `EncodeError` if it could not be sent.
 */
export function asReceived(type: TypeNode, value: unknown, nextFd?: () => UnixFd): unknown {
  const writer = Writer.acquire();
  try {
    writersFor(type.signature)[0]!(writer, value, 0);
    const { buffer, view, length } = writer;
    return readerFor(type)(new Reader({ buffer, view, littleEndian: true }, 0, length, nextFd), 0);
  } finally {
    writer.release();
  }
}
