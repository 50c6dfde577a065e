import type { AuthInfo, NativeConnection, NativeMessage } from '../addon/addon.js';
import type { KeepAlive } from '../addon/keep-alive.js';
import { now, race } from '../addon/waiting.js';
import { rangeError } from '../support/misuse.js';
import { DISCONNECTED, fromNative, fromNativeValue, standardError } from '../values/errors.js';
import type { OutgoingHeader } from '../values/header.js';
import type { Limits } from './limits.js';
import { encodeOutgoing, type Outgoing, sizeOf } from './outgoing.js';
import { publishSent, sent, type Traced } from './trace.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

/** Above this many waiting bytes, senders are asked to pause. */
const HIGH_WATER_MARK = 256 * 1024;
const MAX_QUEUED_DESCRIPTORS = 1024;

export interface SendingChannel extends Traced {
  readonly isOpen: boolean;
  readonly authInfo: AuthInfo | undefined;
  readonly keepAlive: KeepAlive;
}

/** Sends messages, and bounds and watches libdbus's queue of those that the socket has not taken. */
export class Outbox {
  #backlog = 0;
  #unconfirmed = 0;
  /** The pending `flush` calls. Each is called with whether everything was written. */
  readonly #flushers = new Set<(written: boolean) => void>();

  constructor(
    private readonly native: NativeConnection,
    private readonly channel: SendingChannel,
    private readonly limits: Limits,
    private readonly nextSerial: () => number,
    private readonly onCongestionChange: () => void,
  ) {}

  /** The bytes that wait for the socket. */
  get backlog(): number {
    return this.#backlog;
  }

  get isCongested(): boolean {
    return this.#backlog > HIGH_WATER_MARK;
  }

  /** The serial of the last message, or 0 once the other side is known to have it. */
  get unconfirmed(): number {
    return this.#unconfirmed;
  }

  /** The other side has the message with that serial, and so all before it. */
  confirm(serial: number): void {
    if (serial === this.#unconfirmed) this.#unconfirmed = 0;
  }

  /**
   * Sends without needing a confirmation, or two sides would confirm each other's Pings for ever.
   */
  withoutConfirmation(send: () => void): void {
    const before = this.#unconfirmed;
    send();
    this.#unconfirmed = before;
  }

  /** Encodes and sends a message, and returns its serial. */
  send(header: OutgoingHeader, values: readonly unknown[]): number {
    const outgoing = encodeOutgoing(header, values);
    const serial = this.sendEncoded(outgoing);
    closeHandedOver(outgoing.sources);
    return serial;
  }

  sendEncoded(outgoing: Outgoing, serial = this.nextSerial()): number {
    const { buffer, length, fds, tail } = outgoing;
    this.check(sizeOf(outgoing), fds.length);
    let backlog: number;
    try {
      backlog = this.native.sendBytes(
        serial,
        buffer,
        length,
        fds.length > 0 ? fds : undefined,
        tail,
      );
    } catch (error) {
      throw fromNativeValue(error);
    }
    this.#afterSend(serial, backlog);
    if (sent.hasSubscribers && !tail) publishSent(this.channel, buffer, serial);
    return serial;
  }

  /** Sends a message that has passed `check`. */
  sendMessage(message: NativeMessage, serial = this.nextSerial(), preallocated = false): number {
    message.setSerial(serial);
    let backlog: number;
    try {
      backlog = this.native.send(message, preallocated);
    } catch (error) {
      throw fromNative(error);
    }
    this.#afterSend(serial, backlog);
    if (sent.hasSubscribers) publishSent(this.channel, message.marshal(), serial);
    return serial;
  }

  /** Throws unless a message of that size may be sent now. A bus would answer by disconnecting. */
  check(size: number, descriptors: number): void {
    const { maxSendSize, maxQueuedBytes } = this.limits;
    if (!this.channel.isOpen) throw DISCONNECTED.toError();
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

  /** Reads the backlog from libdbus again. Call it after I/O. */
  update(): void {
    if (this.#backlog === 0) return;
    const { native } = this;
    // On a disconnect libdbus empties its queue too, without having written it.
    if (native.isConnected()) this.#setBacklog(native.outgoingSize());
    else this.abandon();
  }

  /** Called when the connection has ended. Unsent bytes are lost, and pending flushes fail. */
  abandon(): void {
    this.#setBacklog(0, false);
  }

  async flush(timeout: number, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    // Not `isOpen`: libdbus drops messages from the disconnect on, before Disconnected is
    // delivered.
    if (!this.native.isConnected()) throw DISCONNECTED.toError();
    if (this.#backlog === 0) return;
    let flusher!: (written: boolean) => void;
    const flushed = new Promise<boolean>((resolve) => {
      flusher = resolve;
    });
    this.#flushers.add(flusher);
    try {
      const written = await race(flushed, signal, now() + timeout, () =>
        this.flushTimeoutError(timeout),
      );
      if (!written) throw DISCONNECTED.toError();
    } finally {
      this.#flushers.delete(flusher);
    }
  }

  flushTimeoutError(timeout: number): Error {
    return standardError('Timeout', `${this.#backlog} bytes were still unsent after ${timeout} ms`);
  }

  #checkDescriptors(count: number): void {
    const { native } = this;
    const { maxSendFds } = this.limits;
    if (!this.channel.authInfo?.canSendFds) {
      throw standardError(
        'NotSupported',
        `Descriptors cannot be sent over ${this.channel.address}: that takes a Unix socket and a peer that accepts them`,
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

  #afterSend(serial: number, backlog: number): void {
    this.#unconfirmed = serial;
    if (backlog > 0) this.#setBacklog(backlog);
    else this.update();
  }

  #setBacklog(bytes: number, written = true): void {
    const before = this.#backlog;
    const wasCongested = this.isCongested;
    this.#backlog = bytes;
    if (before === 0 && bytes > 0) this.channel.keepAlive.hold();
    if (before > 0 && bytes === 0) {
      this.channel.keepAlive.release();
      for (const flusher of this.#flushers) flusher(written);
    }
    if (wasCongested !== this.isCongested) this.onCongestionChange();
  }
}
