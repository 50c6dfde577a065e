import { types } from 'node:util';

/** The `code` of a `TypeError` or `RangeError` that reports a mistake of the calling program. */
export type MisuseCode =
  /** An argument or option of a function, other than a D-Bus value. */
  | 'ERR_DBUS_INVALID_ARGUMENT'
  /** A bus, interface, member or error name, or an object path. */
  | 'ERR_DBUS_INVALID_NAME'
  | 'ERR_DBUS_INVALID_SIGNATURE'
  /** A value that does not fit its signature, or a wrong number of values. */
  | 'ERR_DBUS_INVALID_VALUE'
  /** An array, a message or a number of descriptors past its limit. */
  | 'ERR_DBUS_TOO_LARGE'
  /** A message does not have the signature that it is read with. */
  | 'ERR_DBUS_SIGNATURE_MISMATCH'
  /** A handle was used after `unref()`, `move()` or, for a descriptor, `close()` or `take()`. */
  | 'ERR_DBUS_EMPTY_HANDLE'
  /** A message was changed after it was sent. */
  | 'ERR_DBUS_MESSAGE_LOCKED'
  /** The call is not allowed in the object's present state. */
  | 'ERR_DBUS_INVALID_STATE';

export function typeError(code: MisuseCode, message: string): TypeError & { code: MisuseCode } {
  return Object.assign(new TypeError(message), { code });
}

export function rangeError(code: MisuseCode, message: string): RangeError & { code: MisuseCode } {
  return Object.assign(new RangeError(message), { code });
}

/** @internal Anything else was thrown by the program's own code, such as a getter. */
export function isMisuse(error: unknown): error is Error & { code: MisuseCode } {
  return (
    types.isNativeError(error) && 'code' in error && String(error.code).startsWith('ERR_DBUS_')
  );
}
