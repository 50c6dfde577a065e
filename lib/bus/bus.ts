import { EventEmitter } from 'node:events';
import type { BusSettings } from './settings.js';
import {
  type Arguments,
  type CallOptions,
  checkCallOptions,
  MESSAGE_KEYS,
  type MethodCall,
} from '../channel/call-options.js';
import { type Reply, resultOf } from '../channel/call.js';
import type { Signal } from '../client/signals/signal.js';
import { discover, introspect, type Introspection } from '../client/introspect.js';
import { LiveObjects } from '../client/views/live-objects.js';
import type { OwnedName, RequestNameOptions } from '../client/owned-names.js';
import { InterfaceProxy, type SignalSignature } from '../client/proxy.js';
import { RemoteObject } from '../client/remote-object.js';
import { firstSignal, type OnceOptions } from '../client/signals/once.js';
import type { UntilOptions } from '../client/views/waits.js';
import type { SignalRule, SourceRule } from '../client/signals/rule.js';
import type { Stream } from '../client/signals/stream.js';
import {
  describedFilter,
  type StreamOptions,
  type SubscribeOptions,
} from '../client/signals/subscriptions.js';
import { warnOfCallbackError } from '../support/callbacks.js';
import { Channel } from '../channel/channel.js';
import { Connection } from '../handles/connection.js';
import type { DBusError } from '../values/errors.js';
import { safeEmit } from '../support/events.js';
import { type ErrorSource, ChannelSlot } from '../channel/slot.js';
import { callMethod } from '../client/call-method.js';
import { ClientRegistry } from '../client/client-registry.js';
import { checkKeys, invalidState, type WaitOptions } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import { daemonInterface, type DaemonInterface } from '../description/daemon.js';
import { checkDescription } from '../description/define.js';
import type { InterfaceDescription } from '../description/description.js';
import type { Briefly } from '../description/labels.js';
import type { PropertyName, SignalName } from '../description/lookup.js';
import { checkCloseOptions, type CloseOptions } from './drain.js';
import type { ReconnectPlan } from './reconnector.js';
import type {
  Implementation,
  Members,
  Service,
  SubtreeImplementation,
  SubtreeService,
} from '../service/types.js';
import { Lifecycle } from './lifecycle.js';
import { DAEMON_NAME, DAEMON_PATH } from '../values/standard-names.js';
import type { Result, Values } from '../values/types.js';
import { checkBusName, checkSendablePath } from '../values/names.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';
import { printAs } from '../support/printing.js';

/** The events of a `Bus`. Listeners run in the `AsyncLocalStorage` context in which it was connected. */
export interface BusEvents {
  /**
   * The bus has ended for good. There is an error if it was lost, or could not send all it had. A
   * loss that `disconnect` has reported is not reported again.
   */
  close: [error: DBusError | undefined];
  /** With `reconnect`: the connection was lost, perhaps with messages, and is being restored. */
  disconnect: [error: DBusError];
  /** With `reconnect`: names, exports, subscriptions and live views are back. */
  reconnect: [];
  /** This connection now owns a well-known name. */
  nameAcquired: [name: string];
  /** It has released a name, has been replaced, or could not get it back after a reconnect. */
  nameLost: [name: string];
  /** A handler or listener failed, or a message could not be used. Without a listener, a warning. */
  handlerError: [error: unknown, source: ErrorSource];
}

/** A signal, for `bus.emitSignal`. */
export type SignalToEmit<S extends string = string> = Arguments<S> & {
  /** The object that it comes from. */
  readonly path: string;
  /** The interface that has the signal. */
  readonly interface: string;
  /** The name of the signal. */
  readonly member: string;
  /** Sends it to this connection alone. */
  readonly destination?: string | undefined;
};

/** The bus name of a service. Between peers there need not be one. */
type Destination = string | null | undefined;

/** Ignores the index that `map` passes in place of options, so `calls.map(bus.call, bus)` works. */
const unlessMapIndex = (
  options: CallOptions | undefined,
  all: IArguments,
): CallOptions | undefined =>
  all.length === 3 && typeof options === 'number' ? undefined : options;

/**
 * A connection to a bus or a peer, from `connect` or `listen`. A client starts with
 * {@link Bus.proxy}, and a service with {@link Bus.export} and {@link Bus.requestName}. It emits
 * the events of {@link BusEvents}.
 */
export class Bus extends EventEmitter<BusEvents> {
  readonly #slot: ChannelSlot;
  readonly #registry: ClientRegistry;
  readonly #lifecycle: Lifecycle;
  #connection: { handle: Connection; channel: Channel } | undefined;
  #daemon: InterfaceProxy<DaemonInterface> | undefined;

  static {
    printAs(this.prototype, 'Bus', (bus) => {
      const { state, uniqueName, address, isPeer } = bus.#slot;
      return { state, uniqueName, address, peer: isPeer || undefined };
    });
  }

  /** Not for programs: a bus comes from `connect` or `listen`. */
  constructor(useConnectOrListen: never);
  /** @internal */
  constructor(channel: Channel, settings: BusSettings, reconnect?: ReconnectPlan);
  constructor(channel: Channel, settings?: BusSettings, reconnect?: ReconnectPlan) {
    if (!(channel instanceof Channel) || !settings) {
      throw invalidState('a Bus comes from connect() or listen()');
    }
    super();
    const emitSafely = safeEmit(this);
    const report = (error: unknown, { path, interface: name, member }: ErrorSource = {}): void => {
      const source = { path, interface: name, member };
      if (this.listenerCount('handlerError') === 0) warnOfCallbackError(error, source);
      emitSafely('handlerError', [error, source], (thrown) => warnOfCallbackError(thrown, source));
    };
    const emit = (event: string, ...args: unknown[]) => emitSafely(event, args, report);
    this.#slot = new ChannelSlot(channel, settings.peer, report);
    this.#registry = new ClientRegistry(this.#slot, emit, (options) =>
      this.#lifecycle.flushSignals(options),
    );
    this.#lifecycle = new Lifecycle(this.#slot, this.#registry, settings, emit, reconnect);
  }

  /** @internal Resolves after the `close` event, whatever the program does to the listeners. */
  static closed(bus: Bus): Promise<void> {
    return bus.#lifecycle.closed;
  }

  /** @internal Resolves once the calls that it is handling now are done. */
  static callsFinished(bus: Bus): Promise<void> {
    return bus.#lifecycle.callsFinished();
  }

  /** @internal For `libdbus/testing`, whose bundle has no timers of its own. */
  static wait<T>(
    bus: Bus,
    work: Promise<T>,
    options: WaitOptions | undefined,
    what: string,
  ): Promise<T> {
    return bus.#lifecycle.services.wait(work, options, what);
  }

  /**
   * The name that the bus assigned to this connection. It changes on a reconnect, and is `''`
   * between peers.
   */
  get uniqueName(): string {
    return this.#slot.uniqueName ?? '';
  }

  /** The address that was connected to. */
  get address(): string {
    return this.#slot.address;
  }

  /** The libdbus connection underneath. A reconnect makes a new one. */
  get connection(): Connection {
    const { channel } = this.#slot;
    if (this.#connection?.channel !== channel || !this.#connection.handle.isValid) {
      this.#connection = { handle: Connection.of(channel), channel };
    }
    return this.#connection.handle;
  }

  /** A proxy of the bus daemon. */
  get daemon(): InterfaceProxy<DaemonInterface> {
    this.#daemon ??= this.proxy(daemonInterface(), DAEMON_NAME, DAEMON_PATH);
    return this.#daemon;
  }

  /**
   * Calls a method without a description. Resolves with `undefined` if the reply has no values,
   * with the value if it has one, and with a tuple if it has several. `options` override the same
   * keys in `call`.
   *
   * A call that has timed out or been aborted may still take effect. The bus also counts it as
   * pending until the service replies or exits, so 128 abandoned calls to a stuck service make the
   * system bus refuse further calls with `LimitsExceeded`.
   *
   * @example
   * const owner = await bus.call({
   *   destination: 'org.freedesktop.DBus',
   *   path: '/org/freedesktop/DBus',
   *   interface: 'org.freedesktop.DBus',
   *   member: 'GetNameOwner',
   *   signature: 's',
   *   body: ['org.freedesktop.login1'],
   * });
   * @throws A `DBusError`: the service's error reply, `ServiceUnknown` if the service is not
   * running and cannot be started, `NoReply` at `timeout`, and `Disconnected` if the connection
   * ends.
   * @throws A `TypeError` or `RangeError` if a name is malformed or `body` does not fit
   * `signature`. Nothing is sent then.
   * @throws The reason of the `AbortSignal`.
   */
  call<S extends string = '', R extends string = string>(
    call: MethodCall<S, R>,
    options?: CallOptions,
  ): Promise<Result<R>> {
    // eslint-disable-next-line prefer-rest-params -- a rest parameter would be public
    const given = unlessMapIndex(options, arguments);
    return callMethod(this.#slot, call as MethodCall, given, resultOf) as Promise<Result<R>>;
  }

  /** Like `call`, for a program that needs the signature or the sender of the reply. */
  callMessage<S extends string = ''>(call: MethodCall<S>, options?: CallOptions): Promise<Reply> {
    // eslint-disable-next-line prefer-rest-params -- a rest parameter would be public
    const given = unlessMapIndex(options, arguments);
    return callMethod(this.#slot, call as MethodCall, given, ({ sender, signature, body }) => {
      return { sender: this.#slot.isPeer ? undefined : sender, signature, body: [...body] };
    });
  }

  /**
   * Calls `listener` with each matching signal. Once this resolves, none is missed.
   *
   * The listener runs in the `AsyncLocalStorage` context in which it subscribed. A store that it
   * sets with `enterWith()` is not visible to other listeners. Listeners share one `body`, unless
   * it holds descriptors: then each listener receives its own, and should close them.
   *
   * Equal rules share one match rule on the bus. Opening or closing a subscription never changes
   * what another receives.
   *
   * dbus-daemon cannot tell apart rules that differ only in `pathNamespace`, and always removes the
   * newest. To remove an older one, the newer ones are first replaced with equivalent rules. If the
   * bus's limit on match rules leaves no room for that, the closed rule counts against the limit
   * until another is removed.
   *
   * @example
   * const rule = { sender: 'org.freedesktop.login1', member: 'PrepareForSleep' };
   * const subscription = await bus.subscribe(rule, ({ path, body }) => console.log(path, body));
   * subscription.close();
   * @throws A `TypeError` for a malformed rule.
   * @throws A `DBusError`: `LimitsExceeded` if the bus allows no more match rules, and
   * `Disconnected` without a connection.
   */
  subscribe(
    rule: SignalRule,
    listener: (signal: Signal) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration>;
  /** Returns a stream of each matching signal, until it is closed or the bus ends. */
  subscribe(rule: SignalRule, options?: StreamOptions): Promise<Stream<Signal>>;
  subscribe(
    rule: SignalRule,
    listener?: ((signal: Signal) => unknown) | StreamOptions,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    return this.#registry.subscriptions().subscribe({ rule }, listener, options);
  }

  /** Like `subscribe`, for one signal of a description. The body is typed and checked. */
  onSignal<D extends InterfaceDescription, Name extends SignalName<D> & Briefly<D>>(
    description: D,
    name: Name,
    rule: SourceRule,
    listener: (signal: Signal<Values<SignalSignature<D, Name>>>) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration>;
  /** Returns a stream of each such signal, until it is closed or the bus ends. */
  onSignal<D extends InterfaceDescription, Name extends SignalName<D> & Briefly<D>>(
    description: D,
    name: Name,
    rule: SourceRule,
    options?: StreamOptions,
  ): Promise<Stream<Signal<Values<SignalSignature<D, Name>>>>>;
  async onSignal(
    description: InterfaceDescription,
    name: string,
    rule: SourceRule,
    listener?: ((signal: never) => unknown) | StreamOptions,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    const filter = describedFilter(description, name, rule);
    return await this.#registry.subscriptions().subscribe(filter, listener, options);
  }

  /**
   * Like a proxy's `once`, for a signal from any object that `rule` allows. It resolves with the
   * whole signal.
   *
   * @example
   * import { FileChooser, NAME, PATH, Request } from 'libdbus/interfaces/portal';
   *
   * const chooser = bus.proxy(FileChooser, NAME, PATH);
   * const { body } = await bus.onceSignal(Request, 'Response', { sender: NAME }, {
   *   after: () => chooser.methods.OpenFile('', 'Choose a file', {}),
   *   where: (signal, request) => signal.path === request,
   * });
   * @throws What `after` or `where` throws, or the reason of the `AbortSignal`.
   * @throws A `DBusError`: `NameHasNoOwner` if the owner of the rule's `sender` leaves or is
   * replaced, `Disconnected` if the connection ends, `Timeout` at `timeout`, and `LimitsExceeded` if
   * too many signals arrive during `after`.
   */
  async onceSignal<
    D extends InterfaceDescription,
    Name extends SignalName<D> & Briefly<D>,
    Cause = undefined,
  >(
    description: D,
    name: Name,
    rule: SourceRule,
    options?: OnceOptions<Signal<Values<SignalSignature<D, Name>>>, Cause>,
  ): Promise<Signal<Values<SignalSignature<D, Name>>>> {
    const filter = describedFilter(description, name, rule);
    const subscriptions = this.#registry.subscriptions();
    return await firstSignal(subscriptions, filter, (signal) => signal as never, options as never);
  }

  /**
   * Emits a signal. After `false`, await `flush`, which rejects if there is no connection.
   *
   * It returns `false` if over 256 KiB are unsent, and the signal is still queued. It also returns
   * `false` if the bus is disconnected, and the signal is dropped. Past `maxQueuedBytes`, it throws
   * `LimitsExceeded`. Signals do not wait behind the calls that `maxPendingCalls` holds back.
   */
  emitSignal<S extends string = ''>(signal: SignalToEmit<S>): boolean {
    const checked = closeIfRefused(signal, () =>
      checkKeys(signal as SignalToEmit, MESSAGE_KEYS, 'signal'),
    );
    return this.#lifecycle.services.changeSignals.emit(checked);
  }

  /** Resolves once everything has been written to the socket, property changes included. */
  async flush(options?: WaitOptions): Promise<void> {
    await this.#lifecycle.flush(options);
  }

  /**
   * Requests a well-known name, by which clients find this service.
   *
   * While the request is pending, calls to what is not exported yet are held, so that you can export
   * right after the `await`. Past 256 messages, 32 MiB or 256 descriptors, they are handled at once.
   *
   * @example
   * const name = await bus.requestName('com.example.Greeter');
   * console.log(name.isOwner);
   * @throws A `DBusError`: `AddressInUse` if the name is taken and you did not ask to queue for it,
   * and `AccessDenied` if the bus's policy does not let this user own it.
   * @throws A `TypeError` for a malformed name.
   */
  requestName(name: string, options?: RequestNameOptions): Promise<OwnedName> {
    const { services } = this.#lifecycle;
    return services.earlyCalls.during(name, this.#registry.names.request(name, options));
  }

  /**
   * Emits the pending change signals, then releases a name or leaves its queue. Harmless with
   * neither.
   */
  releaseName(name: string): Promise<void> {
    return this.#registry.names.release(name);
  }

  /** Tells `listener` the unique name of the owner, or `null`: now, and on each change. */
  watchName(
    name: string,
    listener: (owner: string | null) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    return this.#registry.watchName(name, listener, options);
  }

  /**
   * Like `watchName`, for a name and all below it: `a.b` covers `a.b.c`, and not `a.bc`. `listener`
   * receives each name that has an owner before this resolves, and then each change.
   *
   * @example
   * await bus.watchNames('org.mpris.MediaPlayer2', (name, owner) => console.log(name, owner ?? 'left'));
   * @throws A `DBusError`: `Disconnected` without a connection, and `NotSupported` between peers.
   */
  watchNames(
    namespace: string,
    listener: (name: string, owner: string | null) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    return this.#registry.watchNames(namespace, listener, options);
  }

  /**
   * Resolves with the unique name of the owner, as soon as the name has one. It does not start the
   * service, and waits on through a reconnect. However short `timeout` is, the bus has a second to
   * say who owns the name now, so `timeout: 0` tests the present state.
   *
   * @example
   * const owner = await bus.waitForName('org.bluez', { timeout: 30_000 });
   * @throws The reason of the `AbortSignal`, or a `DBusError`: `Timeout` at `timeout`, `Disconnected` if the
   * bus closes or is down at the start, and `NotSupported` between peers.
   */
  waitForName(name: string, options?: UntilOptions): Promise<string> {
    return this.#registry.waitUntilName(name, 'owned', options) as Promise<string>;
  }

  /**
   * Resolves as soon as the name has no owner. Passing straight to another owner is no loss. Losing
   * the connection is one, as it is for `watchName`. `timeout` works as in `waitForName`.
   *
   * @example
   * await bus.waitForNameLoss('com.example.App', { timeout: 5_000 });
   * @throws The reason of the `AbortSignal`, or a `DBusError`: `Timeout` at `timeout`, `Disconnected` if the
   * program closes the bus or it is down at the start, and `NotSupported` between peers.
   */
  async waitForNameLoss(name: string, options?: UntilOptions): Promise<void> {
    await this.#registry.waitUntilName(name, 'free', options);
  }

  /**
   * Returns a typed proxy for one interface of a remote object. It sends nothing, so a wrong
   * destination or path shows at the first call.
   *
   * @example
   * import { Manager, NAME, PATH } from 'libdbus/interfaces/login';
   *
   * const logind = bus.proxy(Manager, NAME, PATH);
   * console.log(await logind.methods.ListSessions());
   * @throws A `TypeError` if `description` is not a description, or the bus name or path is
   * malformed.
   */
  proxy<D extends InterfaceDescription>(
    description: D,
    destination: Destination,
    path: string,
  ): InterfaceProxy<D> {
    return new InterfaceProxy(
      checkDescription(description) as D,
      this.#remoteObject(destination, path),
    );
  }

  /**
   * Asks an object for its interfaces and children. An empty answer means that it has neither.
   *
   * The XML may be UTF-8 or UTF-16, or a declared legacy encoding if Node has full ICU. Its root
   * may be `<node>`, `<interface>` or `<tp:spec>`. Nested nodes, nameless arguments, hyphens in
   * property names and internal entities are accepted. Nothing external is loaded: using an
   * external entity is an error, and so is an undeclared one unless there is an external DTD. A
   * member that is invalid, or repeated without being an overload, is skipped.
   *
   * @throws A `DBusError` named `InvalidFileContent` for XML that cannot be read. Its `cause` has
   * the code `ERR_DBUS_XML_ENCODING`, `ERR_DBUS_XML_SYNTAX` or `ERR_DBUS_XML_LIMIT`.
   */
  async introspect(
    destination: Destination,
    path: string,
    options?: CallOptions,
  ): Promise<Introspection> {
    return await introspect(this.#remoteObject(destination, path, options));
  }

  /**
   * An untyped proxy for each interface that an object lists, by the interface's name. `options`
   * apply to that question alone.
   *
   * @example
   * const proxies = await bus.discover('org.freedesktop.hostname1', '/org/freedesktop/hostname1');
   * console.log(await proxies['org.freedesktop.hostname1']?.getAll());
   * @throws A `DBusError` if the object cannot be introspected.
   */
  discover(
    destination: Destination,
    path: string,
    options?: CallOptions,
  ): Promise<Record<string, InterfaceProxy>>;
  /** An untyped proxy from what an object says of itself. `options` apply to that question alone. */
  discover(
    destination: Destination,
    path: string,
    interfaceName: string,
    options?: CallOptions,
  ): Promise<InterfaceProxy>;
  async discover(
    destination: Destination,
    path: string,
    nameOrOptions?: string | CallOptions,
    options?: CallOptions,
  ): Promise<InterfaceProxy | Record<string, InterfaceProxy>> {
    const proxyOf = (description: InterfaceDescription): InterfaceProxy =>
      new InterfaceProxy(
        checkDescription(description),
        this.#remoteObject(destination, path),
        false,
      );
    const hasName = nameOrOptions !== undefined && typeof nameOrOptions !== 'object';
    if (hasName || options !== undefined) {
      const object = this.#remoteObject(destination, path, options);
      return proxyOf(await discover(object, nameOrOptions as string));
    }
    const { interfaces } = await this.introspect(destination, path, nameOrOptions);
    return Object.fromEntries(Object.values(interfaces).map((each) => [each.name, proxyOf(each)]));
  }

  /**
   * Loads the objects of an ObjectManager and keeps them current, across restarts of the service.
   *
   * @example
   * import { Device, NAME, PATH } from 'libdbus/interfaces/bluez';
   *
   * const devices = (await bus.watchObjects(NAME, PATH)).of(Device);
   * console.log(devices.objects);
   * devices.on('added', (path, values) => console.log(path, values.Alias));
   * @throws A `DBusError` if the first load fails, as when there is no ObjectManager at `path`.
   * A service that is not running is no error: the view is empty until it starts.
   */
  async watchObjects(
    destination: Destination,
    path: string,
    options?: CallOptions,
  ): Promise<LiveObjects> {
    return await LiveObjects.open(this.#remoteObject(destination, path, options));
  }

  /**
   * Serves an interface at a path. Introspection and property access are answered for it.
   *
   * @example
   * import { defineInterface } from 'libdbus';
   *
   * const Greeter = defineInterface('com.example.Greeter', {
   *   methods: { Hello: { in: 's', out: 's' } },
   *   properties: { Count: { type: 'u' } },
   * });
   * bus.export('/com/example/Greeter', Greeter, {
   *   methods: { Hello: (name) => `Hello, ${name}` },
   *   properties: { Count: 0 },
   * });
   * await bus.requestName('com.example.Greeter');
   * @throws A `TypeError` or `RangeError` if the path is malformed or already has this interface, a
   * handler or a property's first value is missing, or a value does not fit its type.
   */
  export<D extends InterfaceDescription, Computed extends PropertyName<D> = never>(
    path: string,
    description: D,
    implementation: Implementation<D, Computed>,
  ): Service<D> {
    const service: unknown = this.#lifecycle.services.export(path, description, implementation);
    return service as Service<D>;
  }

  /**
   * Serves an object's methods, and its fields and accessors as properties. They are read on each
   * request, and assigned by a client's write or `service.set`. Only described members are served.
   * A write assigns the type that is received, such as a `bigint` for `x`, whatever the field held.
   * In a property's own setter, call `service.changed`: `service.set` throws there.
   *
   * `service.get` reads the object, and throws for an async getter. Descriptors in fields are yours
   * to close, even those that a write replaces.
   *
   * @example
   * import { partial } from 'libdbus';
   * import { PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const radio = { Volume: 1 };
   * const service = bus.exportObject(PATH, partial(Player), radio);
   * radio.Volume = 0.8;
   * service.changed('Volume');
   * @throws A `TypeError` if a member is missing, a field does not fit its type, or a writable
   * property is frozen or has only a getter. Otherwise as `export`.
   */
  exportObject<D extends InterfaceDescription, T extends Members<D>>(
    path: string,
    description: D,
    object: T & ThisType<T>,
    options?: Pick<Implementation<D>, 'authorize'>,
  ): Service<D> {
    const { services } = this.#lifecycle;
    const service: unknown = services.exportObject(path, description, object, options);
    return service as Service<D>;
  }

  /**
   * Serves an interface at `prefix` and below, for any number of objects that the program keeps.
   *
   * Several subtrees may share a prefix, one for each interface. For one path and interface, an
   * ordinary export wins, and then the nearest subtree whose `find` returns an object.
   */
  exportSubtree<D extends InterfaceDescription, T>(
    prefix: string,
    description: D,
    implementation: SubtreeImplementation<D, T>,
  ): SubtreeService<D> {
    const { services } = this.#lifecycle;
    const subtree: unknown = services.exportSubtree(prefix, description, implementation);
    return subtree as SubtreeService<D>;
  }

  /**
   * Serves an ObjectManager at a path, for the objects below it.
   *
   * It emits `InterfacesAdded` for the objects that are already exported, and `InterfacesRemoved` for
   * them when it is closed. One sender's `GetManagedObjects` calls run one at a time. Up to 1,024 of
   * them wait, and further ones receive `LimitsExceeded`.
   *
   * GLib drops a whole object on the removal of an interface that it never had. So if an interface
   * goes before its `InterfacesAdded` was sent, but after a client listed it, an `InterfacesAdded`
   * without values is sent first.
   */
  exportObjectManager(path: string): Registration {
    return this.#lifecycle.services.exportManager(path);
  }

  /**
   * Resolves once, from now on, no incoming call has arrived or been running for `duration`
   * milliseconds. Rejects with `Disconnected` if the bus closes first.
   *
   * The wait continues across a reconnect.
   */
  idle(duration: number, options?: Pick<WaitOptions, 'signal'>): Promise<void> {
    return this.#lifecycle.services.idle(duration, options);
  }

  /**
   * Rejects the pending calls, waits up to `timeout` (5,000 ms) until all that was sent has arrived,
   * and closes. With `drain`, it first releases its names and answers the incoming calls.
   *
   * The wait takes one round trip, or none if a reply has already shown that everything arrived. If
   * `timeout` passes or the connection ends first, the `close` event has an error.
   *
   * A program that ends without `close` waits in the same way, from `beforeExit`. So that event can
   * be emitted twice.
   *
   * @example
   * process.once('SIGTERM', () => bus.close({ drain: true }));
   * @throws A `TypeError` or `RangeError` for a wrong option. If messages may not have arrived, it
   * still resolves, and the `close` event has the error.
   */
  async close(options?: CloseOptions): Promise<void> {
    const { drain, timeout } = checkCloseOptions(options);
    if (drain) await this.#lifecycle.drain(timeout);
    else await this.#lifecycle.close(timeout);
  }

  /** Calls `close` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** Starts `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    void this.close();
  }

  #remoteObject(destination: Destination, path: string, options?: CallOptions): RemoteObject {
    const settings = checkCallOptions(options);
    const isOmitted = this.#slot.isPeer && (destination === undefined || destination === null);
    const name = isOmitted ? undefined : checkBusName(destination, 'destination');
    checkSendablePath(path, 'path');
    return new RemoteObject(this.#slot, this.#registry.subscriptions, name, path, settings);
  }
}
