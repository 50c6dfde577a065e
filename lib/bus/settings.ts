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
  /** The calls of one sender that async handlers may be working on. 10,000 by default. */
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
