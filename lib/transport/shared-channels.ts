import type { Channel } from '../channel/channel.js';
import { openChannel, openChannelSync, type OpenSettings, connectTimeoutError } from './open.js';
import { LoopHold } from '../addon/timers.js';
import { now, race } from '../addon/waiting.js';

// libdbus's shared connections are not used: they are shared between threads, and each thread would
// overwrite the others' watch functions.
const channels = new Map<string, Channel>();
const opening = new Map<string, Promise<Channel>>();
const shared = new WeakSet<Channel>();

export const isShared = (channel: Channel): boolean => shared.has(channel);

const keyOf = ({ peer, address }: OpenSettings): string => `${peer} ${address}`;

function existing(key: string): Channel | undefined {
  const channel = channels.get(key);
  return channel?.native.isConnected() ? channel : undefined;
}

/** Keeps `channel` unless a blocking open has got there first. */
function share(key: string, channel: Channel): Channel {
  const first = existing(key);
  if (first) {
    channel.closeAndDeliverRest();
    return first;
  }
  channels.set(key, channel);
  shared.add(channel);
  channel.own({
    onEnd: () => {
      if (channels.get(key) === channel) channels.delete(key);
    },
  });
  return channel;
}

/**
 * This thread's shared connection to the address. If one caller aborts, the others keep waiting.
 */
export async function sharedChannel(settings: OpenSettings): Promise<Channel> {
  settings.signal?.throwIfAborted();
  const key = keyOf(settings);
  const open = existing(key);
  if (open) return open;
  // The first caller relies on the attempt's own timeout, so that its retry starts a new attempt.
  const deadline = opening.has(key) ? now() + settings.timeout : Infinity;
  const attempt = opening.get(key) ?? startOpening(key, settings);
  // Each caller keeps the process alive while it waits. The attempt does not: it may outlast them.
  const hold = new LoopHold();
  hold.set(true);
  try {
    return await race(attempt, settings.signal, deadline, () => connectTimeoutError(settings));
  } finally {
    hold.set(false);
  }
}

function startOpening(key: string, settings: OpenSettings): Promise<Channel> {
  const attempt = openChannel({ ...settings, signal: undefined, inBackground: true })
    .then((channel) => share(key, channel))
    .finally(() => opening.delete(key));
  opening.set(key, attempt);
  return attempt;
}

export function sharedChannelSync(settings: OpenSettings): Channel {
  const key = keyOf(settings);
  return existing(key) ?? share(key, openChannelSync(settings));
}
