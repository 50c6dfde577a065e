import { types } from 'node:util';

const MAX_SHOWN = 80;

/** Renders any value in a few words for an error message. Never throws. */
export function describeValue(value: unknown): string {
  try {
    return describe(value);
  } catch {
    // A getter threw, or a proxy was revoked.
    return 'an object';
  }
}

/** Like `describeValue`, but avoids messages such as "expected a Variant, got a Variant". */
export function describeUnexpected(value: unknown, expected: string): string {
  const shown = describeValue(value);
  if (typeof value !== 'object') return shown;
  if (shown === 'an object') {
    return expected.includes('plain object') ? 'an object with a prototype of its own' : shown;
  }
  const className = /^an? (\w+)$/.exec(shown)?.[1];
  const words = expected.toLowerCase().split(/\W+/);
  if (!className || !words.includes(className.toLowerCase())) return shown;
  if (types.isBoxedPrimitive(value)) return `an object that wraps ${shown.toLowerCase()}`;
  return `an object of another class named ${className}`;
}

function describe(value: unknown): string {
  switch (typeof value) {
    case 'string':
      return value.length > MAX_SHOWN
        ? `${JSON.stringify(value.slice(0, MAX_SHOWN))}... (${value.length} characters)`
        : JSON.stringify(value);
    case 'number':
      return Object.is(value, -0) ? '-0' : String(value);
    case 'bigint':
      // Printing a bigint of millions of digits takes seconds.
      return BigInt.asIntN(256, value) === value ? `${value}n` : 'a huge bigint';
    case 'symbol':
      return 'a symbol';
    case 'function':
      return 'a function';
    case 'object':
      return value === null ? 'null' : describeObject(value);
    default:
      return String(value);
  }
}

function describeObject(value: object): string {
  if (Array.isArray(value)) {
    const length = Number(value.length);
    if (length === 0) return 'an empty array';
    return `an array of ${length} ${length === 1 ? 'element' : 'elements'}`;
  }
  const name: unknown = (Object.getPrototypeOf(value) as object | null)?.constructor?.name;
  if (typeof name !== 'string' || name === '' || name === 'Object') return 'an object';
  // "a Uint8Array", "a UnixFd", "a URL".
  return `${/^[AEIO]/.test(name) ? 'an' : 'a'} ${name.slice(0, MAX_SHOWN)}`;
}
