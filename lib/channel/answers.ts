import { addon } from '../addon/addon.js';
import { replyHeader } from '../codec/headers.js';
import { warnOfCallbackError } from '../support/callbacks.js';
import { errorNameOf, fromNative, type StandardError } from '../values/errors.js';
import { Flag } from '../values/header.js';
import type { Incoming } from './incoming.js';
import type { Outbox } from './outbox.js';

/** The text of a Failed error, which must not give away the real one. */
export const GENERIC_FAILURE = 'The service failed to handle the call';

export interface Answerer {
  readonly isOpen: boolean;
  readonly outbox: Outbox;
}

/** Answers a call with a text or with nothing, if an answer is wanted and can be sent. */
export function answer(via: Answerer, call: Incoming, texts: [] | [string], error?: string): void {
  if (call.flags & Flag.NoReply || !via.isOpen) return;
  via.outbox.send(replyHeader(call, 's'.repeat(texts.length), error), texts);
}

export function refuse(via: Answerer, call: Incoming, kind: StandardError, text: string): void {
  answer(via, call, [text], errorNameOf(kind));
}

export function refuseMethod(via: Answerer, call: Incoming): void {
  refuse(via, call, 'UnknownMethod', `There is no method ${call.member} on that object`);
}

/** org.freedesktop.DBus.Peer, which every connection serves. */
export function answerPeer(via: Answerer, call: Incoming): void {
  if (call.member === 'Ping') return via.outbox.withoutConfirmation(() => answer(via, call, []));
  if (call.member !== 'GetMachineId') return refuseMethod(via, call);
  try {
    answer(via, call, [addon().machineId()]);
  } catch (error) {
    warnOfCallbackError(fromNative(error), call);
    refuse(via, call, 'Failed', 'This machine has no id');
  }
}
