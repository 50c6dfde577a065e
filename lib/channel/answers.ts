import { addon } from '../addon/addon.js';
import { replyHeader } from '../codec/headers.js';
import { warnOfCallbackError } from '../support/callbacks.js';
import { errorNameOf, fromNative, type StandardError } from '../values/errors.js';
import { Flag } from '../values/header.js';
import type { Incoming } from './incoming.js';
import type { Outbox } from './outbox.js';

/** The text of a Failed error, which must not give away the real one. */
export const GENERIC_FAILURE = 'The service failed to handle the call';

export interface ReplyChannel {
  readonly isOpen: boolean;
  readonly outbox: Outbox;
}

/** Replies to a call with one string or none, unless it wants no reply or the channel is closed. */
export function answer(
  channel: ReplyChannel,
  call: Incoming,
  texts: [] | [string],
  error?: string,
): void {
  if (call.flags & Flag.NoReply || !channel.isOpen) return;
  channel.outbox.send(replyHeader(call, 's'.repeat(texts.length), error), texts);
}

export function refuse(
  channel: ReplyChannel,
  call: Incoming,
  kind: StandardError,
  text: string,
): void {
  answer(channel, call, [text], errorNameOf(kind));
}

export function refuseMethod(channel: ReplyChannel, call: Incoming): void {
  refuse(channel, call, 'UnknownMethod', `There is no method ${call.member} on that object`);
}

/** org.freedesktop.DBus.Peer, which every connection serves. */
export function answerPeer(channel: ReplyChannel, call: Incoming): void {
  if (call.member === 'Ping') channel.outbox.withoutConfirmation(() => answer(channel, call, []));
  else if (call.member === 'GetMachineId') answerMachineId(channel, call);
  else refuseMethod(channel, call);
}

function answerMachineId(channel: ReplyChannel, call: Incoming): void {
  try {
    answer(channel, call, [addon().machineId()]);
  } catch (error) {
    warnOfCallbackError(fromNative(error), call);
    refuse(channel, call, 'Failed', 'This machine has no id');
  }
}
