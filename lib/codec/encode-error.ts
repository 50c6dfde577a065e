import { describeUnexpected, describeValue } from '../support/describe.js';
import { type MisuseCode, rangeError, typeError } from '../support/misuse.js';

const MAX_STEPS_SHOWN = 16;

/**
 * A value that cannot be sent. It is thrown without a location, and each container that it passes
 * adds a step, so that good values pay nothing for precise errors.
 */
export class EncodeError extends Error {
  /** Indices and keys, innermost first. */
  readonly steps: unknown[] = [];

  constructor(
    reason: string,
    readonly createError: typeof typeError | typeof rangeError = typeError,
    readonly code: MisuseCode = 'ERR_DBUS_INVALID_VALUE',
  ) {
    super(reason);
  }
}

export function wrongType(expected: string, value: unknown, why?: string): EncodeError {
  const got = describeUnexpected(value, expected);
  return new EncodeError(`expected ${expected}, got ${got}${why ? ` (${why})` : ''}`);
}

export function outOfRange(expected: string, value: unknown, why?: string): EncodeError {
  return new EncodeError(wrongType(expected, value, why).message, rangeError);
}

export function tooLarge(what: string, limit: number): EncodeError {
  const reason = `${what} is larger than the limit of ${limit / 2 ** 20} MiB`;
  return new EncodeError(reason, rangeError, 'ERR_DBUS_TOO_LARGE');
}

/** Adds an index or key to an `EncodeError`'s location. Other errors come from a user's getter. */
export function addErrorStep(error: unknown, step: unknown): unknown {
  if (error instanceof EncodeError) error.steps.push(step);
  return error;
}

/**
 * Turns an `EncodeError` into the user's error. `name` is the argument's name in its description.
 */
export function toUserError(error: unknown, label: string, name?: string): unknown {
  if (!(error instanceof EncodeError)) return error;
  const steps = error.steps.map((step) => `[${describeValue(step)}]`).reverse();
  if (steps.length > MAX_STEPS_SHOWN) {
    steps.splice(MAX_STEPS_SHOWN / 2, steps.length - MAX_STEPS_SHOWN, '...');
  }
  const location = steps.length > 0 ? `${label} ${steps.join('')}` : label;
  const text = `${location}: ${error.message}`;
  return error.createError(error.code, name ? `${text}, for ${describeValue(name)}` : text);
}
