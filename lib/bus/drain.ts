import { nextTurn } from '../addon/timers.js';
import { DEFAULT_SETTINGS } from '../channel/call-options.js';
import { ask, PING, requests } from '../channel/daemon.js';
import type { ChannelSlot } from '../channel/slot.js';
import type { ClientRegistry } from '../client/registry.js';
import type { Activity } from '../service/activity.js';
import { ignore } from '../support/callbacks.js';
import { checkFlag, checkOptions, checkTimeout } from '../support/options.js';

const CLOSE_TIMEOUT = 5000;
/** A peer that has answered nothing and sent nothing for this long has no calls on their way. */
const PEER_SILENCE = 1000;
const NO_TIMEOUT = { ...DEFAULT_SETTINGS, timeout: Infinity };

/** How a bus or a server closes. */
export interface CloseOptions {
  /** First gives up the owned names, and answers the calls that are on their way or running. */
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

/** @internal Resolves once every call that came by a name, or has started, has its answer. */
export async function drainCalls(
  slot: ChannelSlot,
  registry: ClientRegistry,
  activity: Activity,
): Promise<void> {
  // An answer comes after whatever the other end had routed to us by then.
  const roundTrip = () => ask(slot, requests.getId(), NO_TIMEOUT).catch(ignore);
  await (slot.isPeer
    ? hearOut(slot, activity)
    : Promise.all([registry.names.releaseAll(), roundTrip()]));
  // Calls that waited for a `requestName` start on this turn.
  await new Promise<void>(nextTurn);
  // Newcomers are still served, since a running handler may be waiting to be called back.
  await activity.finished();
  activity.isRefusing = true;
  await activity.finished();
}

/** Not `ping`, whose answer may overtake the calls before it. */
async function hearOut(slot: ChannelSlot, activity: Activity): Promise<void> {
  let stop = ignore;
  await new Promise<void>((resolve) => {
    stop = activity.onIdle(PEER_SILENCE, resolve);
    slot.call(PING, [], '', NO_TIMEOUT, ignore).then(resolve, () => resolve());
  });
  stop();
}
