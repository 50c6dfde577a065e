import { checkBoolean, checkLimit } from '../support/options.js';
import {
  checkSendLimits,
  type Limits,
  SEND_LIMIT_OPTIONS,
  type SendLimitOptions,
} from '../channel/limits.js';

/** What a system bus allows each connection. */
const SYSTEM_BUS_PENDING_CALLS = 128;

/** The options that every `Bus` has, whether it comes from `connect` or from `listen`. */
export interface BusOptions extends SendLimitOptions {
  /** `true` always holds the event loop open and `false` never does, instead of only for a reason. */
  readonly keepAlive?: boolean | undefined;
  /** Further calls wait their turn, their timeouts running. 128 for `'system'`, otherwise unlimited. */
  readonly maxPendingCalls?: number | undefined;
  /**
   * The calls of one sender that async handlers may be working on. 10,000 by default. A handler whose
   * promise never settles counts for ever. Past a limit, the sender receives `LimitsExceeded`.
   *
   * Those calls may also hold 256 descriptors, and 64 MiB or 1/32 of the heap limit, whichever is
   * less. The call that passes the memory limit is still accepted.
   *
   * All senders together have eight times these limits. Above half of that, a call is accepted only
   * if it is at most 64 KiB, has no descriptors, and its sender has no other call running.
   */
  readonly maxCallsPerSender?: number | undefined;
}

/** @internal */
export interface BusSettings extends Limits {
  readonly peer: boolean;
  readonly keepAlive: boolean | undefined;
  readonly maxCallsPerSender: number;
}

/** @internal */
export const BUS_OPTIONS = [
  'keepAlive',
  'maxPendingCalls',
  'maxCallsPerSender',
  ...SEND_LIMIT_OPTIONS,
] as const;

/** @internal */
export function checkBusOptions(
  options: BusOptions,
  peer: boolean,
  onSystemBus: boolean,
): BusSettings {
  const { keepAlive, maxPendingCalls, maxCallsPerSender } = options;
  const pendingCalls = onSystemBus ? SYSTEM_BUS_PENDING_CALLS : Infinity;
  return {
    ...checkSendLimits(options, onSystemBus),
    peer,
    keepAlive: keepAlive === undefined ? undefined : checkBoolean(keepAlive, 'keepAlive'),
    maxPendingCalls: checkLimit(maxPendingCalls, 'maxPendingCalls', pendingCalls),
    maxCallsPerSender: checkLimit(maxCallsPerSender, 'maxCallsPerSender', 10_000),
  };
}
