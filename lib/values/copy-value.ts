import { types } from 'node:util';
import { isPlainObject } from '../support/dicts.js';
import { Variant } from './variant.js';

/** Deep-copies a checked value, so that later changes do not affect it. Descriptors are shared. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copyValue);
  // A Buffer's own `slice` shares memory.
  if (types.isTypedArray(value)) return Uint8Array.prototype.slice.call(value);
  if (value instanceof Variant) {
    return new Variant(value.signature as string, copyValue(value.value));
  }
  if (types.isMap(value)) return new Map(Array.from(value, copyEntry));
  return isPlainObject(value) ? Object.fromEntries(Object.entries(value).map(copyEntry)) : value;
}

function copyEntry<Key>([key, value]: [Key, unknown]): [Key, unknown] {
  return [key, copyValue(value)];
}
