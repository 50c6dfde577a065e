import type { ErrorSource, ChannelSlot } from '../channel/slot.js';
import { callDaemon, requests } from '../channel/daemon.js';
import { addressedHeader } from '../codec/headers.js';
import type { Registration } from '../support/registration.js';
import { Flag, MessageType } from '../values/header.js';
import { isFixedName } from '../values/standard-names.js';
import type { Inputs, Result } from '../values/types.js';
import { type CallSettings, expectingReply } from '../channel/call-options.js';
import { type Reply, resultOf } from '../channel/call.js';
import { dictAs, convertReply, valueAs } from './replies.js';
import type { Signal } from './signals/signal.js';
import { firstSignal, type OnceOptions } from './signals/once.js';
import type { Stream } from './signals/stream.js';
import type { OwnerListener } from './signals/name-owners.js';
import type {
  Filter,
  StreamOptions,
  SubscribeOptions,
  Subscriptions,
} from './signals/subscriptions.js';
import type { Summary } from '../support/printing.js';

const bodyOf = ({ body }: Signal): unknown[] => body;

/** A destination, a path and call settings. Proxies and views use the bus only through this. */
export class RemoteObject {
  readonly #slot: ChannelSlot;
  readonly #subscriptions: () => Subscriptions;

  constructor(
    slot: ChannelSlot,
    subscriptions: () => Subscriptions,
    readonly destination: string | undefined,
    readonly path: string,
    readonly settings: CallSettings,
  ) {
    this.#slot = slot;
    this.#subscriptions = subscriptions;
  }

  get isConnected(): boolean {
    return this.#slot.isOpen;
  }

  /** The destination, the path and the state of the bus, for `util.inspect`. */
  get summary(): Summary {
    return { state: this.#slot.state, destination: this.destination, path: this.path };
  }

  /** Another object of the same service, called in the same way. */
  at(path: string): RemoteObject {
    return new RemoteObject(this.#slot, this.#subscriptions, this.destination, path, this.settings);
  }

  with(settings: CallSettings): RemoteObject {
    return new RemoteObject(this.#slot, this.#subscriptions, this.destination, this.path, settings);
  }

  /**
   * A copy that accepts replies only from `owner`, and never activates the service. Calls still go
   * to the name that the program gave, since a connection with several names may reply differently
   * for each.
   */
  ownedBy(owner: string, signal: AbortSignal): RemoteObject {
    const { timeout, flags } = this.settings;
    return this.with({ timeout, signal, flags: flags | Flag.NoAutoStart, callee: owner });
  }

  /** Calls a method and waits for the reply, even if the settings have `noReply`. */
  callForReply<In extends string, Out extends string>(
    interfaceName: string,
    member: string,
    signature: In,
    body: Inputs<In>,
    returns: Out,
  ): Promise<Result<Out>> {
    const call = this.method(
      interfaceName,
      member,
      signature,
      returns,
      expectingReply(this.settings),
      dictAs,
    );
    return call(...body) as Promise<Result<Out>>;
  }

  /**
   * Returns a function that calls the method. Without `returns`, it accepts a reply of any
   * signature.
   */
  method(
    interfaceName: string,
    member: string,
    signature: string,
    returns: string | undefined,
    settings = this.settings,
    convert = valueAs,
    inNames?: readonly string[],
  ): (...body: readonly unknown[]) => Promise<unknown> {
    const slot = this.#slot;
    const header = addressedHeader(
      MessageType.MethodCall,
      settings.flags,
      this.destination,
      this.path,
      interfaceName,
      member,
      signature,
      inNames,
    );
    const takesAny = returns === undefined || (settings.flags & Flag.NoReply) !== 0;
    const pick = (reply: Reply): unknown =>
      takesAny || reply.signature === returns
        ? resultOf(reply)
        : convertReply(reply, returns, convert, header);
    return (...body) => slot.call(header, body, undefined, settings, pick);
  }

  /**
   * Subscribes to the service's signals. Without a listener, it resolves with an iterator of
   * bodies.
   */
  subscribe(
    filter: Filter,
    listener: ((signal: Signal) => unknown) | StreamOptions | undefined,
    options: SubscribeOptions | undefined,
  ): Promise<Registration> {
    return this.#subscriptions().subscribe(this.#fromService(filter), listener, options, bodyOf);
  }

  /** One iterator of the service's signals that match any of the filters. */
  stream(filters: readonly Filter[], options: StreamOptions | undefined): Promise<Stream<Signal>> {
    const fromService = filters.map((filter) => this.#fromService(filter));
    return this.#subscriptions().stream(fromService, (signal) => signal, options);
  }

  /** The body of the first of the service's signals that `options` accept. */
  once(filter: Filter, options: OnceOptions<never, unknown> | undefined): Promise<unknown[]> {
    return firstSignal(this.#subscriptions(), this.#fromService(filter), bodyOf, options);
  }

  /** Like `subscribe`, for the package's own code. */
  subscribeInternally(filter: Filter, deliver: (signal: Signal) => void): Promise<Registration> {
    return this.#subscriptions().subscribeInternally(this.#fromService(filter), deliver);
  }

  watchOwner(listener: OwnerListener, onClose: () => void): Promise<Registration> {
    return this.#subscriptions().watchOwner(
      this.destination,
      listener,
      this.settings.signal,
      onClose,
    );
  }

  /** Activates the service, unless the settings have `noAutoStart`. Rejects if activation fails. */
  async startService(): Promise<void> {
    const { destination, settings } = this;
    const slot = this.#slot;
    if (destination === undefined || slot.isPeer || isFixedName(destination)) return;
    if (settings.flags & Flag.NoAutoStart) return;
    await callDaemon(slot, requests.startServiceByName(destination), expectingReply(settings));
  }

  /** After each reconnect, the `reconnect` event waits for `restore`. */
  onReconnect(restore: () => Promise<void>): Registration {
    return this.#subscriptions().onReconnect(restore);
  }

  report(error: unknown, source: ErrorSource): void {
    this.#slot.report(error, { path: this.path, ...source });
  }

  #fromService(filter: Filter): Filter {
    const rule = { ...filter.rule, sender: this.destination };
    return { ...filter, rule, abortSignal: this.settings.signal };
  }
}
