import type { NativeMessage } from '../addon/addon.js';
import type { Channel } from '../channel/channel.js';
import { checkComplete, copyMessage, type MessageContents } from './message-state.js';

/**
 * Checks and locks a message, and has `send` pass it to libdbus. One that already has a serial goes
 * as a copy under a new one: the old may belong to another call of this connection.
 */
export function sendMessage<T>(
  channel: Channel,
  contents: MessageContents,
  send: (native: NativeMessage) => T,
): T {
  const { native, state } = contents;
  channel.outbox.check(checkComplete(contents), state.descriptors);
  const outgoing = native.serial() === 0 ? native : copyMessage(native);
  state.isLocked = true;
  try {
    const result = send(outgoing);
    channel.outbox.trace(outgoing);
    return result;
  } finally {
    if (outgoing !== native) outgoing.reset();
  }
}
