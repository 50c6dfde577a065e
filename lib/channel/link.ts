import type { Channel } from './channel.js';
import { KeepAlive } from '../addon/keep-alive.js';

/** Where a `handlerError` came from, as far as that is known. */
export interface ErrorSource {
  readonly path?: string | undefined;
  readonly interface?: string | undefined;
  readonly member?: string | undefined;
}

/** @internal What the client and service sides of a bus share: its channel, which a reconnect replaces. */
export class Link {
  /** True from the moment that the bus starts to close for good. */
  isClosing = false;
  onHoldChange: (() => void) | undefined;
  readonly keepAlive = new KeepAlive(() => this.#applyHold());

  #channel: Channel;
  #holdsChannel = false;

  constructor(
    channel: Channel,
    readonly isPeer: boolean,
    readonly report: (error: unknown, source?: ErrorSource) => void,
  ) {
    this.#channel = channel;
  }

  /** After a disconnect this is the closed channel, until there is a new one. */
  get channel(): Channel {
    return this.#channel;
  }

  get isOpen(): boolean {
    return !this.isClosing && this.#channel.isOpen;
  }

  get holdsLoop(): boolean {
    return this.#channel.keepAlive.override ?? this.keepAlive.hasReason;
  }

  replace(channel: Channel): void {
    channel.keepAlive.override = this.#channel.keepAlive.override;
    this.#channel = channel;
    this.#holdsChannel = false;
    this.#applyHold();
  }

  #applyHold(): void {
    const { hasReason } = this.keepAlive;
    if (hasReason === this.#holdsChannel) return;
    this.#holdsChannel = hasReason;
    if (hasReason) this.#channel.keepAlive.hold();
    else this.#channel.keepAlive.release();
    this.onHoldChange?.();
  }
}
