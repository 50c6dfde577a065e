import { isMap } from '../support/dicts.js';
import { Variant } from '../values/variant.js';

// Rough bytes of memory. The size on the wire says little: decoded, a body can be 200 times that.

/** A call, or one property read of a call, that waits: its context and its promises. */
export const WAITING_WEIGHT = 2048;
const LEAF = 16;
const VARIANT = 48;
const ENTRY = 96;
const CONTAINER = 192;

/** What a freshly decoded value takes beyond its text and bytes. */
export function weightOf(value: unknown): number {
  if (typeof value !== 'object' || value === null) return LEAF;
  if (value instanceof Variant) return VARIANT + weightOf(value.value);
  let weight = CONTAINER;
  if (Array.isArray(value)) {
    for (const element of value) weight += weightOf(element);
  } else if (!ArrayBuffer.isView(value)) {
    const entries = isMap(value) ? value.values() : Object.values(value);
    for (const entry of entries) weight += ENTRY + weightOf(entry);
  }
  return weight;
}
