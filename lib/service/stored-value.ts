import { addon } from '../addon/addon.js';
import { adoptDescriptor, withDescriptors } from '../values/descriptors/received.js';
import { fromNativeValue } from '../values/errors.js';
import { replyHeader } from '../codec/headers.js';
import { Incoming } from '../channel/incoming.js';
import { checkValue, encodeMessage } from '../codec/encode-message.js';
import type { Value } from '../values/types.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

/** Property values by name. */
export type VariantMap = Map<string, Variant>;

/** A property's value as a client would receive it, with descriptors of its own. */
export interface StoredValue {
  readonly variant: Variant;
  readonly descriptors: readonly UnixFd[];
  /** About how many bytes it has on the wire. */
  readonly size: number;
}

/** A value has to fit the deepest message that it goes out in: GetManagedObjects's reply. */
const DEEPEST = 'a{oa{sa{sv}}}';
const NO_DESCRIPTORS: readonly UnixFd[] = [];

/** Checks and copies a value, so that nothing that happens to the original can spoil a reply. */
export function storeValue(type: string, value: unknown, label: string): StoredValue {
  checkValue(type, value, label);
  if (typeof value !== 'object' && type !== 'h' && type !== 'v') {
    const exact = type === 'x' || type === 't' ? BigInt(value as number) : value;
    const size = typeof value === 'string' ? value.length : 0;
    return { variant: new TrustedVariant(type, exact), descriptors: NO_DESCRIPTORS, size };
  }
  const header = replyHeader({ serial: 1, sender: undefined }, DEEPEST);
  const tree = { '/': { i: { p: new TrustedVariant(type, value) } } };
  const { buffer, length, fds, sources } = encodeMessage(header, [tree]);
  const descriptors = duplicateDescriptors(fds);
  closeHandedOver(sources);
  const body = withDescriptors(descriptors, (next) => new Incoming(buffer, 0).readBody(next));
  const variant = (body[0] as Value<typeof DEEPEST>)['/']!['i']!['p']!;
  return { variant, descriptors, size: length };
}

export function duplicateDescriptors(fds: readonly number[]): readonly UnixFd[] {
  if (fds.length === 0) return NO_DESCRIPTORS;
  try {
    return addon().duplicateDescriptors(fds).map(adoptDescriptor);
  } catch (error) {
    throw fromNativeValue(error);
  }
}
