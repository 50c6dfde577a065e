// Services add variants and leave them out. A value is taken where that alone sets it apart.
import type { Reply } from '../channel/call.js';
import { setEntry } from '../support/dicts.js';
import { discard } from '../values/discard.js';
import { type FailedCall, Failure } from '../values/errors.js';
import { parseSignature } from '../values/signature.js';
import { TrustedVariant, type Variant } from '../values/variant.js';

/** Gives the value of `variant` as the type `wanted`, or `undefined` if it is of another. */
export type Fit = (variant: Variant, wanted: string) => unknown;

/** Takes a value out of its variants, or leaves it in one. */
export const valueAs: Fit = (variant, wanted) => {
  if (variant.signature === wanted) return variant.value;
  if (variant.signature === 'v') return valueAs(variant.value as Variant, wanted);
  return wanted === 'v' ? variant : undefined;
};

const DICT_BY_NAME = /^a\{([so])(.+)\}$/;
const OBJECT_PATH = /^(\/|(\/\w+)+)$/;

/** Also looks into the dictionaries of GetAll and GetManagedObjects, whose paths may be strings. */
export const listingAs: Fit = (variant, wanted) => {
  const whole = valueAs(variant, wanted);
  if (whole !== undefined) return whole;
  if (variant.signature === 'v') return listingAs(variant.value as Variant, wanted);
  const [, , gotType] = DICT_BY_NAME.exec(variant.signature) ?? [];
  const [, keyType, wantedType] = DICT_BY_NAME.exec(wanted) ?? [];
  if (!gotType || !wantedType) return undefined;
  const listing = {};
  for (const [key, value] of Object.entries(variant.value as object)) {
    if (keyType === 'o' && !OBJECT_PATH.test(key)) return undefined;
    const entry = listingAs(new TrustedVariant(gotType, value), wantedType);
    if (entry === undefined) return undefined;
    setEntry(listing, key, entry);
  }
  return listing;
};

/** The result of a reply whose signature is not `returns`. Throws unless `fit` can take it. */
export function fitReply(reply: Reply, returns: string, fit: Fit, call: FailedCall): unknown {
  const { signature, body } = reply;
  const isSingle = body.length === 1 && parseSignature(returns).length === 1;
  const result = isSingle ? fit(new TrustedVariant(signature, body[0]), returns) : undefined;
  if (result !== undefined) return result;
  discard(body);
  const text = `Expected a reply with the signature "${returns}", got "${signature}"`;
  throw Failure.of('InvalidSignature', text).toError(call);
}
