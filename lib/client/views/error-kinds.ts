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

/** Whether Get failed because the service does not implement it. */
export const isUnimplemented = (error: unknown): boolean =>
  isAnyOf(error, 'UnknownMethod', 'NotSupported', 'InvalidSignature');

/** Whether the service says that it has no such property. */
export const isMissingProperty = (error: unknown): boolean =>
  isMissingObject(error) || isAnyOf(error, 'UnknownProperty');

const isPrivate = (error: unknown): boolean =>
  isAnyOf(error, 'AccessDenied', 'AuthFailed', 'InteractiveAuthorizationRequired');

/** Whether a read failed for none of the known reasons, as when a getter throws. */
export const isUnexplained = (error: unknown): boolean =>
  error !== undefined &&
  ![isTransient, isUnimplemented, isMissingProperty, isPrivate].some((isKind) => isKind(error));
