import type { Channel } from '../channel/channel.js';
import type { ChannelSlot } from '../channel/slot.js';
import { encodeMessage } from '../codec/encode-message.js';
import { addressedHeader } from '../codec/headers.js';
import { closeAll } from '../values/descriptors.js';
import { isStandardError } from '../values/errors.js';
import { Flag, MessageType } from '../values/header.js';
import type { SendOrder } from './send-order.js';
import { copyBody } from './stored-value.js';
import { weightOf } from './weight.js';

/** A signal whose parts the encoder is still to check. */
export interface OutgoingSignal {
  readonly destination?: string | undefined;
  readonly path: string;
  readonly interface: string;
  readonly member: string;
  readonly signature?: string | undefined;
  readonly body?: readonly unknown[] | undefined;
}

function headerOf({ destination, path, interface: name, member, signature = '' }: OutgoingSignal) {
  return addressedHeader(
    MessageType.Signal,
    Flag.NoReply,
    destination,
    path,
    name,
    member,
    signature,
  );
}

/** Puts signals on the connection. */
export class SignalSender {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly order: SendOrder,
  ) {}

  /** Sends it in its turn. False asks the sender to wait for a flush, or says that there is no connection. */
  emit(signal: OutgoingSignal): boolean {
    const { channel } = this.slot;
    if (this.order.isClear || !channel.isOpen) return this.#send(channel, signal);
    const header = headerOf(signal);
    const { body, descriptors, size } = copyBody(header, signal.body ?? [], channel);
    const copy = { ...header, body } as OutgoingSignal;
    this.order.add(size + weightOf(body), () => {
      this.announce(channel, copy);
      closeAll(descriptors);
    });
    return !this.order.isCongested && !channel.outbox.isCongested;
  }

  /** Sends it now, where there is nobody to throw to. */
  announce(channel: Channel, signal: OutgoingSignal): void {
    try {
      this.#send(channel, signal);
    } catch (error) {
      this.slot.report(error, signal);
    }
  }

  #send(channel: Channel, signal: OutgoingSignal): boolean {
    const { body = [] } = signal;
    // Encoded in any case, so that a mistake shows whether or not there is a connection.
    const encoded = encodeMessage(headerOf(signal), body);
    if (!channel.isOpen) return false;
    try {
      channel.outbox.sendEncoded(encoded);
    } catch (error) {
      if (!channel.isAccepted || !isStandardError(error, 'LimitsExceeded')) throw error;
      // One client that has stopped reading must not make a server's `emit` throw.
      channel.close();
      this.slot.report(error, signal);
      return false;
    }
    return !channel.outbox.isCongested;
  }
}
