// Some services wrap a value in one variant too many or too few. Such a value is accepted if its
// type is otherwise the expected one.
import type { Reply } from '../channel/call.js';
import { setEntry } from '../support/dicts.js';
import { discard } from '../values/descriptors/discard.js';
import { type FailedCall, Failure } from '../values/errors.js';
import { parseSignature } from '../values/signature.js';
import { TrustedVariant, type Variant } from '../values/variant.js';

/** Returns the value of `variant` as the type `wanted`, or `undefined` if it has another type. */
export type Conversion = (variant: Variant, wanted: string) => unknown;

/** Unwraps nested variants down to the wanted type, or keeps the variant if `v` is wanted. */
export const valueAs: Conversion = (variant, wanted) => {
  if (variant.signature === wanted) return variant.value;
  if (variant.signature === 'v') return valueAs(variant.value as Variant, wanted);
  return wanted === 'v' ? variant : undefined;
};

const DICT_BY_NAME = /^a\{([so])(.+)\}$/;
const OBJECT_PATH = /^(\/|(\/\w+)+)$/;

/**
 * Like `valueAs`, and also converts the entries of the dicts that GetAll and GetManagedObjects
 * return. It accepts object paths that were sent as strings.
 */
export const dictAs: Conversion = (variant, wanted) => {
  const whole = valueAs(variant, wanted);
  if (whole !== undefined) return whole;
  if (variant.signature === 'v') return dictAs(variant.value as Variant, wanted);
  const [, , gotType] = DICT_BY_NAME.exec(variant.signature) ?? [];
  const [, keyType, wantedType] = DICT_BY_NAME.exec(wanted) ?? [];
  if (!gotType || !wantedType) return undefined;
  const dict = {};
  for (const [key, value] of Object.entries(variant.value as object)) {
    if (keyType === 'o' && !OBJECT_PATH.test(key)) return undefined;
    const entry = dictAs(new TrustedVariant(gotType, value), wantedType);
    if (entry === undefined) return undefined;
    setEntry(dict, key, entry);
  }
  return dict;
};

/**
 * Converts a reply whose signature is not `returns`. Throws InvalidSignature if `convert` cannot.
 */
export function convertReply(
  reply: Reply,
  returns: string,
  convert: Conversion,
  call: FailedCall,
): unknown {
  const { signature, body } = reply;
  const isSingle = body.length === 1 && parseSignature(returns).length === 1;
  const result = isSingle ? convert(new TrustedVariant(signature, body[0]), returns) : undefined;
  if (result !== undefined) return result;
  discard(body);
  const text = `Expected a reply with the signature "${returns}", got "${signature}"`;
  throw Failure.of('InvalidSignature', text).toError(call);
}
