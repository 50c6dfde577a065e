import { describeValue } from '../support/describe.js';
import { BODY_LENGTH_OFFSET, type OutgoingHeader } from '../values/header.js';
import { toUserError } from './encode-error.js';
import { encodeValue } from './encode-value.js';
import { typeError } from '../support/misuse.js';
import { parseSingleType } from '../values/signature.js';
import { descriptorOf } from './write-basic.js';
import { writeHeader } from './write-header.js';
import { writersFor } from './write-value.js';
import { type Write, Writer } from './writer.js';

/** A whole message, ready for `dbus_message_demarshal`. */
export interface Encoded {
  /** Scratch space, valid until the next `encodeMessage` or `checkValue`. */
  buffer: Buffer;
  length: number;
  /** The descriptors that the `h` values 0, 1, 2... stand for. They still belong to the caller. */
  fds: readonly number[];
  /** The values that `fds` came from, for `closeHandedOver`. Absent if there are none. */
  sources?: readonly unknown[] | undefined;
}

const NO_DESCRIPTORS: readonly number[] = [];

/**
 * Checks and encodes a little-endian message with the serial 1 and no UNIX_FDS field, which
 * `dbus_message_demarshal` would refuse. Errors number the values from `firstArgument + 1`.
 */
export function encodeMessage(
  header: OutgoingHeader,
  values: readonly unknown[],
  firstArgument = 0,
): Encoded {
  const { signature } = header;
  const writers = writersFor(signature);
  checkCount(signature, writers.length, values);

  const writer = Writer.acquire();
  try {
    writeHeader(writer, header, signature);
    const bodyStart = writer.length;
    writeBody(writer, writers, values, firstArgument, header.valueNames);
    writer.view.setUint32(BODY_LENGTH_OFFSET, writer.length - bodyStart, true);
    const fds = resolveDescriptors(writer);
    return { buffer: writer.buffer, length: writer.length, fds, sources: sourcesIn(writer) };
  } catch (error) {
    // The path is the only part of a header that can be too large.
    throw toUserError(error, 'path');
  } finally {
    writer.release();
  }
}

/**
 * Throws unless the value can be sent as the one complete type. The error starts with `label`.
 * Returns the value's descriptors, if it has any.
 */
export function checkValue(
  signature: string,
  value: unknown,
  label: string,
): unknown[] | undefined {
  parseSingleType(signature);
  try {
    return encodeValue(signature, value, sourcesIn);
  } catch (error) {
    throw toUserError(error, label);
  }
}

function sourcesIn({ descriptors }: Writer): unknown[] | undefined {
  return descriptors.length === 0 ? undefined : [...descriptors];
}

function checkCount(signature: string, count: number, values: unknown): void {
  if (Array.isArray(values) && values.length === count) return;
  const expected = `${count} ${count === 1 ? 'value' : 'values'} for the signature "${signature}"`;
  throw typeError(
    'ERR_DBUS_INVALID_VALUE',
    Array.isArray(values)
      ? `expected ${expected}, got ${values.length}`
      : `expected an array of ${expected}, got ${describeValue(values)}`,
  );
}

function writeBody(
  writer: Writer,
  writers: readonly Write[],
  values: readonly unknown[],
  firstArgument: number,
  names: readonly string[] | undefined,
): void {
  let index = 0;
  try {
    for (; index < writers.length; index++) writers[index]!(writer, values[index], 0);
  } catch (error) {
    throw toUserError(error, `argument ${firstArgument + index + 1}`, names?.[index]);
  }
}

/** Runs last: a getter may have closed an earlier descriptor, and its number may be in use again. */
function resolveDescriptors({ descriptors }: Writer): readonly number[] {
  if (descriptors.length === 0) return NO_DESCRIPTORS;
  return descriptors.map((value, index) => {
    try {
      return descriptorOf(value);
    } catch (error) {
      throw toUserError(error, `descriptor ${index + 1} of the message`);
    }
  });
}
