import { BUS_OPTIONS, type BusOptions, checkBusOptions } from './settings.js';
import { Bus } from './bus.js';
import { addon } from '../addon/addon.js';
import { type BusTarget, isSystemBus, resolveAddress, withoutGuid } from '../transport/address.js';
import type { Channel } from '../channel/channel.js';
import { openChannel } from '../transport/open.js';
import {
  checkFlag,
  checkLimit,
  checkOptions,
  checkSignal,
  checkTimeout,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { RoundTrip } from '../channel/confirm.js';
import { type BackOff, openWhenAvailable, type ReconnectOptions } from './reconnector.js';

/** How `connect` connects. `timeout` and the `AbortSignal` apply only while connecting. */
export interface ConnectOptions extends WaitOptions, BusOptions {
  /** The other end is a peer, such as a server from `listen`, and not a bus daemon. */
  readonly peer?: boolean | undefined;
  /**
   * After a loss, connects again and restores names, exports, subscriptions and live views.
   *
   * A reconnect looks the address up again, and drops its `guid=`, which names one run of a daemon.
   * `bus.connection` is then a new object, without what was set up on the old one.
   */
  readonly reconnect?: boolean | ReconnectOptions | undefined;
}

function checkBackOff(reconnect: unknown): (BackOff & { initial: boolean }) | undefined {
  const isObject = typeof reconnect === 'object';
  if (!isObject && !checkFlag(reconnect, 'reconnect')) return undefined;
  const given = checkOptions<ReconnectOptions>(
    isObject ? (reconnect as ReconnectOptions) : {},
    ['minDelay', 'maxDelay', 'initial'],
    'reconnect',
  );
  const minDelay = checkLimit(given.minDelay, 'reconnect.minDelay', 100);
  const maxDelay = checkLimit(given.maxDelay, 'reconnect.maxDelay', Math.max(minDelay, 10_000));
  return { minDelay, maxDelay, initial: checkFlag(given.initial, 'reconnect.initial') };
}

/**
 * Resolves to whether the server admits this user. A server checks the user only after
 * authentication, and just hangs up if it refuses, so only a round trip can tell.
 */
async function isAdmitted(channel: Channel): Promise<boolean> {
  const roundTrip = new RoundTrip(channel, Infinity);
  channel.calls.prioritize(roundTrip);
  return !(await roundTrip.ended);
}

/**
 * Connects to the session or system bus, to the one that started this process, or to an address.
 *
 * It never starts a bus daemon. The `disabled:` that Chromium and Electron put in
 * `DBUS_SESSION_BUS_ADDRESS` counts as unset.
 *
 * A TCP connection, also one that `listen` accepts, ends within 30 seconds of the last packet from
 * the other host, with or without traffic. A peer that is frozen or slow to read is kept, since its
 * kernel still answers. Two cases take longer:
 *
 * - Before Linux 6.15, a link that dies after the peer has long stopped reading takes up to 6
 *   minutes.
 * - A blocking call whose request the other host never acknowledged may wait for its own `timeout`.
 *
 * @example
 * import { connect } from 'libdbus';
 *
 * const bus = await connect('session'); // or 'system', or an address such as 'unix:path=/run/app'
 * console.log(await bus.daemon.methods.ListNames());
 * await bus.close();
 * @throws A `DBusError`: `NoServer` or `FileNotFound` if there is no such bus, `BadAddress` for a
 * malformed address, `AuthFailed` if the other side hangs up during the handshake, and `NoReply` at
 * `timeout`.
 * @throws A `TypeError` for a wrong option, or the reason of the `AbortSignal`.
 */
export async function connect(target: BusTarget, options?: ConnectOptions): Promise<Bus> {
  const given = checkOptions(options, ['peer', 'reconnect', ...WAIT_OPTIONS, ...BUS_OPTIONS]);
  const peer = checkFlag(given.peer, 'peer');
  const timeout = checkTimeout(given.timeout);
  const backOff = checkBackOff(given.reconnect);
  const settings = checkBusOptions(given, peer, isSystemBus(target));
  // Loads the addon first, so that an unsupported platform is not reported as a missing bus.
  addon();
  const signal = checkSignal(given.signal);
  const common = { peer, timeout, limits: settings };
  const open = (timeLeft: number): Promise<Channel> => {
    const attempt = { ...common, signal, timeout: Math.min(timeout, timeLeft) };
    return openChannel({ ...attempt, ...resolveAddress(target) }, isAdmitted);
  };
  const reopen = async (stop: AbortSignal): Promise<Channel> => {
    const address = withoutGuid(resolveAddress(target).address);
    return await openChannel({ ...common, address, signal: stop, inBackground: true }, isAdmitted);
  };
  const channel = backOff?.initial
    ? await openWhenAvailable(open, backOff, given.timeout ?? Infinity, signal)
    : await open(timeout);
  return new Bus(channel, settings, backOff && { ...backOff, open: reopen });
}
