import { UnixFd } from './unix-fd.js';
import type { NativeMessage } from '../addon/addon.js';
import { fromNative, standardError } from './errors.js';
import { watchForForgotten } from './forgotten-descriptors.js';

/** Stands in for `nextFd` where descriptors are not wanted. */
export const noDescriptor = (): UnixFd => null as never;

export function missingDescriptor(): never {
  throw standardError(
    'InconsistentMessage',
    'The message names a descriptor that it does not carry, or the process has too many open',
  );
}

export function closeAll(descriptors: readonly UnixFd[]): void {
  for (const descriptor of descriptors) descriptor.close();
}

/** One new descriptor for each `h` value of the message, in order. */
export function duplicateDescriptors(message: NativeMessage): UnixFd[] {
  try {
    const descriptors = message.duplicateDescriptors().map((fd) => new UnixFd(fd));
    watchForForgotten(descriptors);
    return descriptors;
  } catch (error) {
    throw fromNative(error);
  }
}

/** Runs `read` with a `nextFd` that hands out `descriptors`, and closes the rest. */
export function withDescriptors<T>(
  descriptors: readonly UnixFd[],
  read: (nextFd: () => UnixFd) => T,
  first = 0,
): T {
  let next = first;
  let kept = first;
  try {
    const value = read(() => descriptors[next++] ?? missingDescriptor());
    kept = next;
    return value;
  } finally {
    closeAll(descriptors.slice(0, first));
    closeAll(descriptors.slice(kept));
  }
}
