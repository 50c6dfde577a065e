// The types of a dictionary with known keys. As in type-parser.ts, nothing tests for `undefined`.
import type { Input, SingleSignature, Value } from '../values/types.js';
import type { Variant } from '../values/variant.js';

/** An `a{sv}` whose keys have known types, from `defineDict`. */
export interface Dict<Keys = unknown> {
  /** The type of each listed key, as it was given to `defineDict`. */
  readonly keys: Keys;

  /**
   * Turns plain values into an `a{sv}`, and leaves out those that are `undefined`. A key that is not
   * listed needs a `Variant`. A listed key may have one too, of the listed type. Descriptors stay
   * yours, but a refusal closes those on which you have called `closeAfterSend`.
   *
   * @example
   * import { DiscoveryFilter } from 'libdbus/interfaces/bluez';
   *
   * const filter = DiscoveryFilter.pack({ Transport: 'le', RSSI: -70 });
   * @throws A `TypeError` or `RangeError` that names the key, if a value does not fit its type or an
   * unlisted key has no `Variant` (`ERR_DBUS_INVALID_VALUE`), or a listed key has a `Variant` of another
   * type (`ERR_DBUS_SIGNATURE_MISMATCH`).
   */
  pack<const T extends Packable<Keys, T>>(this: void, values: T): Record<string, Variant>;

  /**
   * Turns a received `a{sv}` into plain values, each of which may be missing. A key that is not
   * listed keeps its `Variant`, so `pack` returns the same dictionary again. Like `Variant.read`,
   * it converts nothing: a value that was never sent stays as you passed it, such as a `number` for
   * a `t`.
   *
   * @example
   * import { Metadata, PATH, Player } from 'libdbus/interfaces/mpris';
   *
   * const player = bus.proxy(Player, 'org.mpris.MediaPlayer2.vlc', PATH);
   * const { 'xesam:title': title } = Metadata.unpack(await player.get('Metadata'));
   * @throws A `TypeError` that names the key, if a listed key has another type
   * (`ERR_DBUS_SIGNATURE_MISMATCH`) or a value is no `Variant` (`ERR_DBUS_INVALID_VALUE`).
   */
  unpack(
    this: void,
    dict: Readonly<Record<string, Variant | undefined>> | ReadonlyMap<string, Variant>,
  ): DictValue<this>;
}

interface AnyDict {
  readonly keys: unknown;
  readonly pack: unknown;
}

/** What the argument of `defineDict` has to be. An invalid signature becomes the text of an error. */
export type CheckedKeys<Keys> = {
  [Key in keyof Keys]: Keys[Key] extends string
    ? SingleSignature<Keys[Key]>
    : AnyDict | readonly [AnyDict];
};

/** What `unpack` returns, such as `DictValue<typeof Hints>`: the listed keys, each optional. */
export type DictValue<D extends AnyDict> = {
  -readonly [Key in keyof D['keys']]?: ValueOfKey<D['keys'][Key]>;
};

type ValueOfKey<Type> = Type extends string
  ? Value<Type>
  : Type extends readonly [infer D extends AnyDict]
    ? DictValue<D>[]
    : DictValue<Type & AnyDict>;

/** The listed keys as `pack` takes them, such as `DictInput<typeof Hints>`, each optional. */
export type DictInput<D extends AnyDict> = {
  -readonly [Key in keyof D['keys']]?: InputOfKey<D['keys'][Key]> | undefined;
};

type InputOfKey<Type> = Type extends string
  ? Input<Type>
  : Type extends readonly [infer D extends AnyDict]
    ? readonly DictInput<D>[]
    : DictInput<Type & AnyDict>;

/**
 * What the argument `T` of `pack` has to be. It depends on `T`, since no plain type can say "every
 * other key is a Variant".
 */
type Packable<Keys, T> =
  | {
      readonly [Key in keyof Keys | KeysOf<T>]?:
        (Key extends keyof Keys ? PackableAs<Keys[Key], At<T, Key>> : Variant) | undefined;
    }
  | MapIfOne<T>;

// Offering a Map always would put its methods among the keys that an editor suggests.
type MapIfOne<T> = typeof Symbol.iterator extends KeysOf<T> ? ReadonlyMap<string, unknown> : never;

type PackableAs<Type, T> = Type extends string
  ? Input<Type> | Variant<Type>
  : Type extends readonly [infer D extends AnyDict]
    ? readonly Packable<D['keys'], ElementOf<T>>[] | Variant<'aa{sv}'>
    : Packable<(Type & AnyDict)['keys'], T> | Variant<'a{sv}'>;

// These three look at each member of a union.
type KeysOf<T> = T extends Variant ? never : keyof T;
type At<T, Key> = T extends unknown ? T[Key & keyof T] : never;
type ElementOf<T> = T extends readonly (infer Element)[] ? Element : never;
