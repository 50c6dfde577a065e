import { DBusError } from '../index.js';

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

/** Rethrows an error of the library, as a `UsageError` if it refused what the user typed. */
export function blameArguments(error: unknown): never {
  const isMisuse = error instanceof TypeError || error instanceof RangeError;
  const isRefusal =
    isMisuse && 'code' in error && String(error.code).startsWith('ERR_DBUS_INVALID');
  if (isRefusal) throw new UsageError(error.message);
  throw error;
}
