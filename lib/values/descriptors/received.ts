import { closeSync, openSync } from 'node:fs';
import { UnixFd } from './unix-fd.js';
import { addon, type NativeMessage } from '../../addon/addon.js';
import { callNative, standardError } from '../errors.js';
import { watchForForgotten } from './forgotten.js';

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

/** Takes over a descriptor that the addon has opened. */
export function adoptDescriptor(fd: number): UnixFd {
  return new UnixFd(process.versions['deno'] && !addon().isSocket(fd) ? moveToFsNumber(fd) : fd);
}

/**
 * Deno's `fs` accepts only descriptor numbers that it opened itself, and its `net` only others. So
 * a descriptor that is not a socket is moved onto a number that `fs` has opened.
 */
function moveToFsNumber(fd: number): number {
  let placeholder;
  try {
    placeholder = openSync('/dev/null', 'r');
  } catch {
    // Without the permission to read, the descriptor can still be passed on and closed.
    return fd;
  }
  if (addon().moveDescriptor(fd, placeholder)) return placeholder;
  closeSync(placeholder);
  return fd;
}

/** One new descriptor for each `h` value of the message, in order. */
export function duplicateDescriptors(message: NativeMessage): UnixFd[] {
  const descriptors = callNative(() => message.duplicateDescriptors()).map(adoptDescriptor);
  watchForForgotten(descriptors);
  return descriptors;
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
    const value = read(() => {
      const descriptor = descriptors[next];
      next++;
      return descriptor ?? missingDescriptor();
    });
    kept = next;
    return value;
  } finally {
    closeAll(descriptors.slice(0, first));
    closeAll(descriptors.slice(kept));
  }
}
