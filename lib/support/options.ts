import { describeUnexpected, describeValue } from './describe.js';
import { isPlainObject } from './dicts.js';
import { rangeError, typeError } from './misuse.js';

export const DEFAULT_TIMEOUT = 25_000;

/** The deadline and cancellation of something that takes time. */
export interface WaitOptions {
  /** In milliseconds. 25,000 by default; `Infinity` waits for ever. */
  readonly timeout?: number | undefined;
  /** An `AbortSignal`. Aborting it rejects the promise with its `reason`. */
  readonly signal?: AbortSignal | undefined;
}

export const WAIT_OPTIONS = ['timeout', 'signal'] as const;

/** Here and below, `label` names the argument or option, and starts the error's message. */
export function badArgument(label: string, expected: string, value: unknown): TypeError {
  return (typeof value === 'number' && /number|integer/.test(expected) ? rangeError : typeError)(
    'ERR_DBUS_INVALID_ARGUMENT',
    `${label}: expected ${expected}, got ${describeUnexpected(value, expected)}`,
  );
}

export function invalidArgument(label: string, reason: string): TypeError {
  return typeError('ERR_DBUS_INVALID_ARGUMENT', `${label}: ${reason}`);
}

export function invalidState(text: string): TypeError {
  return typeError('ERR_DBUS_INVALID_STATE', text);
}

export function checkObject<T>(value: T, label: string): T & object {
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return value;
  throw badArgument(label, 'an object', value);
}

/** Refuses arrays, maps and class instances, whose content `Object.entries` would miss. */
export function checkPlainObject(value: unknown, label: string): Record<string, unknown> {
  if (isPlainObject(value)) return value;
  throw badArgument(label, 'a plain object', value);
}

/** Refuses a misspelt key, which would otherwise pass for one that was left out. */
export function checkKeys<T>(
  value: T,
  known: readonly (keyof T & string)[],
  label: string,
  quote: (key: string) => string = describeValue,
): T {
  for (const key of Object.keys(checkObject(value, label))) {
    if ((known as readonly string[]).includes(key)) continue;
    throw invalidArgument(label, `unknown key ${quote(key)}; the keys are ${known.join(', ')}`);
  }
  return value;
}

/** Like `checkKeys`, for a value that has to be a plain object. Quotes an unknown key in full. */
export function checkFields<Key extends string>(
  value: unknown,
  known: readonly Key[],
  label: string,
): Partial<Record<Key, unknown>> {
  const fields = checkPlainObject(value, label) as Partial<Record<Key, unknown>>;
  return checkKeys(fields, known, label, JSON.stringify);
}

/** Checks the keys, not the values. Returns a copy, so that each getter runs once. */
export function checkOptions<T extends object>(
  options: T | undefined,
  known: readonly (keyof T & string)[],
  label = 'options',
): Partial<T> {
  if (options === undefined) return {};
  checkKeys(options, known, label);
  const copy: Partial<T> = {};
  for (const key of known) {
    const value = options[key];
    if (value !== undefined) copy[key] = value;
  }
  return copy;
}

export function checkBoolean(value: unknown, label: string): boolean {
  if (typeof value === 'boolean') return value;
  throw badArgument(label, 'true or false', value);
}

export function checkFlag(value: unknown, label: string, fallback = false): boolean {
  return value === undefined ? fallback : checkBoolean(value, label);
}

/** The first choice is the default. */
export function checkChoice<const Choice>(
  value: unknown,
  choices: readonly Choice[],
  label: string,
): Choice {
  if (value === undefined) return choices[0]!;
  if (choices.includes(value as Choice)) return value as Choice;
  throw badArgument(
    label,
    `one of ${choices.map((each) => JSON.stringify(each)).join(', ')}`,
    value,
  );
}

export function checkString(value: unknown, label: string): string {
  if (typeof value === 'string') return value;
  throw badArgument(label, 'a string', value);
}

export function checkFunction<T>(value: T, label: string): T {
  if (typeof value === 'function') return value;
  throw badArgument(label, 'a function', value);
}

export function checkInteger(value: unknown, label: string, least: number, most: number): number {
  if (Number.isInteger(value) && (value as number) >= least && (value as number) <= most) {
    return value as number;
  }
  throw badArgument(label, `an integer from ${least} to ${most}`, value);
}

/** A positive integer, or `Infinity` for no limit. */
export function checkLimit(value: unknown, label: string, fallback: number): number {
  if (value === undefined) return fallback;
  if (value === Infinity || (Number.isInteger(value) && (value as number) > 0)) {
    return value as number;
  }
  throw badArgument(label, 'a positive integer or Infinity', value);
}

export function checkTimeout(
  value: unknown,
  label = 'timeout',
  fallback = DEFAULT_TIMEOUT,
): number {
  if (value === undefined) return fallback;
  if (typeof value === 'number' && value >= 0) return value;
  throw badArgument(label, 'a number of milliseconds or Infinity', value);
}

/** Not `instanceof`: under jsdom, Node's signals and the page's are of two classes. */
function isAbortSignal(value: unknown): value is AbortSignal {
  try {
    const { aborted, [Symbol.toStringTag]: tag } = value as Record<PropertyKey, unknown>;
    return tag === 'AbortSignal' && typeof aborted === 'boolean';
  } catch {
    return false;
  }
}

export function checkSignal(value: unknown): AbortSignal | undefined {
  if (value === undefined || isAbortSignal(value)) return value;
  throw badArgument('signal', 'an AbortSignal', value);
}
