import { checkFunction } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import type { InterfaceDescription, PropertyDescription } from '../description/description.js';
import type { ArgsOf, Briefly, InOf, OutOf, TypeOf } from '../description/labels.js';
import {
  memberOf,
  type ReadableName,
  type SignalName,
  type WritableName,
} from '../description/lookup.js';
import { checkValue } from '../codec/encode-message.js';
import { Flag } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import { PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { Input, Inputs, Result, Value, Values } from '../values/types.js';
import { TrustedVariant } from '../values/variant.js';
import { type CallOptions, checkCallOptions } from '../channel/call-options.js';
import { discard } from '../values/descriptors/discard.js';
import { type LiveProperties, watchProperties } from './views/live-properties.js';
import { bindOverloads, type OverloadedArgs, type OverloadsOf } from './overloads.js';
import {
  describedValues,
  type PropertyValues,
  type PropertyReader,
  wrongType,
} from './property-values.js';
import { valueAs } from './replies.js';
import type { RemoteObject } from './remote-object.js';
import { memberFilter, memberFilters } from './signals/member-filters.js';
import type { OnceOptions } from './signals/once.js';
import type { Stream } from './signals/stream.js';
import type { StreamOptions, SubscribeOptions } from './signals/subscriptions.js';
import type { Signal } from './signals/signal.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';
import { printAs } from '../support/printing.js';

/** The methods of a description as functions. */
export type ProxyMethods<D extends InterfaceDescription> = {
  readonly [Name in keyof D['methods']]: {
    // As a method, it lets a typed proxy pass for a plain one, whose arguments are `unknown`.
    call(...args: Inputs<InOf<D, Name>>): Promise<Result<OutOf<D, Name>>>;
  }['call'] &
    OverloadsOf<D, Name>;
};

/** The signature of each form of one signal. The tuple keeps this name out of the compiler's errors. */
export type SignalSignature<D extends InterfaceDescription, Name extends SignalName<D>> = [
  ArgsOf<D, Name> | OverloadedArgs<D, Name>,
][0];

/** One of the named signals of a description. Its `member` says which. */
type NamedSignal<D extends InterfaceDescription, Name extends SignalName<D>> = Name extends unknown
  ? Signal<Values<SignalSignature<D, Name>>> & { readonly member: Name }
  : never;

/**
 * One interface of a remote object, from `bus.proxy`. It calls methods, reads and writes
 * properties, and receives signals.
 *
 * Some services wrap a value in one variant too many or too few. A result or property that
 * otherwise has exactly the described type is accepted.
 */
export class InterfaceProxy<D extends InterfaceDescription = InterfaceDescription> {
  /** The description that it was made from. */
  readonly description: D;
  readonly #object: RemoteObject;
  /** False for a discovered interface, since the types in introspection data are often wrong. */
  readonly #isTyped: boolean;
  #methods: ProxyMethods<D> | undefined;

  static {
    printAs(this.prototype, 'InterfaceProxy', (proxy: InterfaceProxy) => ({
      ...proxy.#object.summary,
      interface: proxy.description.name,
    }));
  }

  /** @internal */
  constructor(description: D, object: RemoteObject, isTyped = true) {
    this.#isTyped = isTyped;
    this.description = description;
    this.#object = object;
  }

  /** The bus name that calls go to. Between peers there need not be one. */
  get destination(): string | undefined {
    return this.#object.destination;
  }

  /** The path of the object. */
  get path(): string {
    return this.#object.path;
  }

  /**
   * An async function for each method. It resolves with `undefined`, the one result, or a tuple of
   * several.
   *
   * @example
   * import { Manager, NAME, PATH } from 'libdbus/interfaces/login';
   *
   * const logind = bus.proxy(Manager, NAME, PATH);
   * const answer = await logind.methods.CanSuspend();
   * @throws Each function rejects as `bus.call` does.
   */
  get methods(): ProxyMethods<D> {
    this.#methods ??= bindMethods(this.#object, this.description, this.#isTyped) as ProxyMethods<D>;
    return this.#methods;
  }

  /** A proxy of the same object, with these options over this one's. An `AbortSignal` also ends its listeners. */
  with(options: CallOptions): InterfaceProxy<D> {
    const settings = checkCallOptions(options, this.#object.settings);
    return new InterfaceProxy(this.description, this.#object.with(settings), this.#isTyped);
  }

  /**
   * Reads a property from the service, and resolves with its value.
   *
   * @example
   * import { NAME, PATH, UPower } from 'libdbus/interfaces/upower';
   *
   * const upower = bus.proxy(UPower, NAME, PATH);
   * const onBattery = await upower.get('OnBattery');
   * @throws A `DBusError`: as `bus.call` does, and `InvalidSignature` if the value is not of the
   * described type.
   * @throws A `TypeError` if the description has no such readable property.
   */
  async get<Name extends ReadableName<D> & Briefly<D>>(
    name: Name,
  ): Promise<Value<TypeOf<D, Name>>> {
    const { type } = this.#property(name, 'write');
    const body = [this.description.name, name] as const;
    const variant = await this.#object.callForReply(PROPERTIES_INTERFACE, 'Get', 'ss', body, 'v');
    const value = this.#isTyped ? valueAs(variant, type) : variant.value;
    if (value !== undefined) return value as Value<TypeOf<D, Name>>;
    discard(variant);
    throw wrongType(this.description, name, variant);
  }

  /**
   * Writes a property, and resolves once the service has accepted the value.
   *
   * @example
   * import { PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const player = bus.proxy(Player, 'org.mpris.MediaPlayer2.vlc', PATH);
   * await player.set('Volume', 0.5);
   * @throws A `DBusError` as `bus.call` does, such as `PropertyReadOnly` or `AccessDenied`.
   * @throws A `TypeError` or `RangeError` if the description has no such writable property, or the
   * value does not fit its type.
   */
  async set<Name extends WritableName<D> & Briefly<D>>(
    name: Name,
    value: Input<TypeOf<D, Name>>,
  ): Promise<void> {
    const { type } = closeIfRefused(value, () => this.#property(name, 'read'));
    closeIfRefused(value, () =>
      checkValue(type, value, `${this.description.name}, property ${name}`),
    );
    const set = this.#object.method(PROPERTIES_INTERFACE, 'Set', 'ssv', '');
    await set(this.description.name, name, new TrustedVariant(type, value));
  }

  /** Reads the described properties. One of another type is left out, and is a `handlerError`. */
  async getAll(): Promise<PropertyValues<D>> {
    const { name } = this.description;
    const variants = await this.#object.callForReply(
      PROPERTIES_INTERFACE,
      'GetAll',
      's',
      [name],
      'a{sv}',
    );
    return describedValues(this.#propertyReader(), variants) as PropertyValues<D>;
  }

  /**
   * Calls `listener` with the arguments of each such signal from the destination's owner.
   *
   * @example
   * import { Manager, NAME, PATH } from 'libdbus/interfaces/login';
   *
   * const logind = bus.proxy(Manager, NAME, PATH);
   * const subscription = await logind.on('PrepareForSleep', (start) => console.log(start));
   * subscription.close();
   * @throws A `TypeError` if the description has no such signal, or a `DBusError` as
   * `bus.subscribe` does.
   */
  on<Name extends SignalName<D> & Briefly<D>>(
    name: Name,
    listener: (...args: Values<SignalSignature<D, Name>>) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration>;
  /** Returns a stream of the arguments of each such signal, as a tuple. */
  on<Name extends SignalName<D> & Briefly<D>>(
    name: Name,
    options?: StreamOptions,
  ): Promise<Stream<Values<SignalSignature<D, Name>>>>;
  async on(
    member: string,
    listener?: ((...args: never) => unknown) | StreamOptions,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    const filter = memberFilter(this.description, this.path, member);
    const each =
      typeof listener === 'function'
        ? ({ body }: Signal) => listener(...(body as never))
        : listener;
    return await this.#object.subscribe(filter, each, options);
  }

  /**
   * Waits for one signal, and resolves with its arguments. It subscribes, runs `after`, and keeps
   * the signals that arrive meanwhile. The first that `where` accepts ends the subscription.
   *
   * @example
   * import { NAME, Prompt } from 'libdbus/interfaces/secrets';
   *
   * const prompt = bus.proxy(Prompt, NAME, '/org/freedesktop/secrets/prompt/p1');
   * const [dismissed] = await prompt.once('Completed', { after: () => prompt.methods.Prompt('') });
   * @throws What `after` or `where` throws, or the reason of the `AbortSignal`.
   * @throws A `DBusError`: `NameHasNoOwner` if the destination's owner leaves or is replaced,
   * `Disconnected` if the connection ends, `Timeout` at `timeout`, and `LimitsExceeded` if too many
   * signals arrive during `after`.
   */
  async once<Name extends SignalName<D> & Briefly<D>, Cause = undefined>(
    name: Name,
    options?: OnceOptions<Values<SignalSignature<D, Name>>, Cause>,
  ): Promise<Values<SignalSignature<D, Name>>> {
    const filter = memberFilter(this.description, this.path, name);
    return (await this.#object.once(filter, options as never)) as never;
  }

  /**
   * Yields several kinds of signal through one iterator, in the order sent. Testing `member` narrows
   * the type of `body`.
   *
   * @example
   * import { NAME, Notifications, PATH } from 'libdbus/interfaces/notifications';
   *
   * const desktop = bus.proxy(Notifications, NAME, PATH);
   * const signals = await desktop.signals(['ActionInvoked', 'NotificationClosed']);
   * for await (const { member, body } of signals) {
   *   if (member === 'ActionInvoked') console.log(body[1]);
   * }
   * @throws A `TypeError` if `names` is empty or has a name that is not described. The iterator
   * throws as that of `on` does.
   */
  async signals<Name extends SignalName<D> & Briefly<D>>(
    names: readonly Name[],
    options?: StreamOptions,
  ): Promise<Stream<NamedSignal<D, Name>>> {
    const filters = memberFilters(this.description, this.path, names);
    return (await this.#object.stream(filters, options)) as never;
  }

  /**
   * Loads the properties and keeps them current, across restarts of the service. `listener`
   * receives each later change; a property that is gone is `undefined`.
   *
   * @example
   * import { NAME, PATH, UPower } from 'libdbus/interfaces/upower';
   *
   * const upower = bus.proxy(UPower, NAME, PATH);
   * const live = await upower.watch((changed) => console.log(changed));
   * console.log(live.values.OnBattery);
   * live.close();
   * @throws A `DBusError` if the first load fails.
   */
  async watch(
    listener?: (changed: PropertyValues<D>) => unknown,
    options?: CallOptions,
  ): Promise<LiveProperties<D>> {
    if (listener !== undefined) checkFunction(listener, 'listener');
    const object = this.#object.with(checkCallOptions(options, this.#object.settings));
    const untyped = listener as Parameters<typeof watchProperties>[2];
    return await watchProperties(
      object,
      this.#propertyReader(),
      untyped,
      this.#object.settings.signal,
    );
  }

  /** @internal Like `watch`, and also gives the accepted undescribed properties, as variants. */
  static watchBeyond(
    proxy: InterfaceProxy,
    takesUndescribed: (name: string) => boolean,
    listener: (changed: Record<string, unknown>) => unknown,
  ): Promise<LiveProperties> {
    const reader = { ...proxy.#propertyReader(), takesUndescribed };
    return watchProperties(proxy.#object, reader, listener);
  }

  #propertyReader(): PropertyReader {
    return {
      description: this.description,
      isTyped: this.#isTyped,
      report: (error, source) => this.#object.report(error, source),
    };
  }

  #property(name: string, forbiddenAccess: 'read' | 'write'): PropertyDescription {
    const property = memberOf(this.description, 'properties', name);
    if (property.access !== forbiddenAccess) return property;
    throw typeError(
      'ERR_DBUS_INVALID_ARGUMENT',
      `${this.description.name}.${name} is ${forbiddenAccess}-only`,
    );
  }
}

function bindMethods(
  object: RemoteObject,
  { name, methods }: InterfaceDescription,
  isTyped: boolean,
): object {
  const withoutReply = { ...object.settings, flags: object.settings.flags | Flag.NoReply };
  const bound = Object.entries(methods).map(([member, method]) => [
    member,
    bindOverloads(`${name}.${member}`, method, (form) =>
      object.method(
        name,
        member,
        form.in,
        isTyped ? form.out : undefined,
        form.noReply ? withoutReply : undefined,
        undefined,
        form.inNames,
      ),
    ),
  ]);
  return Object.freeze(Object.setPrototypeOf(Object.fromEntries(bound), null) as object);
}
