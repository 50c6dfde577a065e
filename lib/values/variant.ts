import { isMap, isPlainObject, setEntry } from '../support/dicts.js';
import { typeError } from '../support/misuse.js';
import { parseSingleType } from './signature.js';
import type { Input, SingleSignature, Value } from './types.js';
import { shareWithCopies } from './brand.js';

/**
 * A value together with its D-Bus type: what a `v` holds.
 *
 * @example
 * import { Variant } from 'libdbus';
 *
 * const urgency = new Variant('y', 2);
 * console.log(urgency.signature, urgency.read('y')); // y 2
 */
export class Variant<S extends string = string> {
  // Keeps `{ signature, value }` from passing for a Variant.
  declare private readonly nominal: never;

  /** The type of the value: one complete type. */
  declare readonly signature: S;
  // Without the template, the compiler does not take a Variant<'u'> for a Variant<string>.
  /** The value, as it was given or received. */
  declare readonly value: Input<`${S}`>;

  /**
   * Checks the signature now. The value is checked when it is sent.
   *
   * @throws A `TypeError` if `signature` is not one complete type.
   */
  constructor(signature: SingleSignature<S>, value: Input<S>) {
    parseSingleType(signature);
    this.signature = signature as S;
    this.value = value as Input<`${S}`>;
  }

  /**
   * Returns the value of a received variant, typed.
   *
   * It converts nothing: a variant that you made returns its value as you passed it, such as a
   * `number` for a `t`.
   *
   * @throws A `TypeError` with the code `ERR_DBUS_SIGNATURE_MISMATCH` if the variant has another
   * signature.
   */
  read<T extends string>(signature: SingleSignature<T>): Value<T> {
    if ((signature as string) === this.signature) return this.value as Value<T>;
    parseSingleType(signature);
    throw typeError(
      'ERR_DBUS_SIGNATURE_MISMATCH',
      `expected the signature "${signature}", and the variant has "${this.signature}"`,
    );
  }
}

/** @internal A received `a{sv}`, such as the properties of one interface by name. */
export type Variants = Record<string, Variant>;

shareWithCopies(Variant, 'Variant', ({ signature }) => typeof signature === 'string');

function CheckedVariant(this: Record<string, unknown>, signature: string, value: unknown): void {
  this.signature = signature;
  this.value = value;
}
CheckedVariant.prototype = Variant.prototype;

/** Constructs a `Variant` from a signature that is known to be valid, without checking it again. */
export const TrustedVariant = CheckedVariant as unknown as new (
  signature: string,
  value: unknown,
) => Variant;

/** @internal `instanceof Variant` for hot paths. `TrustedVariant` has the engine's own, faster one. */
export function isVariant(value: unknown): value is Variant {
  return value instanceof TrustedVariant || (typeof value === 'object' && value instanceof Variant);
}

/** The type of `unwrap(value)`. */
export type Unwrapped<T> = T extends Variant
  ? string extends T['signature']
    ? unknown
    : Unwrapped<T['value']>
  : T extends ArrayBufferView | { readonly fd: number; close(): unknown }
    ? T
    : T extends ReadonlyMap<infer K, infer V>
      ? Map<K, Unwrapped<V>>
      : T extends object
        ? { -readonly [K in keyof T]: Unwrapped<T[K]> }
        : T;

/**
 * Replaces every `Variant` with its value, at any depth. Arrays, plain objects and maps are copied;
 * buffers and descriptors are shared with the original.
 */
export function unwrap<T>(value: T): Unwrapped<T> {
  return strip(value, new Map()) as Unwrapped<T>;
}

/** `copies` maps each container to its copy, so that cycles end and shared parts are done once. */
function strip(value: unknown, copies: Map<object, unknown>): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isVariant(value)) return strip(value.value, copies);
  const known = copies.get(value);
  if (known) return known;

  if (Array.isArray(value)) {
    const copy: unknown[] = [];
    copies.set(value, copy);
    value.forEach((element, index) => {
      copy[index] = strip(element, copies);
    });
    return copy;
  }
  if (isPlainObject(value)) {
    const copy: Record<string, unknown> = {};
    copies.set(value, copy);
    for (const key of Object.keys(value)) {
      setEntry(copy, key, strip(value[key], copies));
    }
    return copy;
  }
  if (isMap(value)) {
    const copy = new Map();
    copies.set(value, copy);
    for (const [key, entry] of value) copy.set(key, strip(entry, copies));
    return copy;
  }
  return value;
}
