import { addon, type NativeOpener } from '../addon/addon.js';
import { ignore } from '../support/callbacks.js';
import { Channel } from './channel.js';
import { ask, askSync, requests } from './daemon-requests.js';
import { DBusError, fromNative, isStandardError, standardError } from '../values/errors.js';
import type { SendLimits } from './outbox.js';
import { blockingStep, delayUntil, now, race } from '../addon/waiting.js';

export interface OpenSettings {
  readonly address: string;
  readonly peer: boolean;
  readonly timeout: number;
  readonly limits: SendLimits;
  readonly signal?: AbortSignal | undefined;
}

/** Keeps each attempt's callback reachable, since the addon holds it weakly. */
const attempts = new Map<NativeOpener, () => void>();

const contextOf = (address: string): string => `Cannot connect to ${address}`;

export function timedOut({ address, timeout }: OpenSettings): DBusError {
  return standardError('NoReply', `${contextOf(address)}: no answer within ${timeout} ms`);
}

/** libdbus gives no reason when authentication fails; the other side just hangs up. */
export function refused(address: string): DBusError {
  return standardError(
    'AuthFailed',
    `${contextOf(address)}: it closed the connection, most likely because it does not admit uid ` +
      `${process.geteuid?.()}. In a rootless container or user namespace, check the uid mapping: ` +
      'the uid inside must equal the one that the other side sees',
  );
}

function handshakeError(error: unknown, settings: OpenSettings): unknown {
  if (!(error instanceof DBusError) || !error.call || settings.signal?.aborted) return error;
  if (isStandardError(error, 'Disconnected')) return refused(settings.address);
  if (isStandardError(error, 'NoReply')) return timedOut(settings);
  const { errorName, message } = error as DBusError;
  return new DBusError(errorName, `${contextOf(settings.address)}: Hello was refused: ${message}`);
}

function startOpener(address: string, onDone: () => void): NativeOpener {
  const { Opener } = addon();
  try {
    return new Opener(address, onDone);
  } catch (error) {
    throw fromNative(error, contextOf(address));
  }
}

function takeChannel(opener: NativeOpener, { address, limits }: OpenSettings): Channel {
  const native = new (addon().Connection)();
  try {
    opener.finish(native);
    return new Channel(native, address, limits);
  } catch (error) {
    throw fromNative(error, contextOf(address));
  }
}

/** Resolves to false if the connection ends first. libdbus has no callback for this. */
export async function authenticated(channel: Channel): Promise<boolean> {
  const { native, pump } = channel;
  pump.listen();
  const result = await new Promise<boolean>((resolve) => {
    pump.onActivity = () => {
      if (native.isAuthenticated()) resolve(true);
      else if (!native.isConnected()) resolve(false);
    };
  });
  pump.onActivity = undefined;
  pump.stopListening();
  return result;
}

/** Says Hello, which makes the connection a client of a bus. */
export async function register(channel: Channel, timeout?: number): Promise<string> {
  channel.replies.checksSenders = true;
  return (channel.uniqueName ??= await ask(channel, requests.hello(), timeout));
}

export function registerSync(channel: Channel, timeout?: number): string {
  channel.replies.checksSenders = true;
  return (channel.uniqueName ??= askSync(channel, requests.hello(), timeout));
}

async function openSocket(settings: OpenSettings, deadline: number): Promise<Channel> {
  let onDone!: () => void;
  const done = new Promise<void>((resolve) => (onDone = resolve));
  const opener = startOpener(settings.address, onDone);
  attempts.set(opener, onDone);
  try {
    await race(done, settings.signal, deadline, () => timedOut(settings));
    return takeChannel(opener, settings);
  } finally {
    opener.abandon();
    attempts.delete(opener);
  }
}

async function greetPeer(channel: Channel): Promise<void> {
  if (!(await authenticated(channel))) throw refused(channel.address);
}

/** Connects, authenticates and says Hello. Nothing is delivered until the pump is started. */
export async function openChannel(settings: OpenSettings, greet = greetPeer): Promise<Channel> {
  settings.signal?.throwIfAborted();
  const deadline = now() + settings.timeout;
  const channel = await openSocket(settings, deadline);
  channel.keepAlive.hold();
  try {
    const handshake: Promise<unknown> = settings.peer
      ? greet(channel)
      : register(channel, Infinity);
    await race(handshake, settings.signal, deadline, () => timedOut(settings));
    return channel;
  } catch (error) {
    channel.onLastUnref();
    throw handshakeError(error, settings);
  } finally {
    channel.keepAlive.release();
  }
}

function openSocketSync(settings: OpenSettings, deadline: number): Channel {
  const opener = startOpener(settings.address, ignore);
  try {
    while (!opener.wait(blockingStep(deadline))) {
      if (now() >= deadline) throw timedOut(settings);
    }
    return takeChannel(opener, settings);
  } finally {
    opener.abandon();
  }
}

export function openChannelSync(settings: OpenSettings): Channel {
  const deadline = now() + settings.timeout;
  const channel = openSocketSync(settings, deadline);
  const { native } = channel;
  try {
    if (!settings.peer) registerSync(channel, delayUntil(deadline));
    while (!native.isAuthenticated()) {
      if (!native.isConnected()) throw refused(settings.address);
      if (now() >= deadline) throw timedOut(settings);
      native.readWrite(blockingStep(deadline));
    }
    return channel;
  } catch (error) {
    channel.onLastUnref();
    throw handshakeError(error, settings);
  }
}
