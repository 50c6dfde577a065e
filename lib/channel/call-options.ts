import {
  checkFlag,
  checkOptions,
  checkSignal,
  checkTimeout,
  DEFAULT_TIMEOUT,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { Flag } from '../values/header.js';
import type { Inputs, Signature } from '../values/types.js';

/** How a call is made. */
export interface CallOptions extends WaitOptions {
  /**
   * Asks for no reply, and resolves to `undefined` once the call is queued. If the service is still
   * starting when this connection closes, the bus drops the call.
   */
  readonly noReply?: boolean | undefined;
  /** Fails instead of having the bus start the service. */
  readonly noAutoStart?: boolean | undefined;
  /** Lets the service ask the user for permission, which may need a longer `timeout`. */
  readonly interactive?: boolean | undefined;
}

/** A signature and the values for it. Both may be left out when there are none. */
export type Arguments<S extends string> = {
  /** The types of the arguments. */
  readonly signature?: Signature<S>;
} & ('' extends S
  ? { /** The arguments. */ readonly body?: Inputs<NoInference<S>> }
  : { /** The arguments. */ readonly body: Inputs<NoInference<S>> });

type NoInference<T> = [T][T extends unknown ? 0 : never];

/** A method call, for `bus.call`. */
export type MethodCall<S extends string = string, R extends string = string> = CallOptions &
  Arguments<S> & {
    /** The bus name of the service. Between peers there is none. */
    readonly destination?: string | undefined;
    /** The path of the object. */
    readonly path: string;
    /** Without it, the service takes the first method of that name. */
    readonly interface?: string | undefined;
    /** The name of the method. */
    readonly member: string;
    /** The signature of the reply. It types the result, and a reply with another is an error. */
    readonly returns?: Signature<R>;
  };

const CALL_OPTIONS = [...WAIT_OPTIONS, 'noReply', 'noAutoStart', 'interactive'] as const;

/** @internal What a call and a signal both have. */
export const MESSAGE_KEYS = [
  'destination',
  'path',
  'interface',
  'member',
  'signature',
  'body',
] as const;

/** @internal */
export const CALL_KEYS = [...MESSAGE_KEYS, 'returns', ...CALL_OPTIONS] as const;

/** @internal Checked options. */
export interface CallSettings {
  readonly timeout: number;
  readonly signal: AbortSignal | undefined;
  readonly flags: number;
  /** The only connection whose reply counts, where that is known for a well-known name. */
  readonly callee?: string;
  /** The reply is read and delivered even while other messages are not. */
  readonly isUrgent?: boolean;
}

/** @internal */
export const DEFAULT_SETTINGS: CallSettings = {
  timeout: DEFAULT_TIMEOUT,
  signal: undefined,
  flags: 0,
};

function withFlag(flags: number, flag: number, value: unknown, label: string): number {
  if (value === undefined) return flags;
  return checkFlag(value, label) ? flags | flag : flags & ~flag;
}

/** @internal Reads the call options out of an object that may hold more. */
export function settingsOf(options: CallOptions, base = DEFAULT_SETTINGS): CallSettings {
  let flags = withFlag(base.flags, Flag.NoReply, options.noReply, 'noReply');
  flags = withFlag(flags, Flag.NoAutoStart, options.noAutoStart, 'noAutoStart');
  flags = withFlag(flags, Flag.Interactive, options.interactive, 'interactive');
  return {
    timeout: checkTimeout(options.timeout, 'timeout', base.timeout),
    signal: checkSignal(options.signal) ?? base.signal,
    flags,
  };
}

/** @internal */
export function checkCallOptions(options: CallOptions | undefined, base?: CallSettings) {
  return settingsOf(checkOptions(options, CALL_OPTIONS), base);
}

/** @internal For a call that is pointless without its reply. */
export function expectingReply(settings: CallSettings): CallSettings {
  return { ...settings, flags: settings.flags & ~Flag.NoReply };
}
