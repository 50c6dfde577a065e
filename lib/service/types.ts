import type { Registration } from '../support/registration.js';
import type { InterfaceDescription } from '../description/description.js';
import type { ArgsOf, Briefly, IfNamed, InOf, OutOf, TypeOf } from '../description/labels.js';
import type {
  PropertyName,
  ReadableName,
  SignalName,
  WritableName,
} from '../description/lookup.js';
import type { RequiredName } from '../description/optional.js';
import type { Input, Inputs, ResultInput, Value, Values } from '../values/types.js';
import type { CallContext } from './call-context.js';
import type { Eventually } from './eventually.js';

/** Makes compiler errors list the members, if the description has no type name to show. */
type Spelt<D extends InterfaceDescription, T> = IfNamed<D, T, { [Key in keyof T]: T[Key] } & {}>;

/** Chooses by whether the description comes from `partial`. */
type IfPartial<D, Then, Else> = D extends { readonly partial: true } ? Then : Else;
type Optional<D, Table> = IfPartial<D, Partial<Table>, Table>;
/** `T`, or `T | undefined` if partial. Unlike a condition, an index stays a `T` in generic code. */
type OrAbsent<D, T> = [T, T | undefined][IfPartial<D, 1, 0>];

/** `Table`, with the entries for a description's optional members made optional. */
type Covering<Members, Table> = Partial<Pick<Table, Exclude<keyof Table, RequiredName<Members>>>> &
  Pick<Table, RequiredName<Members> & keyof Table> &
  AnyKeyOf<Table>;

/** Lets code that is generic in the description index the table. */
type AnyKeyOf<Table> = { readonly [Name in keyof Table]?: unknown };

/** A function for each method. It gets the arguments and then the call, and may be async. */
export type Handlers<D extends InterfaceDescription> = Covering<D['methods'], EveryHandler<D>>;

type EveryHandler<D extends InterfaceDescription> = {
  readonly [Name in keyof D['methods']]: Handler<
    D['methods'][Name],
    [...Values<InOf<D, Name>>, call: CallContext],
    ResultInput<OutOf<D, Name>>
  >;
};

/**
 * Without results, a handler may return anything, as a function may where just `void` is wanted.
 * The first form stays, or linters would refuse an async handler. With `unknown` for both, a program
 * that calls a handler could not take its result for `void`. The index is as in `OrAbsent`.
 */
type Handler<Method, Args extends unknown[], Results> = [
  (...args: Args) => Eventually<Results>,
  ((...args: Args) => Eventually<Results>) | ((...args: Args) => void),
][IfNoResults<Method, 1, 0>];

type IfNoResults<Method, Then, Else> = Method extends { readonly out: '' } ? Then : Else;

type WriteOnlyName<D extends InterfaceDescription> = {
  [Name in PropertyName<D>]: D['properties'][Name]['access'] extends 'write' ? Name : never;
}[PropertyName<D>];

type InitialValues<D extends InterfaceDescription, Names extends PropertyName<D>> = {
  readonly [Name in Names]: Input<TypeOf<D, Name>>;
} & { readonly [Name in PropertyName<D>]?: Input<TypeOf<D, Name>> };

/** The first values that an export needs, when `Computed` names the properties that have getters. */
type FirstValues<D extends InterfaceDescription, Computed> = InitialValues<
  D,
  Exclude<
    PropertyName<D> & RequiredName<D['properties']>,
    Computed | WriteOnlyName<D> | IfPartial<D, string, never>
  >
>;

type MethodsField<D extends InterfaceDescription> =
  Record<never, never> extends Optional<D, Handlers<D>>
    ? { readonly methods?: Spelt<D, Optional<D, Handlers<D>>> }
    : { /** A handler for every method. */ readonly methods: Spelt<D, Handlers<D>> };

type PropertiesField<D extends InterfaceDescription, Computed> =
  Record<never, never> extends FirstValues<D, Computed>
    ? { readonly properties?: Spelt<D, FirstValues<D, Computed>> }
    : {
        /** The first value of every readable property that has no getter. Each is read only once. */
        readonly properties: Spelt<D, FirstValues<D, Computed>>;
      };

/**
 * What `bus.export` serves an interface with. `Computed` names the properties that have getters.
 * `methods`, `getters` and `setters` may be instances of classes.
 */
export type Implementation<
  D extends InterfaceDescription,
  Computed extends PropertyName<D> = never,
> = MethodsField<D> &
  PropertiesField<D, Computed> & {
    /**
     * Compute a property on each read. If a getter fails, `Get` fails and `GetAll` leaves the
     * property out.
     *
     * A getter also runs for `PropertiesChanged` and `InterfacesAdded`, without a `call`. If it fails
     * then, the signal only names the property, and the bus emits `handlerError`. The exception is a
     * getter that declares a `call` parameter and fails after `service.set(name, value)`: the signal
     * carries `value`, and no error is reported. A getter that calls `set` for its own property
     * causes no further signal.
     *
     * After a second without progress, later signals go ahead: a changed property is invalidated and
     * its value follows, and a new object follows whole. After 25 more seconds the bus emits
     * `handlerError`, and `flush` and `close` stop waiting. The signal still follows if the getter
     * returns. A reply waits at most a second behind signals, but a listing waits for every addition
     * and removal.
     *
     * A change runs its getters at the end of its tick. New objects take turns, 64 at a time. So do
     * changes behind 10,000 signals or 8 MiB of values, and these merge while they wait. Past 65 runs
     * at once for one object, only the changes of getters merge. A getter may thus run after its
     * service has closed. Past `maxQueuedBytes` or 1,024 descriptors in waiting signals, `emit` throws
     * `LimitsExceeded`.
     *
     * A reply to `Get`, `GetAll` or `GetManagedObjects` includes the changes that were emitted while
     * it waited. A getter whose property was invalidated meanwhile runs a second time, and the caller
     * receives the invalidation again after the reply.
     */
    readonly getters?: {
      readonly [Name in Computed]: (call?: CallContext) => Eventually<Input<TypeOf<D, Name>>>;
    };
    /**
     * Run when a client writes a property, and refuse by throwing. Afterwards the value is stored,
     * unless the setter has itself called `service.set` for it, and `PropertiesChanged` is emitted
     * for what `Get` returns.
     */
    readonly setters?: {
      readonly [Name in WritableName<D>]?: (
        value: Value<TypeOf<D, Name>>,
        call: CallContext,
      ) => unknown;
    };
    /**
     * Runs before each method, and before each read or write of a property. Only `true` lets it
     * go ahead; otherwise the caller gets `AccessDenied`, or the `DBusError` that it throws.
     *
     * Each sender has at most 8 runs at a time, and its others wait, so one user's password prompts
     * cannot delay another's calls.
     *
     * Each call starts in a copy of the `AsyncLocalStorage` context of the export. A store that
     * `authorize` sets with `enterWith()` before its first `await` is visible to that call's handler
     * only. To pass on a later value, keep it in a `WeakMap` under `call`: the handler receives the
     * same object.
     */
    readonly authorize?: (call: CallContext) => Eventually<boolean>;
  };

type EveryField<D extends InterfaceDescription> = {
  readonly [Name in keyof D['properties']]: D['properties'][Name]['access'] extends 'write'
    ? unknown
    : Eventually<Input<TypeOf<D, Name>>> | IfPartial<D, undefined, never>;
};

/** The methods, fields and accessors that `bus.exportObject` needs of an object. */
export type Members<D extends InterfaceDescription> = Spelt<
  D,
  Optional<D, Handlers<D> & Covering<D['properties'], EveryField<D>>>
>;

/** An exported interface. Closing it takes the interface off the bus. */
export interface Service<
  D extends InterfaceDescription = InterfaceDescription,
> extends Registration {
  /** The path of the object. */
  readonly path: string;
  /**
   * The stored value of a property, or `undefined` if a `partial` interface is without the property.
   * Getters are not asked. Do not change or close it.
   */
  get<Name extends PropertyName<D> & Briefly<D>>(name: Name): OrAbsent<D, Value<TypeOf<D, Name>>>;
  /**
   * Stores a copy of the value, and emits `PropertiesChanged`: one signal for all the changes of a
   * tick. In a `partial` interface, a value makes the property appear, and `undefined` removes it.
   *
   * Setting an equal number, string or boolean emits nothing, unless the property has a getter.
   * A descriptor is stored as a duplicate, which is closed when it is replaced or the service closes.
   *
   * @example
   * import { partial } from 'libdbus';
   * import { PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const service = bus.export(PATH, partial(Player), { properties: { Volume: 1 } });
   * service.set('Volume', 0.5);
   * @throws A `TypeError` or `RangeError` if the description has no such property, or the value
   * does not fit its type.
   */
  set<Name extends PropertyName<D> & Briefly<D>>(
    name: Name,
    value: Input<TypeOf<D, Name>> | IfPartial<D, undefined, never>,
  ): void;
  /**
   * Emits `PropertiesChanged` with what `Get` returns for these properties, or for all. Each follows
   * its `emitsChanged`, and the changes of one tick go out as one signal.
   *
   * @example
   * import { partial } from 'libdbus';
   * import { PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const radio = { Volume: 1 };
   * const service = bus.exportObject(PATH, partial(Player), radio);
   * radio.Volume = 0.8;
   * service.changed('Volume');
   * @throws A `TypeError` if the description has no such property. Nothing is emitted then.
   */
  changed(...names: (keyof D['properties'] & string)[]): void;
  /** Emits the pending `PropertiesChanged` now, so that two states of one tick are both seen. */
  flush(): void;
  /**
   * Emits a signal. Returns `false` when `bus.emitSignal` does.
   *
   * @example
   * import { partial } from 'libdbus';
   * import { PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const service = bus.export(PATH, partial(Player), { properties: { Volume: 1 } });
   * service.emit('Seeked', 30_000_000n);
   * @throws A `TypeError` or `RangeError` if the description has no such signal, or the arguments
   * do not fit its signature.
   */
  emit<Name extends SignalName<D> & Briefly<D>>(
    name: Name,
    ...args: Inputs<ArgsOf<D, Name>>
  ): boolean;
}

type Tuples = readonly [Tuples?, ...Tuples[]] | { readonly [key: string]: Tuples };

/**
 * Adds nothing once `D` is known. While `T` is being inferred, the compiler does not know it, and
 * would take the tuples in a result for arrays.
 */
type TupleHint<D> = [D] extends [never] ? Tuples : never;

// The keys carry the optionality, since a condition around `T` would keep it from being inferred.
type SubtreeHandlers<
  D extends InterfaceDescription,
  T,
  Keys = Optional<D, Covering<D['methods'], D['methods']>>,
> = {
  readonly [Name in keyof Keys]: (
    ...args: [object: T, ...Values<InOf<D, Name & keyof D['methods']>>, call: CallContext]
  ) =>
    | Eventually<ResultInput<OutOf<D, Name & keyof D['methods']>> | TupleHint<D>>
    | IfNoResults<D['methods'][Name & keyof D['methods']], unknown, never>;
};

type SubtreeGetters<
  D extends InterfaceDescription,
  T,
  Keys = Optional<D, Covering<D['properties'], Record<ReadableName<D>, unknown>>>,
> = {
  readonly [Name in keyof Keys]: (
    object: T,
    call?: CallContext,
  ) => Eventually<Input<TypeOf<D, Name & PropertyName<D>>> | TupleHint<D>>;
};

/**
 * Makes `Key` required if there are any `Names`. It is separate from the table's own type, since a
 * condition around `T` would keep `T` from being inferred.
 */
type Needed<Key extends string, Names extends PropertyKey> =
  Record<never, never> extends Record<Names, unknown> ? unknown : Readonly<Record<Key, unknown>>;

/** What `bus.exportSubtree` serves an interface with. `T` is what the program has for an object. */
export type SubtreeImplementation<D extends InterfaceDescription, T> = {
  /**
   * Returns your object for a full path, or `undefined` or `null` if there is none.
   *
   * If it throws, the call fails as if its handler had, and `GetManagedObjects` leaves the object
   * out. A manager or another interface at that path stays visible.
   */
  readonly find: (path: string) => Eventually<T | undefined | null>;
  /**
   * Returns the full paths of all the objects, for introspection and an ObjectManager. A path outside
   * the prefix is left out, and the bus emits `handlerError`.
   *
   * Introspection at or below the prefix iterates over the whole list, pausing for other calls. If
   * the result does not fit in one message, or in a quarter of the heap, the caller receives
   * `LimitsExceeded`. Once a client has called `GetManagedObjects`, exporting a subtree or a manager
   * runs `list` and emits `InterfacesAdded` for each object. More than a million is a `handlerError`.
   */
  readonly list?: () => Eventually<Iterable<string>> | AsyncIterable<string>;
  /** A handler for every method. It receives what `find` returned, the arguments and the call. */
  readonly methods?: SubtreeHandlers<D, T>;
  /** A getter for every readable property. It has no `call` when it runs for a signal. */
  readonly getters?: SubtreeGetters<D, T>;
  /** Run when a client writes a property, which then emits `PropertiesChanged`. Without one it is read-only. */
  readonly setters?: {
    readonly [Name in WritableName<D>]?: (
      object: T,
      value: Value<TypeOf<D, Name>>,
      call: CallContext,
    ) => unknown;
  };
  /** As for `bus.export`. It runs after `find`. */
  readonly authorize?: (call: CallContext) => Eventually<boolean>;
} & IfPartial<
  D,
  unknown,
  Needed<'methods', RequiredName<D['methods']>> &
    Needed<'getters', ReadableName<D> & RequiredName<D['properties']>>
>;

/** An interface that is exported for a whole subtree. Closing it takes the interface off the bus. */
export interface SubtreeService<
  D extends InterfaceDescription = InterfaceDescription,
> extends Registration {
  /** The path that the objects are at or below. */
  readonly prefix: string;
  /** Sends a signal from an object. The result is that of `bus.emitSignal`. */
  emit<Name extends SignalName<D>>(
    path: string,
    name: Name,
    ...args: Inputs<ArgsOf<D, Name>>
  ): boolean;
  /** Reads the getters of these properties, or of all, and emits `PropertiesChanged`. */
  changed(path: string, ...names: PropertyName<D>[]): void;
  /** Has the ObjectManagers above emit `InterfacesAdded`. Call it once `find` returns the object. */
  added(path: string): void;
  /**
   * Has the ObjectManagers above emit `InterfacesRemoved`. Call it for every object that goes: a
   * manager keeps the path of each object that clients know in memory until then.
   */
  removed(path: string): void;
  /** Emits the pending `PropertiesChanged` now, so that two states of one tick are both seen. */
  flush(): void;
}
