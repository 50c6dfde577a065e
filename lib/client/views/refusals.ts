// What an error says about the object that a view asked for.
import { isStandardError, type StandardError } from '../../values/errors.js';

export const isAnyOf = (error: unknown, ...kinds: StandardError[]): boolean =>
  kinds.some((kind) => isStandardError(error, kind));

/** Such a failure says nothing about what the service has. */
export const mayPass = (error: unknown): boolean => isAnyOf(error, 'NoReply', 'LimitsExceeded');

/** What the various libraries answer for an object or an interface that is not there. */
export const isAbsent = (error: unknown): boolean =>
  isAnyOf(error, 'UnknownObject', 'UnknownInterface', 'UnknownMethod', 'InvalidArgs');
