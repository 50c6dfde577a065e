import { isMisuse, rangeError, typeError } from '../support/misuse.js';
import { DBusError, DISCONNECTED, Failure, isStandardError, RemoteFailure } from './errors.js';
import { isInterfaceName, isMemberName } from './names.js';
import { PROPERTIES_INTERFACE } from './standard-names.js';

interface Member {
  readonly interface?: unknown;
  readonly member?: unknown;
}

/** Such as `com.example.Lamp.Toggle`. A name that is invalid is left out: the error is about it. */
export function fullName({ interface: name, member }: Member): string | undefined {
  if (typeof member !== 'string' || !isMemberName(member)) return undefined;
  return isInterfaceName(name) ? `${name as string}.${member}` : member;
}

/** Like `fullName`. For a `Get` or a `Set`, it also says which property the call is for. */
export function callName(call: Member, body: unknown): string | undefined {
  const isAccess = call.interface === PROPERTIES_INTERFACE && Array.isArray(body);
  const property = isAccess && fullName({ interface: body[0], member: body[1] });
  const method = fullName(call);
  return method && property ? `${method} for ${property}` : method;
}

type MessageRole = 'a call of' | 'the reply of' | 'the signal';

/** Appends the member's name to an error message. It comes last, since programs match the start. */
export function textIn(text: string, role: MessageRole, name: string | undefined): string {
  return name === undefined ? text : `${text}, in ${role} ${name}`;
}

/**
 * If this package refused a message, returns a copy of the error that names the member. Other
 * errors are returned as they are.
 */
export function refusalIn(error: unknown, role: MessageRole, name: string | undefined): unknown {
  if (isMisuse(error)) {
    const create = error.name === 'RangeError' ? rangeError : typeError;
    return create(error.code, textIn(error.message, role, name));
  }
  if (isStandardError(error, 'LimitsExceeded') || isStandardError(error, 'NotSupported')) {
    return new DBusError(error.errorName, textIn(error.message, role, name));
  }
  return error;
}

/**
 * Like `refusalIn`, for a failed call. A disconnect and a remote error are returned as they are.
 */
export function failureIn(failure: Failure, name: string | undefined): Failure {
  const isLost = failure.errorName === DISCONNECTED.errorName;
  if (isLost || failure instanceof RemoteFailure) return failure;
  return new Failure(failure.errorName, [textIn(String(failure.body[0]), 'a call of', name)]);
}
