import { Timer } from '../addon/timers.js';
import { now, timeLeft } from '../addon/waiting.js';
import { Failure, standardError } from '../values/errors.js';
import { Call } from './call.js';
import type { Channel } from './channel.js';
import { GET_ID, PING } from './daemon.js';
import type { Incoming } from './incoming.js';
import { encodeOutgoing } from './outgoing.js';

/** How often to check whether a peer has emptied the socket, in milliseconds. */
const POLL_INTERVAL = 20;

/**
 * A call whose reply, even an error, proves that the other side has received all earlier messages.
 */
export class RoundTrip extends Call {
  /** Resolves to why no answer came, if none did. */
  readonly ended: Promise<Failure | undefined>;
  #resolve!: (failure: Failure | undefined) => void;
  readonly #lastSerial: number;

  constructor(
    private readonly channel: Channel,
    timeout: number,
  ) {
    // A bridge to a bus would answer a Ping itself.
    const header = channel.uniqueName === undefined ? PING : GET_ID;
    super(header.destination, timeout);
    const { calls, outbox } = channel;
    this.ended = new Promise((resolve) => {
      this.#resolve = resolve;
    });
    this.#lastSerial = outbox.unconfirmed;
    outbox.withoutConfirmation(() => calls.start(this, encodeOutgoing(header, []), false));
  }

  onEnd(outcome: Incoming | Failure | undefined): void {
    const failure = outcome instanceof Failure ? outcome : undefined;
    if (!failure) this.channel.outbox.confirm(this.#lastSerial);
    this.#resolve(failure);
  }

  cancel(): void {
    this.channel.calls.end(this, Failure.timeout(this.timeout));
  }
}

/**
 * Asks the kernel whether a peer on a Unix socket has read all. Not for a bus: it may be proxied.
 */
function hasPeerReadAll({ native, outbox, authInfo, uniqueName, address }: Channel): boolean {
  const isUnixPeer = uniqueName === undefined && authInfo?.credentials.pid !== undefined;
  if (!isUnixPeer || address.includes('unixexec:')) return false;
  if (outbox.backlog > 0 || native.peerHasUnreadBytes()) return false;
  // A peer that disconnects empties the socket too, so check for that.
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
  try {
    await channel.outbox.flush(timeout, undefined);
  } catch (error) {
    throw channel.native.isConnected() ? error : possibleLoss(channel);
  }
  const roundTrip = new RoundTrip(channel, timeLeft(deadline));
  channel.calls.prioritize(roundTrip);
  // Some peers read, and answer nothing.
  const poll = new Timer(() => {
    if (isConfirmed(channel)) roundTrip.cancel();
    else poll.start(POLL_INTERVAL);
  });
  poll.start(POLL_INTERVAL);
  const failure = await roundTrip.ended;
  poll.stop();
  if (failure && !isConfirmed(channel)) throw possibleLoss(channel);
}

function possibleLoss({ address, native }: Channel): Error {
  const problem = `The last messages to ${address} may not have arrived`;
  return native.isConnected()
    ? standardError('Timeout', `${problem}: it did not confirm them in time`)
    : standardError('Disconnected', `${problem}: the connection ended first`);
}
