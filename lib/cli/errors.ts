import { DBusError } from '../index.js';
import { isStandardError } from '../values/errors.js';

/** A mistake on the command line, which ends with exit code 2. */
export class UsageError extends Error {}

/** Runs a check of something that the user typed. */
export function asUsage<Result>(check: () => Result, prefix = ''): Result {
  try {
    return check();
  } catch (error) {
    throw new UsageError(prefix + explain(error));
  }
}

/** An error in words, without a stack. */
export function explain(error: unknown): string {
  const message = (error instanceof Error ? error.message : String(error)).trimEnd();
  const name = error instanceof DBusError ? error.errorName : undefined;
  if (name === undefined || message.startsWith(name)) return message;
  return message === '' ? name : `${name}: ${message}`;
}

/** Whether the other side answered with an error, as opposed to not answering. */
export function isErrorReply(error: unknown): error is DBusError {
  const withoutReply = ['NoReply', 'Timeout', 'Disconnected'] as const;
  return error instanceof DBusError && !withoutReply.some((kind) => isStandardError(error, kind));
}

/** Whether the name that was called has no owner. */
export function isNameWithoutOwner(error: unknown): boolean {
  return isStandardError(error, 'ServiceUnknown') || isStandardError(error, 'NameHasNoOwner');
}

/** Rethrows an error of the library, as a `UsageError` if it refused what the user typed. */
export function rethrowArgumentError(error: unknown): never {
  const isMisuse = error instanceof TypeError || error instanceof RangeError;
  const isBadInput =
    isMisuse && 'code' in error && String(error.code).startsWith('ERR_DBUS_INVALID');
  if (isBadInput) throw new UsageError(error.message);
  throw error;
}
