import { types } from 'node:util';
import { typeError } from '../support/misuse.js';
import { checkString } from '../support/options.js';
import { checkErrorName, isInterfaceName } from './names.js';
import { shareWithCopies } from './brand.js';

/** The call that a `DBusError` answers. */
export interface FailedCall {
  readonly destination: string | undefined;
  readonly path: string | undefined;
  readonly interface: string | undefined;
  readonly member: string | undefined;
}

/**
 * An error reply, or a local failure under one of the standard names. A service throws one to
 * send that error to its caller.
 *
 * @example
 * import { DBusError } from 'libdbus';
 *
 * try {
 *   await bus.requestName('com.example.Greeter');
 * } catch (error) {
 *   if (!(error instanceof DBusError)) throw error;
 *   console.log(error.errorName); // such as org.freedesktop.DBus.Error.AddressInUse
 * }
 */
export class DBusError extends Error {
  /** Such as `org.freedesktop.DBus.Error.NoReply`. */
  readonly errorName: string;
  /** The arguments of the error reply. The first is usually the text. */
  readonly body: readonly unknown[];
  /** The call that failed, if there was one. */
  readonly call: FailedCall | undefined = undefined;

  /** Without a `message`, the name serves as one. */
  constructor(errorName: string, message?: string, options?: { cause?: unknown }) {
    checkErrorName(errorName, 'errorName');
    if (message !== undefined) checkString(message, 'message');
    super(message ?? errorName, options);
    this.errorName = errorName;
    this.body = message === undefined ? [] : [message];
  }
}

Object.defineProperty(DBusError.prototype, 'name', {
  value: 'DBusError',
  writable: true,
  configurable: true,
});

shareWithCopies(
  DBusError,
  'DBusError',
  // An error name has the syntax of an interface name.
  ({ errorName, message, body }) =>
    isInterfaceName(errorName) && typeof message === 'string' && Array.isArray(body),
);

export type StandardError =
  | 'AccessDenied'
  | 'AddressInUse'
  | 'AuthFailed'
  | 'BadAddress'
  | 'Disconnected'
  | 'Failed'
  | 'InconsistentMessage'
  | 'InteractiveAuthorizationRequired'
  | 'InvalidArgs'
  | 'InvalidSignature'
  | 'LimitsExceeded'
  | 'MatchRuleInvalid'
  | 'NameHasNoOwner'
  | 'NoMemory'
  | 'NoReply'
  | 'NoServer'
  | 'NotSupported'
  | 'PropertyReadOnly'
  | 'ServiceUnknown'
  | 'Timeout'
  | 'UnknownInterface'
  | 'UnknownMethod'
  | 'UnknownObject'
  | 'UnknownProperty';

export const errorNameOf = (kind: StandardError): string => `org.freedesktop.DBus.Error.${kind}`;

export function standardError(kind: StandardError, text: string): DBusError {
  return new DBusError(errorNameOf(kind), text);
}

export function isStandardError(error: unknown, kind: StandardError): error is DBusError {
  return error instanceof DBusError && error.errorName === errorNameOf(kind);
}

/**
 * The name and body of a `DBusError` that is created later. Creating one captures a stack trace,
 * which is costly, and useful only after the caller's `await`.
 */
export class Failure {
  constructor(
    readonly errorName: string,
    readonly body: readonly unknown[],
  ) {}

  static of(kind: StandardError, text: string): Failure {
    return new Failure(errorNameOf(kind), [text]);
  }

  static timeout(milliseconds: number): Failure {
    return Failure.of('NoReply', `No reply came within ${milliseconds} ms`);
  }

  toError(call?: FailedCall): DBusError {
    const [text] = this.body;
    const error = new DBusError(this.errorName, typeof text === 'string' ? text : undefined);
    return Object.assign(error, {
      body: this.body,
      call: call && {
        destination: call.destination,
        path: call.path,
        interface: call.interface,
        member: call.member,
      },
    });
  }
}

/** An error reply. Its text stays as the other side sent it. */
export class RemoteFailure extends Failure {}

export const DISCONNECTED = Failure.of('Disconnected', 'The connection is closed');

/** Turns what the addon threw into a `DBusError`, whose message starts with `context` if given. */
export function fromNative(error: unknown, context?: string): unknown {
  // Under jest, the addon's errors belong to another realm.
  if (!types.isNativeError(error) || !('errorName' in error)) return error;
  return new DBusError(
    String(error.errorName),
    context === undefined ? error.message : `${context}: ${error.message}`,
  );
}

/** Runs a call into the addon, and throws what `fromNative` makes of its failure. */
export function callNative<T>(call: () => T, context?: string): T {
  try {
    return call();
  } catch (error) {
    throw fromNative(error, context);
  }
}

/** Like `fromNative`, where InvalidArgs means that the program passed a bad value. */
export function fromNativeValue(thrown: unknown): unknown {
  const error = fromNative(thrown);
  return isStandardError(error, 'InvalidArgs')
    ? typeError('ERR_DBUS_INVALID_VALUE', error.message)
    : error;
}
