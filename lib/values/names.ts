import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import { LOCAL_INTERFACE, LOCAL_PATH } from './standard-names.js';

const MAX_NAME_LENGTH = 255;

const MEMBER = /^[A-Za-z_]\w*$/;
const INTERFACE = /^[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)+$/;
const WELL_KNOWN_NAME = /^[A-Za-z_-][\w-]*(?:\.[A-Za-z_-][\w-]*)+$/;
// libdbus is laxer here than the specification: it takes ":", ":1" and ":.1".
const UNIQUE_NAME = /^:[\w-]*(?:\.[\w-]+)*$/;
// Paths have no length limit, so this pattern has no repeated group to overflow the regexp stack.
const PATH_FAULT = /[^\w/]|\/\//;

function isName(text: unknown, pattern: RegExp): boolean {
  return typeof text === 'string' && text.length <= MAX_NAME_LENGTH && pattern.test(text);
}

/**
 * Whether this is a bus name: well-known, like `com.example.App`, or unique, like `:1.42`.
 *
 * Like libdbus, it accepts `:1`, which the specification does not.
 */
export function isBusName(text: unknown): boolean {
  return isName(text, WELL_KNOWN_NAME) || isName(text, UNIQUE_NAME);
}

/** Whether this is an interface name, such as `com.example.Greeter`. Error names have the same form. */
export function isInterfaceName(text: unknown): boolean {
  return isName(text, INTERFACE);
}

/** Whether this is the name of a method or signal, such as `Hello`. */
export function isMemberName(text: unknown): boolean {
  return isName(text, MEMBER);
}

/** Whether the text is an error name. */
export function isErrorName(text: unknown): boolean {
  return isName(text, INTERFACE);
}

/** Whether this is an object path, such as `/com/example/Greeter`. */
export function isObjectPath(text: unknown): boolean {
  if (typeof text !== 'string' || text[0] !== '/') return false;
  return text.length === 1 || (text[text.length - 1] !== '/' && !PATH_FAULT.test(text));
}

function strayCharacter(text: string, stray: RegExp): string | undefined {
  const match = stray.exec(text);
  return match ? `${JSON.stringify(match[0])} at index ${match.index} is not allowed` : undefined;
}

/** Why a name that has been refused is invalid. */
function explainName(text: string, stray: RegExp): string {
  if (text === '') return 'it is empty';
  if (text.length > MAX_NAME_LENGTH) return `it is longer than ${MAX_NAME_LENGTH} bytes`;
  const character = strayCharacter(text, stray);
  if (character) return character;
  const elements = text.split('.');
  if (elements.includes('')) return 'it has an empty element';
  const numeric = elements.find((element) => /^\d/.test(element));
  if (numeric) return `${describeValue(numeric)} starts with a digit`;
  return 'it needs at least two elements, separated by "."';
}

/** Why a path that `isObjectPath` refuses is invalid. */
export function explainPath(text: string): string {
  if (text[0] !== '/') return 'it must start with "/"';
  return (
    strayCharacter(text, /[^\w/]/u) ??
    (text.includes('//') ? 'it has an empty element' : 'it must not end with "/"')
  );
}

function invalid(label: string, value: unknown, kind: string, why: string): TypeError {
  return typeError(
    'ERR_DBUS_INVALID_NAME',
    `${label}: ${describeValue(value)} is not a valid ${kind} (${why})`,
  );
}

/** Returns the value if it is valid, and otherwise throws an error that starts with the label. */
export type NameCheck = (value: unknown, label: string) => string;

function nameCheck(
  kind: string,
  isValid: (text: string) => boolean,
  explain: (text: string) => string,
): NameCheck {
  return (value, label) => {
    if (typeof value !== 'string') throw invalid(label, value, kind, 'it must be a string');
    if (!isValid(value)) throw invalid(label, value, kind, explain(value));
    return value;
  };
}

export const checkBusName = nameCheck('bus name', isBusName, (text) =>
  explainName(text, /(?!^:)[^\w.-]/u),
);
export const checkInterfaceName = nameCheck('interface name', isInterfaceName, (text) =>
  explainName(text, /[^\w.]/u),
);
export const checkErrorName = nameCheck('error name', isErrorName, (text) =>
  explainName(text, /[^\w.]/u),
);
export const checkMemberName = nameCheck('member name', isMemberName, (text) =>
  explainName(text, /\W/u),
);
export const checkObjectPath = nameCheck('object path', isObjectPath, explainPath);

// The other side disconnects if a path or interface even starts with the reserved `Local` one.

export function checkSendablePath(value: unknown, label: string): string {
  const path = checkObjectPath(value, label);
  if (!path.startsWith(LOCAL_PATH)) return path;
  throw invalid(label, path, 'object path', `the prefix ${LOCAL_PATH} is reserved`);
}

export function checkSendableInterface(value: unknown, label: string): string {
  const name = checkInterfaceName(value, label);
  if (!name.startsWith(LOCAL_INTERFACE)) return name;
  throw invalid(label, name, 'interface name', `the prefix ${LOCAL_INTERFACE} is reserved`);
}
