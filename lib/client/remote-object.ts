import type { ErrorSource, ChannelSlot } from '../channel/slot.js';
import { ask, requests } from '../channel/daemon.js';
import { addressedHeader } from '../codec/headers.js';
import type { Registration } from '../support/registration.js';
import { Flag, MessageType } from '../values/header.js';
import { isFixedName } from '../values/standard-names.js';
import type { Inputs, Result } from '../values/types.js';
import { type CallSettings, expectingReply } from '../channel/call-options.js';
import { type Reply, resultOf } from '../channel/call.js';
import { listingAs, fitReply, valueAs } from './replies.js';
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

/** An object of some service, and all that a proxy or a view does with the bus on its behalf. */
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

  /** Where it points, and the state of its bus, for printing. */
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
   * Takes answers from one owner alone, and starts no other. Calls still go to the program's name,
   * since a connection with several names may answer differently for each.
   */
  ownedBy(owner: string, signal: AbortSignal): RemoteObject {
    const { timeout, flags } = this.settings;
    return this.with({ timeout, signal, flags: flags | Flag.NoAutoStart, callee: owner });
  }

  /** A call whose reply is needed, whatever the settings say. */
  ask<In extends string, Out extends string>(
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
      listingAs,
    );
    return call(...body) as Promise<Result<Out>>;
  }

  /** Without `returns`, the function gives whatever comes. */
  method(
    interfaceName: string,
    member: string,
    signature: string,
    returns: string | undefined,
    settings = this.settings,
    fit = valueAs,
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
        : fitReply(reply, returns, fit, header);
    return (...body) => slot.call(header, body, undefined, settings, pick);
  }

  /** Gives the program's listener the service's signals, or an iterator their bodies. */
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
  hear(filter: Filter, deliver: (signal: Signal) => void): Promise<Registration> {
    return this.#subscriptions().hear(this.#fromService(filter), deliver);
  }

  watchOwner(listener: OwnerListener, onClose: () => void): Promise<Registration> {
    return this.#subscriptions().watchOwner(
      this.destination,
      listener,
      this.settings.signal,
      onClose,
    );
  }

  /** Has the bus start the service, if it may. Rejects if the bus cannot. */
  async startService(): Promise<void> {
    const { destination, settings } = this;
    const slot = this.#slot;
    if (destination === undefined || slot.isPeer || isFixedName(destination)) return;
    if (settings.flags & Flag.NoAutoStart) return;
    await ask(slot, requests.startServiceByName(destination), expectingReply(settings));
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
