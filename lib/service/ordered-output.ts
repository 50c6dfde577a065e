import type { Channel } from '../channel/channel.js';
import type { ChannelSlot, ErrorSource } from '../channel/slot.js';
import { encodeMessage } from '../codec/encode-message.js';
import { addressedHeader } from '../codec/headers.js';
import { closeAll } from '../values/descriptors/received.js';
import { isStandardError, standardError } from '../values/errors.js';
import { Flag, MessageType, type OutgoingHeader } from '../values/header.js';
import { PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { SendQueue } from './send-queue.js';
import { duplicateDescriptors, type VariantMap } from './stored-value.js';
import { fullName, refusalIn } from '../values/refusals.js';
import { closeHandedOver, closeIfRefused } from '../values/descriptors/hand-over.js';

/** Above this many held bytes, `emit` returns false to ask the program to pause. */
const HIGH_WATER_MARK = 1024 * 1024;
/** What a held message costs beyond its bytes. */
const OVERHEAD = 512;
const MAX_HELD_DESCRIPTORS = 1024;

/** A signal to be sent. Its fields are not checked until it is encoded. */
export interface OutgoingSignal {
  readonly destination?: string | undefined;
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly signature?: string | undefined;
  readonly body?: readonly unknown[] | undefined;
  readonly argNames?: readonly string[] | undefined;
}

function headerOf(signal: OutgoingSignal) {
  const { destination, path, interface: name, member, signature = '', argNames } = signal;
  const type = MessageType.Signal;
  return addressedHeader(type, Flag.NoReply, destination, path, name, member, signature, argNames);
}

/**
 * Sends signals and replies at once, or holds an encoded copy while the send queue is not empty.
 */
export class OrderedOutput {
  #heldBytes = 0;
  #heldDescriptors = 0;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly queue: SendQueue,
    private readonly maxQueuedBytes: number,
  ) {}

  /** Returns false if the program should await a flush, or if there is no connection. */
  emit(signal: OutgoingSignal): boolean {
    const { channel } = this.slot;
    const { body = [] } = signal;
    const header = closeIfRefused(body, () => headerOf(signal));
    try {
      if (!channel.isOpen) {
        // Encoded all the same, so that a bad value throws whether or not there is a connection.
        closeHandedOver(encodeMessage(header, body).sources);
        return false;
      }
      if (this.queue.isEmpty) channel.outbox.send(header, body);
      else this.queue.add({ send: this.#hold(channel, header, body, signal) });
    } catch (thrown) {
      closeHandedOver(body);
      const error = refusalIn(thrown, 'the signal', fullName(header));
      // One client that has stopped reading must not make a server's `emit` throw.
      if (!this.#closeIfNotReading(channel, error)) throw error;
      this.slot.report(error, signal);
      return false;
    }
    return this.#heldBytes <= HIGH_WATER_MARK && !channel.outbox.isCongested;
  }

  /** Sends a signal from the head of the send queue. A failure is reported, and returns false. */
  sendChangeSignal(channel: Channel, signal: OutgoingSignal): boolean {
    return this.#sendOrReport(channel, signal, () =>
      channel.outbox.send(headerOf(signal), signal.body!),
    );
  }

  /** Like `sendChangeSignal`. Values that cannot be sent, as for their size, are invalidated. */
  sendPropertiesChanged(
    channel: Channel,
    { path, interfaceName }: { readonly path: string; readonly interfaceName: string },
    values: VariantMap,
    invalidated: string[],
    destination?: string,
  ): void {
    if (values.size + invalidated.length === 0) return;
    const isSent = this.sendChangeSignal(channel, {
      destination,
      path,
      interface: PROPERTIES_INTERFACE,
      member: 'PropertiesChanged',
      signature: 'sa{sv}as',
      body: [interfaceName, values, invalidated],
    });
    if (isSent || values.size === 0) return;
    const names = [...values.keys(), ...invalidated];
    this.sendPropertiesChanged(channel, { path, interfaceName }, new Map(), names);
  }

  /** Without `source`, the reply is at the head of the send queue already, and is sent at once. */
  reply(channel: Channel, header: OutgoingHeader, body: readonly unknown[], source?: ErrorSource) {
    if (this.#isFull) this.queue.sendReplies();
    try {
      if (!source || this.queue.isEmpty || this.#isFull) channel.outbox.send(header, body);
      else this.queue.addReply(this.#hold(channel, header, body, source));
    } catch (error) {
      this.#closeIfNotReading(channel, error, this.slot.isPeer);
      throw error;
    }
  }

  get #isFull(): boolean {
    return this.#heldBytes > this.maxQueuedBytes || this.#heldDescriptors > MAX_HELD_DESCRIPTORS;
  }

  /** Checks and copies a message. Returns a function that sends the copy. */
  #hold(channel: Channel, header: OutgoingHeader, body: readonly unknown[], source: ErrorSource) {
    const { buffer, length, fds, sources } = encodeMessage(header, body);
    const bytes = Buffer.from(buffer.subarray(0, length));
    channel.outbox.check(length, fds.length);
    if (this.#isFull) this.queue.sendReplies();
    if (this.#isFull) {
      const text = 'Too many signals are waiting behind announcements; await flush() first';
      throw standardError('LimitsExceeded', text);
    }
    const descriptors = duplicateDescriptors(fds);
    closeHandedOver(sources);
    this.#heldBytes += length + OVERHEAD;
    this.#heldDescriptors += descriptors.length;
    return (): void => {
      this.#heldBytes -= length + OVERHEAD;
      this.#heldDescriptors -= descriptors.length;
      const copy = { buffer: bytes, length, fds: descriptors.map(({ fd }) => fd) };
      this.#sendOrReport(channel, source, () => channel.outbox.sendEncoded(copy));
      closeAll(descriptors);
    };
  }

  #sendOrReport(channel: Channel, source: ErrorSource, send: () => void): boolean {
    try {
      if (channel.isOpen) send();
      return true;
    } catch (error) {
      this.#closeIfNotReading(channel, error);
      this.slot.report(error, source);
      return false;
    }
  }

  /** Disconnects a peer that has stopped reading, so that it does not lose messages unawares. */
  #closeIfNotReading(channel: Channel, error: unknown, isPeer = channel.isAccepted): boolean {
    const isNotReading = isPeer && isStandardError(error, 'LimitsExceeded');
    if (isNotReading) channel.close();
    return isNotReading;
  }
}
