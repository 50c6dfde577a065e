import { types } from 'node:util';
import { isPlainObject } from '../../support/dicts.js';
import { CLOSES_AFTER_SEND, UnixFd } from './unix-fd.js';
import { Variant } from '../variant.js';

/**
 * Closes each descriptor in `value` on which the program has called `closeAfterSend`.
 *
 * Whatever keeps a message has duplicates, so this runs as soon as the message has been encoded and
 * passed on, with the encoder's list of descriptors, which most lack. Only values that are
 * refused or dropped are searched. Those may be anything, so it runs no getter and never throws.
 */
export function closeHandedOver(value: unknown): void {
  if (!isObject(value)) return;
  // Iterating a Set also visits the entries added meanwhile, each once, so cycles end.
  const found = new Set([value]);
  for (const each of found) {
    try {
      if (each instanceof UnixFd && each[CLOSES_AFTER_SEND]) each.close();
      for (const part of partsOf(each)) {
        if (isObject(part)) found.add(part);
      }
    } catch {
      // Ignored, so that it does not hide the outcome of the send from the caller.
    }
  }
}

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/**
 * The contents of a container that can be sent. Other objects may refer to the whole program's
 * state.
 */
function partsOf(value: object): Iterable<unknown> {
  if (types.isProxy(value)) return [];
  if (types.isMap(value)) return Map.prototype.values.call(value);
  if (!Array.isArray(value) && !isPlainObject(value) && !(value instanceof Variant)) return [];
  return Object.keys(value).map(
    (key): unknown => Object.getOwnPropertyDescriptor(value, key)!.value,
  );
}

/** Runs `work`. If it throws, closes the `closeAfterSend` descriptors in `value`, and rethrows. */
export function closeIfRefused<T>(value: unknown, work: () => T): T {
  try {
    return work();
  } catch (error) {
    closeHandedOver(value);
    throw error;
  }
}
