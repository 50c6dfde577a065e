import { isMap } from '../../support/dicts.js';
import { UnixFd } from './unix-fd.js';
import { Variant } from '../variant.js';

/** The descriptors in a received value. */
export function descriptorsIn(value: unknown, found: UnixFd[] = []): UnixFd[] {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return found;
  if (value instanceof UnixFd) found.push(value);
  else if (value instanceof Variant) {
    if (/[hv]/.test(value.signature as string)) descriptorsIn(value.value, found);
  } else {
    for (const each of isMap(value) ? value : Object.values(value)) descriptorsIn(each, found);
  }
  return found;
}

/** Closes the descriptors in a received value that the program will never see. */
export function discard(value: unknown): void {
  for (const descriptor of descriptorsIn(value)) descriptor.close();
}
