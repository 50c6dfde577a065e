import { PEER_INTERFACE } from '../values/standard-names.js';
import { CallState } from '../handles/call-state.js';
import type { Channel } from './channel.js';
import { isStandardError } from '../values/errors.js';
import { contentsOfMessage } from '../handles/message-state.js';
import { Message } from '../handles/message.js';

/** Resolves to true when the other end of the socket answers, even with an error. */
export async function ping(channel: Channel, timeout: number): Promise<boolean> {
  const message = Message.methodCall(undefined, '/', PEER_INTERFACE, 'Ping');
  const call = new CallState(channel, contentsOfMessage(message), timeout);
  message.unref();
  try {
    (await call.promise()).unref();
    return true;
  } catch (error) {
    return !isStandardError(error, 'Disconnected') && !isStandardError(error, 'NoReply');
  }
}
