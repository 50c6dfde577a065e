import { addon } from '../addon/addon.js';
import { adoptDescriptor, withDescriptors } from '../values/descriptors.js';
import { fromNativeValue } from '../values/errors.js';
import type { Channel } from '../channel/channel.js';
import type { OutgoingHeader } from '../values/header.js';
import { replyHeader } from '../codec/headers.js';
import { Incoming } from '../channel/incoming.js';
import { checkValue, encodeMessage } from '../codec/encode-message.js';
import type { Value } from '../values/types.js';
import type { UnixFd } from '../values/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';

/** A property's value as a client would receive it, with descriptors of its own. */
export interface StoredValue {
  readonly variant: Variant;
  readonly descriptors: readonly UnixFd[];
}

/** A value has to fit the deepest message that it goes out in: GetManagedObjects's reply. */
const DEEPEST = 'a{oa{sa{sv}}}';
/** Makes a bound on bytes bound descriptors too. */
const DESCRIPTOR_WEIGHT = 256 * 1024;
const NO_DESCRIPTORS: readonly UnixFd[] = [];

/** Checks and copies a value, so that nothing that happens to the original can spoil a reply. */
export function storeValue(type: string, value: unknown, label: string): StoredValue {
  checkValue(type, value, label);
  if (typeof value !== 'object' && type !== 'h' && type !== 'v') {
    const exact = type === 'x' || type === 't' ? BigInt(value as number) : value;
    return { variant: new TrustedVariant(type, exact), descriptors: NO_DESCRIPTORS };
  }
  const header = replyHeader({ serial: 1, sender: undefined }, DEEPEST);
  const tree = { '/': { i: { p: new TrustedVariant(type, value) } } };
  const { body, descriptors } = copyBody(header, [tree]);
  return { variant: (body[0] as Value<typeof DEEPEST>)['/']!['i']!['p']!, descriptors };
}

/** Checks and copies the values of a message that is to go out later, on `channel` if one is given. */
export function copyBody(header: OutgoingHeader, values: readonly unknown[], channel?: Channel) {
  const { buffer, length, fds } = encodeMessage(header, values);
  channel?.outbox.check(length, fds.length);
  const descriptors = fds.length === 0 ? NO_DESCRIPTORS : duplicate(fds);
  const body = withDescriptors(descriptors, (next) => new Incoming(buffer, 0).readBody(next));
  return { body, descriptors, size: length + descriptors.length * DESCRIPTOR_WEIGHT };
}

function duplicate(fds: readonly number[]): UnixFd[] {
  try {
    return addon().duplicateDescriptors(fds).map(adoptDescriptor);
  } catch (error) {
    throw fromNativeValue(error);
  }
}
