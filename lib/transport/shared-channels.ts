import type { Channel } from '../channel/channel.js';
import { openChannel, openChannelSync, type OpenSettings, timedOut } from './open.js';
import { LoopHold } from '../addon/timers.js';
import { now, race } from '../addon/waiting.js';

// libdbus's own shared connections span threads, and each would overwrite the other's watches.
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
    channel.windUp();
    return first;
  }
  channels.set(key, channel);
  shared.add(channel);
  channel.own({ onEnd: () => void (channels.get(key) === channel && channels.delete(key)) });
  return channel;
}

/** This thread's one connection to the address. A caller that aborts leaves it to the others. */
export async function sharedChannel(settings: OpenSettings): Promise<Channel> {
  settings.signal?.throwIfAborted();
  const key = keyOf(settings);
  const open = existing(key);
  if (open) return open;
  // A new attempt times out by itself, and so is gone before its caller can try again.
  const deadline = opening.has(key) ? now() + settings.timeout : Infinity;
  const attempt = opening.get(key) ?? startOpening(key, settings);
  // The callers hold the event loop and not the attempt, which may outlast them all.
  const hold = new LoopHold();
  hold.set(true);
  try {
    return await race(attempt, settings.signal, deadline, () => timedOut(settings));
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
