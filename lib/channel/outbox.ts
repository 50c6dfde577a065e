import type { OutgoingHeader } from '../values/header.js';
import { rangeError } from '../support/misuse.js';
import type { NativeMessage, NativePendingCall, SendResult } from '../addon/addon.js';
import type { Channel } from './channel.js';
import { DISCONNECTED, fromNative, fromNativeValue, standardError } from '../values/errors.js';
import { encodeOutgoing, type Outgoing, sizeOf } from './outgoing.js';
import { publishSent, sent } from './trace.js';
import { blockingStep, now, race } from '../addon/waiting.js';

/** Above this many waiting bytes, senders are asked to pause. */
const HIGH_WATER_MARK = 256 * 1024;
const MAX_QUEUED_DESCRIPTORS = 1024;

export interface SendLimits {
  readonly maxSendSize: number;
  readonly maxSendFds: number;
  readonly maxQueuedBytes: number;
}

/** Sends messages, and bounds and watches libdbus's queue of those that the socket has not taken. */
export class Outbox {
  #backlog = 0;
  readonly #channel: Channel;
  readonly #limits: SendLimits;
  /** Each is told whether everything was written. */
  readonly #flushers = new Set<(written: boolean) => void>();

  constructor(channel: Channel, limits: SendLimits) {
    this.#channel = channel;
    this.#limits = limits;
  }

  get isCongested(): boolean {
    return this.#backlog > HIGH_WATER_MARK;
  }

  /** Encodes and sends, and gives the serial. */
  send(header: OutgoingHeader, values: readonly unknown[]): number {
    return this.sendEncoded(encodeOutgoing(header, values));
  }

  sendEncoded(outgoing: Outgoing): number {
    const { buffer, length, fds, tail } = outgoing;
    this.check(sizeOf(outgoing), fds.length);
    let result: SendResult;
    try {
      result = this.#channel.native.sendBytes(
        buffer,
        length,
        fds.length > 0 ? fds : undefined,
        tail,
      );
    } catch (error) {
      throw fromNativeValue(error);
    }
    const serial = this.#afterSend(result);
    if (sent.hasSubscribers && !tail) publishSent(this.#channel, buffer, serial);
    return serial;
  }

  /** Sends a message that has passed `check`. With `pending`, libdbus times the reply. */
  sendMessage(
    message: NativeMessage,
    how: { preallocated?: boolean; pending?: NativePendingCall; timeout?: number } = {},
  ): number {
    const { native } = this.#channel;
    let result: SendResult;
    try {
      result = how.pending
        ? native.sendWithReply(message, how.timeout!, how.pending)
        : native.send(message, how.preallocated === true);
    } catch (error) {
      throw fromNative(error);
    }
    return this.#afterSend(result);
  }

  /** Separate from `sendMessage`, whose callers first have to record the serial. */
  trace(message: NativeMessage): void {
    if (sent.hasSubscribers && message.isValid()) {
      publishSent(this.#channel, message.marshal(), message.serial());
    }
  }

  /** Throws unless a message of that size may be sent now. A bus would answer by disconnecting. */
  check(size: number, descriptors: number): void {
    const { maxSendSize, maxQueuedBytes } = this.#limits;
    if (!this.#channel.isOpen) throw DISCONNECTED.toError();
    if (size > maxSendSize) {
      throw rangeError(
        'ERR_DBUS_TOO_LARGE',
        `the message has ${size} bytes, and this connection sends at most ${maxSendSize} (maxSendSize)`,
      );
    }
    if (descriptors > 0) this.#checkDescriptors(descriptors);
    if (this.#backlog > 0 && this.#backlog + size > maxQueuedBytes) {
      throw standardError(
        'LimitsExceeded',
        `${this.#backlog} bytes are waiting to be sent (maxQueuedBytes); await flush() first`,
      );
    }
  }

  /** Call after I/O. */
  update(): void {
    if (this.#backlog === 0) return;
    const { native } = this.#channel;
    // On a disconnect libdbus empties its queue too, without having written it.
    if (native.isConnected()) this.#setBacklog(native.outgoingSize());
    else this.abandon();
  }

  /** The connection has ended, with whatever was still waiting. */
  abandon(): void {
    this.#setBacklog(0, false);
  }

  async flush(timeout: number, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    // Not `isOpen`: libdbus drops what is sent after the end, before anyone has been told of it.
    if (!this.#channel.native.isConnected()) throw DISCONNECTED.toError();
    if (this.#backlog === 0) return;
    let flusher!: (written: boolean) => void;
    const flushed = new Promise<boolean>((resolve) => this.#flushers.add((flusher = resolve)));
    try {
      const written = await race(flushed, signal, now() + timeout, () => this.#stuck(timeout));
      if (!written) throw DISCONNECTED.toError();
    } finally {
      this.#flushers.delete(flusher);
    }
  }

  flushSync(timeout: number): void {
    const { native } = this.#channel;
    const deadline = now() + timeout;
    while (native.isConnected()) {
      if (this.#backlog === 0) return;
      native.readWrite(blockingStep(deadline));
      this.update();
      if (this.#backlog > 0 && now() >= deadline) throw this.#stuck(timeout);
    }
    throw DISCONNECTED.toError();
  }

  #stuck(timeout: number): Error {
    return standardError('Timeout', `${this.#backlog} bytes were still unsent after ${timeout} ms`);
  }

  #checkDescriptors(count: number): void {
    const { native } = this.#channel;
    const { maxSendFds } = this.#limits;
    if (!native.canSendDescriptors()) {
      throw standardError(
        'NotSupported',
        `Descriptors cannot be sent over ${this.#channel.address}: that takes a Unix socket and a peer that accepts them`,
      );
    }
    if (count > maxSendFds) {
      throw rangeError(
        'ERR_DBUS_TOO_LARGE',
        `the message has ${count} descriptors, and this connection sends at most ${maxSendFds} (maxSendFds)`,
      );
    }
    if (native.outgoingUnixFds() + count > MAX_QUEUED_DESCRIPTORS) {
      throw standardError(
        'LimitsExceeded',
        `${MAX_QUEUED_DESCRIPTORS} descriptors are waiting to be sent; await flush() first`,
      );
    }
  }

  #afterSend(result: SendResult): number {
    if (result < 0) this.#setBacklog(this.#channel.native.outgoingSize());
    else if (this.#backlog > 0) this.update();
    return Math.abs(result);
  }

  #setBacklog(bytes: number, written = true): void {
    const before = this.#backlog;
    const wasCongested = this.isCongested;
    this.#backlog = bytes;
    if (before === 0 && bytes > 0) this.#channel.keepAlive.hold();
    if (before > 0 && bytes === 0) {
      this.#channel.keepAlive.release();
      for (const flusher of this.#flushers) flusher(written);
    }
    if (wasCongested !== this.isCongested) this.#channel.pump.updateMode();
  }
}
