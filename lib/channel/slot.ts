import type { Credentials } from '../addon/credentials.js';
import { KeepAlive } from '../addon/keep-alive.js';
import { DISCONNECTED, isStandardError, standardError } from '../values/errors.js';
import type { OutgoingHeader } from '../values/header.js';
import { DAEMON_NAME, DAEMON_PATH } from '../values/standard-names.js';
import type { CallSettings } from './call-options.js';
import type { Reply } from './call.js';
import type { Channel } from './channel.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

/** Where a `handlerError` came from, as far as that is known. */
export interface ErrorSource {
  /** The object path of the call or signal that was being handled. */
  readonly path?: string | undefined;
  /** The interface of that call or signal. */
  readonly interface?: string | undefined;
  /** The name of that method, signal or property. */
  readonly member?: string | undefined;
}

/**
 * @internal Holds a bus's current channel, which a reconnect replaces. Clients and services share
 * it.
 */
export class ChannelSlot {
  /** True from the moment that the bus starts to close for good. */
  isClosing = false;
  /** The reasons to stay alive that outlast a channel. They count as one on the current channel. */
  readonly keepAlive: KeepAlive = new KeepAlive(() => {
    if (this.keepAlive.hasReason) this.#channel.keepAlive.hold();
    else this.#channel.keepAlive.release();
  });

  #channel: Channel;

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

  /** Why it is not open, for printing. */
  get state(): 'closed' | 'disconnected' | undefined {
    if (this.isClosing) return 'closed';
    return this.isOpen ? undefined : 'disconnected';
  }

  /** The name that the bus gave the current channel. */
  get uniqueName(): string | undefined {
    return this.#channel.uniqueName;
  }

  get address(): string {
    return this.#channel.address;
  }

  /** Returns a `report` for a failed call to the bus daemon. A disconnect has its own event. */
  reporterFor(member: string): (error: unknown) => void {
    return (error) => {
      if (isStandardError(error, 'Disconnected')) return;
      this.report(error, { path: DAEMON_PATH, interface: DAEMON_NAME, member });
    };
  }

  peerCredentials(): Credentials {
    return { ...this.#channel.authInfo!.credentials };
  }

  /** Keeps the process alive until the current channel has ended, and no longer. */
  holdUntilEnd(): void {
    this.#channel.keepAlive.override = true;
    this.#channel.awaitsReconnect = false;
  }

  /** Lets code that awaits the message being delivered run before the next one. */
  yieldToMicrotasks(): void {
    this.#channel.delivery.yieldToMicrotasks();
  }

  /** Throws on a connection that has no daemon. */
  requireBus(): void {
    if (this.isPeer) {
      throw standardError('NotSupported', 'A connection between peers has no bus and no names');
    }
  }

  call<T>(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    settings: CallSettings,
    pick: (reply: Reply) => T,
  ): Promise<T> {
    if (!this.isClosing) return this.#channel.call(header, body, returns, settings, pick);
    closeHandedOver(body);
    return Promise.reject(DISCONNECTED.toError(header));
  }

  replace(channel: Channel): void {
    channel.keepAlive.override = this.#channel.keepAlive.override;
    if (this.keepAlive.hasReason) channel.keepAlive.hold();
    this.#channel.awaitsReconnect = false;
    this.#channel = channel;
  }
}
