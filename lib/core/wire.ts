import { WireMessage } from '../values/decode-message.js';
import { MessageType, type OutgoingHeader } from '../values/header.js';
import { UnixFd } from '../values/unix-fd.js';
import type { NativeMessage } from './addon.js';
import { fromNative, standardError } from './errors.js';
import { watchForForgotten } from './forgotten-descriptors.js';

/** The kinds of message. */
export type MessageKind = 'methodCall' | 'methodReturn' | 'error' | 'signal';

/** @internal Indexed by the type on the wire, less one. */
export const MESSAGE_KINDS: readonly MessageKind[] = [
  'methodCall',
  'methodReturn',
  'error',
  'signal',
];

/** A whole message as plain data, as monitors and traces give it. */
export interface MessageRecord {
  readonly type: MessageKind;
  readonly serial: number;
  /** 0 if the message is not a reply. */
  readonly replySerial: number;
  readonly sender: string | undefined;
  readonly destination: string | undefined;
  readonly path: string | undefined;
  readonly interface: string | undefined;
  readonly member: string | undefined;
  readonly errorName: string | undefined;
  readonly signature: string;
  /** The arguments. Descriptors are `null`: an onlooker must not keep them open. */
  readonly body: unknown[];
}

/** @internal Stands in for `nextFd` where descriptors are not wanted. */
export const noDescriptor = (): UnixFd => null as never;

/** @internal */
export function missingDescriptor(): never {
  throw standardError(
    'InconsistentMessage',
    'The message names a descriptor that it does not carry, or the process has too many open',
  );
}

/** @internal */
export function closeAll(descriptors: readonly UnixFd[]): void {
  for (const descriptor of descriptors) descriptor.close();
}

/** @internal One new descriptor for each `h` value of the message, in order. */
export function duplicateDescriptors(message: NativeMessage): UnixFd[] {
  try {
    const descriptors = message.duplicateDescriptors().map((fd) => new UnixFd(fd));
    watchForForgotten(descriptors);
    return descriptors;
  } catch (error) {
    throw fromNative(error);
  }
}

/** @internal Runs `read` with a `nextFd` that hands out `descriptors`, and closes the rest. */
export function withDescriptors<T>(
  descriptors: readonly UnixFd[],
  read: (nextFd: () => UnixFd) => T,
  first = 0,
): T {
  let next = first;
  let kept = first;
  try {
    const value = read(() => descriptors[next++] ?? missingDescriptor());
    kept = next;
    return value;
  } finally {
    closeAll(descriptors.slice(0, first));
    closeAll(descriptors.slice(kept));
  }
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

  /** libdbus made it up, for a timeout or a disconnect. A peer cannot send the serial 0. */
  get isLocal(): boolean {
    return this.serial === 0;
  }

  get isDisconnected(): boolean {
    return this.isLocal && this.type === MessageType.Signal;
  }

  get bytes(): Buffer {
    return this.buffer.subarray(this.start, this.end);
  }

  /** Decodes the arguments. Each call gives descriptors of its own, and adds them to `opened`. */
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

  /** Closes the descriptors that came with the message. */
  discard(): void {
    this.carrier?.reset();
    this.carrier = undefined;
  }
}

/** @internal The header of a method call or a signal. */
export function addressedHeader(
  type: number,
  flags: number,
  destination: string | undefined,
  path: string,
  interfaceName: string | undefined,
  member: string,
  signature: string,
): OutgoingHeader {
  return {
    type,
    flags,
    replySerial: 0,
    path,
    interface: interfaceName,
    member,
    errorName: undefined,
    destination,
    signature,
  };
}
