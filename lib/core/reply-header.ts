import { Flag, type Header, MessageType, type OutgoingHeader } from '../values/header.js';

/** The header of a return to `call`, or with `errorName`, of an error. */
export function replyHeader(
  call: Pick<Header, 'serial' | 'sender'>,
  signature: string,
  errorName?: string,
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
  };
}
