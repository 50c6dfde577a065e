import { MAX_MESSAGE_DESCRIPTORS, MAX_MESSAGE_SIZE } from '../values/header.js';
import { checkInteger, checkLimit } from '../support/options.js';
import { MIB } from '../support/units.js';

/** Room for the sender's name, which a bus adds to each message. */
const SENDER_FIELD_SIZE = 512;

/** What a connection refuses to send. A bus would answer a message past its limits by disconnecting. */
export interface SendLimitOptions {
  /** The bytes in one message. 32 MiB on the system bus; elsewhere just under the protocol's 128 MiB. */
  readonly maxSendSize?: number | undefined;
  /** The descriptors in one message. 16 by default, which is dbus-daemon's limit; at most 253. */
  readonly maxSendFds?: number | undefined;
  /** The bytes that may wait for the socket before sending fails. 128 MiB by default. */
  readonly maxQueuedBytes?: number | undefined;
}

/** @internal */
export interface Limits {
  readonly maxSendSize: number;
  readonly maxSendFds: number;
  readonly maxQueuedBytes: number;
  readonly maxPendingCalls: number;
}

/** @internal */
export const SEND_LIMIT_OPTIONS = ['maxSendSize', 'maxSendFds', 'maxQueuedBytes'] as const;

/** @internal */
export function checkSendLimits(options: SendLimitOptions, onSystemBus: boolean): Limits {
  const {
    maxSendSize = onSystemBus ? 32 * MIB : MAX_MESSAGE_SIZE - SENDER_FIELD_SIZE,
    maxSendFds = 16,
    maxQueuedBytes,
  } = options;
  return {
    maxSendSize: checkInteger(maxSendSize, 'maxSendSize', 1024, MAX_MESSAGE_SIZE),
    maxSendFds: checkInteger(maxSendFds, 'maxSendFds', 0, MAX_MESSAGE_DESCRIPTORS),
    maxQueuedBytes: checkLimit(maxQueuedBytes, 'maxQueuedBytes', 128 * MIB),
    maxPendingCalls: Infinity,
  };
}
