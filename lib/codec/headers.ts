import { Flag, type Header, MessageType, type OutgoingHeader } from '../values/header.js';

/** The header of a method call or a signal. */
export function addressedHeader(
  type: number,
  flags: number,
  destination: string | undefined,
  path: string,
  interfaceName: string | undefined,
  member: string,
  signature: string,
  valueNames?: readonly string[],
): OutgoingHeader {
  return {
    type,
    flags,
    replySerial: 0,
    path,
    interface: interfaceName,
    member,
    errorName: undefined,
    destination,
    signature,
    valueNames,
  };
}

/** The header of a return to `call`, or with `errorName`, of an error. */
export function replyHeader(
  call: Pick<Header, 'serial' | 'sender'>,
  signature: string,
  errorName?: string,
  valueNames?: readonly string[],
): OutgoingHeader {
  return {
    type: errorName === undefined ? MessageType.MethodReturn : MessageType.Error,
    flags: Flag.NoReply,
    replySerial: call.serial,
    path: undefined,
    interface: undefined,
    member: undefined,
    errorName,
    destination: call.sender,
    signature,
    valueNames,
  };
}
