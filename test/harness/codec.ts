import { WireMessage } from '../../lib/codec/decode-message.js';
import { encodeMessage } from '../../lib/codec/encode-message.js';
import { MessageType, type OutgoingHeader } from '../../lib/values/header.js';

export function header(fields: Partial<OutgoingHeader> = {}): OutgoingHeader {
  return {
    type: MessageType.MethodCall,
    flags: 0,
    replySerial: 0,
    path: '/a',
    interface: undefined,
    member: 'M',
    errorName: undefined,
    destination: undefined,
    signature: '',
    ...fields,
  };
}

/** A copy of the encoded message, in memory of its own. */
export function encode(signature: string, values: readonly unknown[], fields = {}): Buffer {
  const { buffer, length } = encodeMessage(header({ signature, ...fields }), values);
  const copy = Buffer.alloc(length);
  buffer.copy(copy, 0, 0, length);
  return copy;
}

export function roundTrip(signature: string, value: unknown): unknown {
  return new WireMessage(encode(signature, [value]), 0).readBody()[0];
}

/** What `action` throws. Fails if it returns. */
export function thrownBy(action: () => unknown): Error & { code?: string } {
  try {
    action();
  } catch (error) {
    return error as Error;
  }
  throw new Error('nothing was thrown');
}

export function hex(text: string): Buffer {
  return Buffer.from(text.replace(/\s/g, ''), 'hex');
}
