import { ignore } from '../support/callbacks.js';
import { describeValue } from '../support/describe.js';
import { isMap, isPlainObject, setEntry } from '../support/dicts.js';
import { isMisuse, typeError } from '../support/misuse.js';
import { invalidArgument } from '../support/options.js';
import { shareWithCopies } from '../values/brand.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';
import { parseSingleType } from '../values/signature.js';
import { isVariant, TrustedVariant, type Variant } from '../values/variant.js';
import type { CheckedKeys, Dict as TypedDict } from './dict-types.js';
import { toUserError, EncodeError, addErrorStep, wrongType } from './encode-error.js';
import { encodeValue } from './encode-value.js';

type Type = string | Dict | readonly [Dict];
type Keys = Readonly<Record<string, Type>>;
type Convert = (keys: Keys, dict: unknown) => Record<string, unknown>;

const LABEL = 'dictionary';

/** Its functions need no `this`, so that `list.map(Address.unpack)` works. */
class Dict {
  constructor(readonly keys: Keys) {}

  readonly pack = (values: unknown): unknown => {
    try {
      return packDict(this.keys, values);
    } catch (error) {
      // The message will never be sent, so close the descriptors marked with `closeAfterSend`.
      closeHandedOver(values);
      throw toUserError(error, LABEL);
    }
  };

  readonly unpack = (dict: unknown): unknown => {
    try {
      return unpackDict(this.keys, dict);
    } catch (error) {
      throw toUserError(error, LABEL);
    }
  };
}

shareWithCopies(Dict, 'Dict', ({ keys }) => isPlainObject(keys));

/**
 * Describes an `a{sv}` whose keys have known types, so that it can be filled and read as plain
 * values. A key's type is a signature, another dictionary (an `a{sv}`), or one in brackets (a list of
 * them, an `aa{sv}`).
 *
 * @example
 * import { defineDict } from 'libdbus';
 *
 * const Address = defineDict({ address: 's', prefix: 'u' });
 * const Ipv4 = defineDict({ method: 's', 'address-data': [Address] });
 * const packed = Ipv4.pack({ 'address-data': [{ address: '192.0.2.7', prefix: 24 }] });
 * const { method } = Ipv4.unpack(packed); // string | undefined
 * @throws A `TypeError` that names the key, if its type is not one complete type
 * (`ERR_DBUS_INVALID_SIGNATURE`) or none of the three (`ERR_DBUS_INVALID_ARGUMENT`).
 */
export function defineDict<const Keys extends object & CheckedKeys<Keys>>(
  keys: Keys,
): TypedDict<Keys> {
  if (!isPlainObject(keys)) {
    const reason = wrongType('a plain object with the type of each key', keys).message;
    throw invalidArgument('defineDict', reason);
  }
  const types = Object.entries(keys).map(([key, type]) => [key, checkedType(key, type)] as const);
  const dict = new Dict(Object.freeze(Object.fromEntries(types)));
  return Object.freeze(dict) as unknown as TypedDict<Keys>;
}

function checkedType(key: string, type: unknown): Type {
  const label = `defineDict [${describeValue(key)}]`;
  if (type instanceof Dict) return type;
  if (Array.isArray(type) && type.length === 1) {
    const element: unknown = type[0];
    if (element instanceof Dict) return Object.freeze([element] as const);
  }
  if (typeof type !== 'string') {
    const reason = wrongType('a signature, a dictionary or [dictionary]', type).message;
    throw invalidArgument(label, reason);
  }
  try {
    return parseSingleType(type).signature;
  } catch (error) {
    throw isMisuse(error) ? typeError(error.code, `${label}: ${error.message}`) : error;
  }
}

function packDict(keys: Keys, values: unknown): Record<string, unknown> {
  return mapEntries(keys, values, (value, type) => {
    if (type === undefined) return checkedUnlisted(value);
    const signature = signatureOf(type);
    // What a `v` holds is itself a Variant.
    const plain = isVariant(value) && type !== 'v' ? contentOf(value, signature) : value;
    if (typeof type !== 'string') {
      return new TrustedVariant(signature, convertNested(type, plain, packDict));
    }
    checkFits(signature, plain);
    return new TrustedVariant(signature, plain);
  });
}

function unpackDict(keys: Keys, dict: unknown): Record<string, unknown> {
  return mapEntries(keys, dict, (value, type) => {
    if (!isVariant(value)) throw wrongType('a Variant', value);
    if (type === undefined) return value;
    const content = contentOf(value, signatureOf(type));
    return typeof type === 'string' ? content : convertNested(type, content, unpackDict);
  });
}

function signatureOf(type: Type): string {
  if (typeof type === 'string') return type;
  return type instanceof Dict ? 'a{sv}' : 'aa{sv}';
}

function contentOf(variant: Variant, signature: string): unknown {
  if (variant.signature === signature) return variant.value;
  const actual = describeValue(variant.signature);
  const reason = `expected the signature "${signature}", and the variant has ${actual}`;
  throw new EncodeError(reason, typeError, 'ERR_DBUS_SIGNATURE_MISMATCH');
}

function checkedUnlisted(value: unknown): Variant {
  if (!isVariant(value)) throw wrongType('a Variant', value, 'the key is not a listed one');
  checkFits('v', value);
  return value;
}

/** Encodes the value and drops the bytes, so that `pack` refuses exactly what sending would. */
function checkFits(signature: string, value: unknown): void {
  encodeValue(signature, value, ignore);
}

function convertNested(type: Exclude<Type, string>, value: unknown, convert: Convert): unknown {
  if (type instanceof Dict) return convert(type.keys, value);
  if (!Array.isArray(value)) throw wrongType('array aa{sv}', value);
  return Array.from(value, (element, index) => {
    try {
      return convert(type[0].keys, element);
    } catch (error) {
      throw addErrorStep(error, index);
    }
  });
}

/** A plain object with what `convert` makes of each value that is not `undefined`. */
function mapEntries(
  keys: Keys,
  dict: unknown,
  convert: (value: unknown, type: Type | undefined) => unknown,
): Record<string, unknown> {
  const converted: Record<string, unknown> = {};
  for (const [key, value] of entriesOf(dict)) {
    if (value === undefined) continue;
    try {
      if (typeof key !== 'string') throw wrongType('a string as the key', key);
      const type = Object.hasOwn(keys, key) ? keys[key] : undefined;
      setEntry(converted, key, convert(value, type));
    } catch (error) {
      throw addErrorStep(error, key);
    }
  }
  return converted;
}

function entriesOf(dict: unknown): Iterable<[unknown, unknown]> {
  if (isPlainObject(dict)) return Object.entries(dict);
  if (isMap(dict)) return dict;
  throw wrongType('dict a{sv} as a plain object or a Map', dict);
}
