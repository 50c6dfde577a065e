import {
  CALL_KEYS,
  type CallOptions,
  checkCallOptions,
  type MethodCall,
  settingsOf,
} from '../channel/call-options.js';
import type { Reply } from '../channel/call.js';
import type { ChannelSlot } from '../channel/slot.js';
import { addressedHeader } from '../codec/headers.js';
import { checkKeys } from '../support/options.js';
import { MessageType } from '../values/header.js';
import { checkBusName } from '../values/names.js';
import { parseSignature } from '../values/signature.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

const NO_ARGUMENTS: readonly unknown[] = [];

/** Implements `bus.call`. It is not async, since a second promise would slow every call. */
export function callMethod<T>(
  slot: ChannelSlot,
  options: MethodCall,
  overrides: CallOptions | undefined,
  pick: (reply: Reply) => T,
): Promise<T> {
  try {
    checkKeys(options, CALL_KEYS, 'call');
    const { destination, returns, signature = '', body = NO_ARGUMENTS } = options;
    // Without a destination, the daemon would take the call and reply with UnknownMethod.
    if (destination === undefined && !slot.isPeer) checkBusName(destination, 'destination');
    const base = settingsOf(options);
    const settings = overrides === undefined ? base : checkCallOptions(overrides, base);
    if (returns !== undefined) parseSignature(returns);
    const header = addressedHeader(
      MessageType.MethodCall,
      settings.flags,
      destination,
      options.path,
      options.interface,
      options.member,
      signature,
    );
    return slot.call(header, body, returns, settings, pick);
  } catch (error) {
    closeHandedOver(options);
    return Promise.reject(error);
  }
}
