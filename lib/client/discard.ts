import { UnixFd } from '../values/unix-fd.js';
import { Variant } from '../values/variant.js';

/** Closes the descriptors in a received value that the program will never see. */
export function discard(value: unknown): void {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return;
  if (value instanceof UnixFd) value.close();
  else if (value instanceof Variant) {
    if (/[hv]/.test(value.signature as string)) discard(value.value);
  } else if (value instanceof Map) {
    for (const entry of value) discard(entry);
  } else {
    for (const each of Object.values(value)) discard(each);
  }
}
