import { addon, type NativeOpener } from '../addon/addon.js';
import { LoopHold } from '../addon/timers.js';
import { blockingStep, delayUntil, now, race, sleep } from '../addon/waiting.js';
import { confirmBeforeExit } from '../channel/before-exit.js';
import { Channel } from '../channel/channel.js';
import { register, registerSync } from '../channel/daemon.js';
import type { Limits } from '../channel/limits.js';
import { ignore } from '../support/callbacks.js';
import {
  callNative,
  DBusError,
  fromNative,
  isStandardError,
  standardError,
} from '../values/errors.js';
import { markAsBusUnavailable } from './bus-unavailable.js';
import { parseAddress, type ResolvedAddress, unescapeValue } from './address.js';

/** How long a peer gets to read the end of the handshake by itself, in milliseconds. */
const BEGIN_TIMEOUT = 1000;

/** libdbus's error names for a missing socket or host. EHOSTUNREACH has none, and is `Failed`. */
const UNAVAILABLE_ERROR_NAMES = /\.(FileNotFound|NoServer|NoNetwork|Timeout|Failed)$/;

export interface OpenSettings extends ResolvedAddress {
  readonly peer: boolean;
  readonly timeout: number;
  readonly limits: Limits;
  readonly signal?: AbortSignal | undefined;
  /** Nobody awaits the attempt, so it does not hold the event loop. */
  readonly inBackground?: boolean;
}

/** Keeps each attempt's callback reachable, since the addon holds it weakly. */
const attempts = new Map<NativeOpener, () => void>();

const contextOf = ({ address, variable }: ResolvedAddress): string =>
  `Cannot connect to ${address}${variable === undefined ? '' : ` (from ${variable})`}`;

export function connectTimeoutError(settings: OpenSettings): DBusError {
  const text = `${contextOf(settings)}: no answer within ${settings.timeout} ms`;
  return markAsBusUnavailable(standardError('NoReply', text));
}

/** libdbus gives no reason when a handshake fails, so this error lists the possible causes. */
function handshakeError(settings: OpenSettings): DBusError {
  const causes = new Set<string>();
  for (const { transport, parameters } of parseAddress(settings.address)) {
    const guid = parameters.get('guid');
    if (guid !== undefined) {
      causes.add(`the server has restarted, and its guid is no longer ${guid}`);
    }
    if (transport === 'unixexec') {
      const program = unescapeValue(parameters.get('path') ?? '');
      causes.add(`the program ${program} is missing, or ended without serving D-Bus`);
    } else if (transport === 'unix') {
      causes.add(
        `it does not admit uid ${process.geteuid?.()} (in a rootless container or user namespace, ` +
          'check the uid mapping: the uid inside must equal the one that the other side sees)',
      );
    } else {
      causes.add("it cannot read this user's cookie in ~/.dbus-keyrings, and admits no strangers");
    }
  }
  causes.add('it is shutting down, or has too many connections');
  return standardError(
    'AuthFailed',
    `${contextOf(settings)}: it closed the connection, and gave no reason. Perhaps ${[...causes].join('; or ')}`,
  );
}

/** Closes a channel whose handshake failed, and returns the error to throw. */
function abandon(channel: Channel, error: unknown, settings: OpenSettings): unknown {
  channel.closeAndDeliverRest();
  if (!(error instanceof DBusError) || !error.call || settings.signal?.aborted) return error;
  if (isStandardError(error, 'Disconnected')) return handshakeError(settings);
  if (isStandardError(error, 'NoReply')) return connectTimeoutError(settings);
  const { errorName, message } = error as DBusError;
  return new DBusError(errorName, `${contextOf(settings)}: Hello was refused: ${message}`);
}

function startOpener(settings: OpenSettings, onDone: () => void): NativeOpener {
  return callNative(() => new (addon().Opener)(settings.address, onDone), contextOf(settings));
}

function takeChannel(opener: NativeOpener, settings: OpenSettings): Channel {
  const { address, limits } = settings;
  const native = new (addon().Connection)();
  try {
    opener.finish(native);
    return confirmBeforeExit(new Channel(native, address, limits));
  } catch (error) {
    if (native.isValid()) native.close();
    const failure = fromNative(error, contextOf(settings));
    const isUnavailable =
      failure instanceof DBusError && UNAVAILABLE_ERROR_NAMES.test(failure.errorName);
    throw isUnavailable ? markAsBusUnavailable(failure) : failure;
  }
}

/** Resolves to false if the connection ends first. */
export async function authenticated(channel: Channel): Promise<boolean> {
  if (!channel.authInfo)
    await new Promise<void>((resolve) => {
      channel.onHandshake = resolve;
    });
  channel.onHandshake = undefined;
  return channel.authInfo!.isAuthenticated;
}

async function openSocket(settings: OpenSettings, deadline: number): Promise<Channel> {
  let onDone!: () => void;
  const done = new Promise<void>((resolve) => {
    onDone = resolve;
  });
  const opener = startOpener(settings, onDone);
  attempts.set(opener, onDone);
  try {
    await race(done, settings.signal, deadline, () => connectTimeoutError(settings));
    return takeChannel(opener, settings);
  } finally {
    opener.abandon();
    attempts.delete(opener);
  }
}

/**
 * Whether the server has yet to read BEGIN, the last line of the handshake, which has no reply. A
 * server that reads the first message together with it mishandles that message: libdbus loses its
 * descriptors, and systemd 252 leaves it unread.
 */
const isBeginUnread = (channel: Channel, since: number): boolean =>
  channel.authInfo!.canSendFds &&
  channel.native.peerHasUnreadBytes() &&
  now() < since + BEGIN_TIMEOUT;

async function handshakeWithPeer(
  channel: Channel,
  settings: OpenSettings,
  isAdmitted?: AdmissionCheck,
): Promise<void> {
  if (!(await authenticated(channel))) throw handshakeError(settings);
  const since = now();
  while (isBeginUnread(channel, since)) await sleep(1);
  if (isAdmitted && !(await isAdmitted(channel))) throw handshakeError(settings);
}

/** Resolves to whether the peer has admitted us. */
type AdmissionCheck = (channel: Channel) => Promise<boolean>;

/** Connects, authenticates and says Hello. Nothing is delivered until the channel is started. */
export async function openChannel(
  settings: OpenSettings,
  isAdmitted?: AdmissionCheck,
): Promise<Channel> {
  settings.signal?.throwIfAborted();
  const deadline = now() + settings.timeout;
  const hold = new LoopHold();
  let channel: Channel | undefined;
  hold.set(!settings.inBackground);
  try {
    channel = await openSocket(settings, deadline);
    channel.keepAlive.override = !settings.inBackground;
    channel.keepAlive.hold();
    const handshake = settings.peer
      ? handshakeWithPeer(channel, settings, isAdmitted)
      : register(channel, Infinity);
    await race<unknown>(handshake, settings.signal, deadline, () => connectTimeoutError(settings));
    channel.keepAlive.release();
    channel.keepAlive.override = undefined;
    return channel;
  } catch (error) {
    throw channel ? abandon(channel, error, settings) : error;
  } finally {
    hold.set(false);
  }
}

function openSocketSync(settings: OpenSettings, deadline: number): Channel {
  const opener = startOpener(settings, ignore);
  try {
    while (!opener.wait(blockingStep(deadline))) {
      if (now() >= deadline) throw connectTimeoutError(settings);
    }
    return takeChannel(opener, settings);
  } finally {
    opener.abandon();
  }
}

export function openChannelSync(settings: OpenSettings): Channel {
  const deadline = now() + settings.timeout;
  const channel = openSocketSync(settings, deadline);
  try {
    if (!settings.peer) registerSync(channel, delayUntil(deadline));
    while (!channel.authInfo) {
      if (now() >= deadline) throw connectTimeoutError(settings);
      channel.readWrite(deadline);
    }
    if (!channel.authInfo.isAuthenticated) throw handshakeError(settings);
    const since = now();
    while (settings.peer && isBeginUnread(channel, since)) {
      channel.readWrite(now() + 1);
    }
    return channel;
  } catch (error) {
    throw abandon(channel, error, settings);
  }
}
