import { writersFor } from './write-value.js';
import { Writer } from './writer.js';

/**
 * Encodes a value of one complete type, and returns what `read` makes of the writer, which it must
 * not keep. Throws an `EncodeError` if the value could not be sent.
 */
export function encodeValue<Result>(
  signature: string,
  value: unknown,
  read: (writer: Writer) => Result,
): Result {
  const writer = Writer.acquire();
  try {
    writersFor(signature)[0]!(writer, value, 0);
    return read(writer);
  } finally {
    writer.release();
  }
}
