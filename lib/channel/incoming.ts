import { WireMessage } from '../codec/decode-message.js';
import { encodeMessage } from '../codec/encode-message.js';
import { replyHeader } from '../codec/headers.js';
import { errorNameOf } from '../values/errors.js';
import { MessageType } from '../values/header.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import type { NativeMessage } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import {
  duplicateDescriptors,
  missingDescriptor,
  noDescriptor,
  withDescriptors,
} from '../values/descriptors/received.js';

/** The kinds of message. */
export type MessageKind = 'methodCall' | 'methodReturn' | 'error' | 'signal';

/** @internal Indexed by the type on the wire, less one. */
export const MESSAGE_KINDS: readonly MessageKind[] = [
  'methodCall',
  'methodReturn',
  'error',
  'signal',
];

/** A whole message as plain data, as monitors and traces report it. */
export interface MessageRecord {
  /** Whether it is a method call, a reply, an error or a signal. */
  readonly type: MessageKind;
  /** The number that its sender assigned. A reply names it as `replySerial`. */
  readonly serial: number;
  /** 0 if the message is not a reply. */
  readonly replySerial: number;
  /** The unique name that it came from, once the bus has filled that in. */
  readonly sender: string | undefined;
  /** The bus name that it is sent to. A broadcast signal has none. */
  readonly destination: string | undefined;
  /** The object path of a call or signal. */
  readonly path: string | undefined;
  /** The interface of a call or signal. */
  readonly interface: string | undefined;
  /** The name of the method or signal. */
  readonly member: string | undefined;
  /** The name of the error, in an error reply. */
  readonly errorName: string | undefined;
  /** The D-Bus types of `body`. */
  readonly signature: string;
  /** The arguments. Descriptors are `null`: an onlooker must not keep them open. */
  readonly body: unknown[];
}

/** @internal A message as bytes. Those of a received one last only until it has been delivered. */
export class Incoming extends WireMessage {
  /** The libdbus message that owns the descriptors, if there are any. */
  carrier: NativeMessage | undefined = undefined;
  /** True while nothing else refers to the buffer, which saves copying a large byte array. */
  ownsBuffer = false;

  get size(): number {
    return this.end - this.start;
  }

  get isReply(): boolean {
    return this.type === MessageType.MethodReturn || this.type === MessageType.Error;
  }

  /**
   * Whether it was made locally, for a timeout or a disconnect. A peer cannot send the serial 0.
   */
  get isLocal(): boolean {
    return this.serial === 0;
  }

  get isDisconnected(): boolean {
    return this.isLocal && this.type === MessageType.Signal;
  }

  /** Whether to drop it if it answers no call: a late timeout, or a message of an unknown type. */
  get isForNobody(): boolean {
    return this.type > MessageType.Signal || (this.isLocal && this.isReply);
  }

  get bytes(): Buffer {
    return this.buffer.subarray(this.start, this.end);
  }

  /**
   * Decodes the arguments. Each call returns new duplicates of the descriptors, and adds them to
   * `opened`.
   */
  args(opened?: UnixFd[]): unknown[] {
    const { ownsBuffer } = this;
    if (!this.carrier) return this.readBody(missingDescriptor, ownsBuffer);
    const descriptors = duplicateDescriptors(this.carrier);
    opened?.push(...descriptors);
    return withDescriptors(descriptors, (nextFd) => this.readBody(nextFd));
  }

  /** The arguments with `null` for each descriptor. */
  peekArgs(): unknown[] {
    return this.readBody(noDescriptor);
  }

  toRecord(): MessageRecord {
    return {
      type: MESSAGE_KINDS[this.type - 1]!,
      serial: this.serial,
      replySerial: this.replySerial,
      sender: this.sender,
      destination: this.destination,
      path: this.path,
      interface: this.interface,
      member: this.member,
      errorName: this.errorName,
      signature: this.signature,
      body: this.peekArgs(),
    };
  }

  /** A copy that outlasts the delivery, and takes the descriptors over. */
  keep(): Incoming {
    const copy = new Incoming(Buffer.from(this.bytes), 0);
    // Between peers, the sender in the bytes is only a claim.
    copy.sender = this.sender;
    copy.carrier = this.carrier;
    this.carrier = undefined;
    return copy;
  }

  /** Closes the descriptors that came with the message. */
  discard(): void {
    if (this.carrier) nativeMessages.free(this.carrier);
    this.carrier = undefined;
  }
}

/** @internal The local message that stands for the timeout of the call with that serial. */
export function timeoutOf(serial: number): Incoming {
  const header = replyHeader({ serial, sender: undefined }, '', errorNameOf('NoReply'));
  const { buffer, length } = encodeMessage(header, []);
  const message = new Incoming(Buffer.from(buffer.subarray(0, length)), 0);
  message.serial = 0;
  return message;
}
