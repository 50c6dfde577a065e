import { Timer } from '../addon/timers.js';
import { now, timeLeft } from '../addon/waiting.js';
import { Failure, standardError } from '../values/errors.js';
import { Call } from './call.js';
import type { Channel } from './channel.js';
import { GET_ID, PING } from './daemon.js';
import type { Incoming } from './incoming.js';
import { encodeOutgoing } from './outgoing.js';

/** How often to look whether a peer has emptied the socket, in milliseconds. */
const LOOK_INTERVAL = 20;

/** A call whose answer, even an error, shows that the other side has all that went before it. */
export class RoundTrip extends Call {
  /** Resolves to why no answer came, if none did. */
  readonly ended: Promise<Failure | undefined>;
  #resolve!: (failure: Failure | undefined) => void;
  readonly #covered: number;

  constructor(
    private readonly channel: Channel,
    timeout: number,
  ) {
    // A bridge to a bus would answer a Ping itself.
    const header = channel.uniqueName === undefined ? PING : GET_ID;
    super(header.destination, timeout);
    const { calls, outbox } = channel;
    this.ended = new Promise((resolve) => (this.#resolve = resolve));
    this.#covered = outbox.unconfirmed;
    outbox.withoutConfirmation(() => calls.start(this, encodeOutgoing(header, []), false));
  }

  onEnd(outcome: Incoming | Failure | undefined): void {
    const failure = outcome instanceof Failure ? outcome : undefined;
    if (!failure) this.channel.outbox.confirm(this.#covered);
    this.#resolve(failure);
  }

  cancel(): void {
    this.channel.calls.end(this, Failure.timeout(this.timeout));
  }
}

/** The kernel tells what a peer on a Unix socket has read. A bus may be behind a proxy. */
function hasPeerReadAll({ native, outbox, facts, uniqueName, address }: Channel): boolean {
  const isUnixPeer = uniqueName === undefined && facts?.credentials.pid !== undefined;
  if (!isUnixPeer || address.includes('unixexec:')) return false;
  if (outbox.backlog > 0 || native.isUnread()) return false;
  // A peer that leaves empties the socket too.
  native.readWaiting();
  return native.isConnected();
}

/** Whether the other side is known to have everything that was sent. */
export function isConfirmed(channel: Channel): boolean {
  const { outbox } = channel;
  if (outbox.unconfirmed !== 0 && hasPeerReadAll(channel)) outbox.confirm(outbox.unconfirmed);
  return outbox.unconfirmed === 0;
}

/**
 * Resolves once the other side has everything that was sent. Having written it is not enough: when
 * a socket closes, the other side may drop what it has not read yet.
 */
export async function confirm(channel: Channel, timeout: number): Promise<void> {
  if (isConfirmed(channel)) return;
  const deadline = now() + timeout;
  await channel.outbox.flush(timeout, undefined);
  const roundTrip = new RoundTrip(channel, timeLeft(deadline));
  channel.calls.urge(roundTrip);
  // Some peers read, and answer nothing.
  const look = new Timer(() => {
    if (isConfirmed(channel)) roundTrip.cancel();
    else look.start(LOOK_INTERVAL);
  });
  look.start(LOOK_INTERVAL);
  const failure = await roundTrip.ended;
  look.stop();
  if (!failure || isConfirmed(channel)) return;
  const doubt = `The last messages to ${channel.address} may not have arrived`;
  throw channel.native.isConnected()
    ? standardError('Timeout', `${doubt}: it did not confirm them in time`)
    : standardError('Disconnected', `${doubt}: the connection ended first`);
}
