// What an error says about the object that a view asked for.
import { isStandardError, type StandardError } from '../../values/errors.js';

export const isAnyOf = (error: unknown, ...kinds: StandardError[]): boolean =>
  kinds.some((kind) => isStandardError(error, kind));

/** Whether `StartServiceByName` failed because nothing provides the name, or the bus starts nothing. */
export function isNotActivatable(error: unknown, name: string | undefined): boolean {
  if (isAnyOf(error, 'ServiceUnknown', 'UnknownMethod', 'NotSupported')) return true;
  // ibus-daemon answers this for a name that nothing provides.
  return isAnyOf(error, 'Failed') && (error as Error).message === `Failed to start ${name}`;
}

/** Whether a retry may succeed. Such an error says nothing about the service's objects. */
export const isTransient = (error: unknown): boolean => isAnyOf(error, 'NoReply', 'LimitsExceeded');

/**
 * Whether this is one of the errors that D-Bus libraries send for a missing object or interface.
 */
export const isMissingObject = (error: unknown): boolean =>
  isAnyOf(error, 'UnknownObject', 'UnknownInterface', 'UnknownMethod', 'InvalidArgs');
