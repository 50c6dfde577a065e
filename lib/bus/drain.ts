import { nextTurn } from '../addon/timers.js';
import type { Channel } from '../channel/channel.js';
import { isConfirmed, RoundTrip } from '../channel/confirm.js';
import type { ChannelSlot } from '../channel/slot.js';
import type { ClientRegistry } from '../client/client-registry.js';
import type { IdleTracker } from '../service/idle-tracker.js';
import { ignore } from '../support/callbacks.js';
import { checkFlag, checkOptions, checkTimeout } from '../support/options.js';

const CLOSE_TIMEOUT = 5000;
/**
 * Milliseconds. A peer that has read everything and sends nothing for this long has no calls left.
 */
const PEER_SILENCE = 1000;

/** How a bus or a server closes. */
export interface CloseOptions {
  /**
   * First releases the owned names, and answers the calls that are on their way or running. Handlers
   * can still make calls, and `requestName` rejects. Further calls to the unique name then receive
   * `ServiceUnknown`, without being run.
   *
   * If `timeout` passes, the bus closes with a `Timeout` in its `close` event, and callers that still
   * wait receive `NoReply`. If the connection is lost, the event has `Disconnected`, and there is no
   * reconnect. A `close()` without `drain` cuts the drain short.
   *
   * A server drains each peer. It waits for a peer that still has replies to read, but only a second
   * for one that has read everything and does not answer. Connections that have not finished
   * authenticating are closed at once.
   */
  readonly drain?: boolean | undefined;
  /** The milliseconds for all of it. 5,000 by default. */
  readonly timeout?: number | undefined;
}

/** @internal */
export function checkCloseOptions(options: CloseOptions | undefined) {
  const { drain, timeout } = checkOptions(options, ['drain', 'timeout']);
  return {
    drain: checkFlag(drain, 'drain'),
    timeout: checkTimeout(timeout, 'timeout', CLOSE_TIMEOUT),
  };
}

/**
 * @internal Releases the names, and resolves once every call sent to them, or already running, is
 * answered.
 */
export async function drainCalls(
  slot: ChannelSlot,
  registry: ClientRegistry,
  idleTracker: IdleTracker,
): Promise<void> {
  const { channel } = slot;
  if (slot.isPeer) await receiveSentCalls(channel, idleTracker);
  else await Promise.all([registry.names.releaseAll(), new RoundTrip(channel, Infinity).ended]);
  // Calls that waited for a `requestName` start on this turn.
  await new Promise<void>(nextTurn);
  // New calls are still served, since a running handler may be waiting for one.
  await idleTracker.runningCallsFinished();
  idleTracker.isRefusing = true;
  await idleTracker.runningCallsFinished();
}

/**
 * Waits until the calls that a peer has already sent have arrived, by making a round trip: its
 * reply comes after them. The round trip is not prioritized, or its reply could overtake them.
 */
async function receiveSentCalls(channel: Channel, idleTracker: IdleTracker): Promise<void> {
  // Records now whether the peer has read everything, since it may never read the round trip.
  isConfirmed(channel);
  let roundTrip = new RoundTrip(channel, Infinity);
  if (!roundTrip.isPending) {
    // The outgoing queue had no room for the round trip.
    await channel.outbox.flush(Infinity, undefined).catch(ignore);
    roundTrip = new RoundTrip(channel, Infinity);
  }
  let stop = ignore;
  const awaitSilence = (): void => {
    stop();
    stop = idleTracker.onIdle(PEER_SILENCE, () => {
      if (isConfirmed(channel) && !hasInput(channel)) roundTrip.cancel();
      else awaitSilence();
    });
  };
  awaitSilence();
  await roundTrip.ended;
  stop();
}

/** Reads the socket first: if this thread was busy, the peer may only seem to be silent. */
function hasInput({ native, delivery }: Channel): boolean {
  native.readWaiting();
  return delivery.peek() !== undefined;
}
