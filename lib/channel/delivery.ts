import type { NativeConnection } from '../addon/addon.js';
import { now } from '../addon/waiting.js';
import { warnOfCallbackError } from '../support/callbacks.js';
import { DISCONNECTED, Failure } from '../values/errors.js';
import { MessageType } from '../values/header.js';
import type { Calls } from './calls.js';
import { Inbox } from './inbox.js';
import { type Incoming, timeoutOf } from './incoming.js';

/**
 * - `loop`: the event loop reads, and delivers every message in order.
 * - `replies`: it reads, and delivers only the replies to urgent calls. The rest stay queued.
 * - `manual`: it does neither. The program takes messages itself.
 */
export type Mode = 'loop' | 'replies' | 'manual';

export interface Recipient {
  /** Computed from the connection's state, and never stored. */
  mode(): Mode;
  deliver(message: Incoming, route: boolean): void;
  /** Runs just before Disconnected is delivered. Returns true if that has failed any calls. */
  onEnding(): boolean;
  /** Disconnected has been delivered. */
  onEnd(): void;
  onUnreadable(): void;
  /** Whether the event loop has anything to wait for or to do here. */
  onDemand(isActive: boolean): void;
}

/** How long one run of deliveries may keep timers and other I/O waiting, in milliseconds. */
const RUN_BUDGET = 1;

/** Under a flood, reading ahead at each deadline would otherwise fill the inbox. */
const MAX_READ_AHEAD = 4 * 1024 * 1024;

const INBOX_FULL = Failure.of(
  'LimitsExceeded',
  'The reply is behind more undelivered messages than maxReceivedSize allows',
);

const kindOf = (message: Incoming): number =>
  message.isDisconnected ? 0 : message.isReply ? MessageType.MethodReturn : message.type;

/**
 * Moves messages from libdbus through the inbox to the recipient.
 *
 * Invariant: outside these methods, the addon's demand is what `updateDemand` computes from the mode and
 * the inbox. So each method ends in `updateDemand`, and whoever changes the mode calls it. The addon does
 * the rest: it calls `wake` for as long as the demand has work (native/loop/driver.h).
 */
export class Delivery {
  /** The bytes that may wait in the inbox. libdbus may hold as many again; this is its default. */
  limit = 63 * 1024 * 1024;

  readonly #inbox: Inbox;
  #reading = false;
  #backlog = false;
  #runEnd = 0;

  constructor(
    private readonly native: NativeConnection,
    private readonly calls: Calls,
    private readonly recipient: Recipient,
  ) {
    this.#inbox = new Inbox(native);
  }

  get isDelivering(): boolean {
    return this.#inbox.deliveries > 0;
  }

  updateDemand(): void {
    const inbox = this.#inbox;
    const mode = this.recipient.mode();
    const reading = mode === 'loop' || (mode === 'replies' && inbox.weight < this.limit);
    const backlog = mode === 'loop' ? inbox.weight > 0 : mode === 'replies' && inbox.hasUnsearched;
    if (reading === this.#reading && backlog === this.#backlog) return;
    this.#reading = reading;
    this.#backlog = backlog;
    this.native.setDemand(reading, backlog);
    this.recipient.onDemand(reading || backlog);
  }

  /**
   * In `loop` mode, delivers messages of one kind. Microtasks run before the next wake-up, so that
   * code after `await call` runs before the listener of a later signal.
   */
  wake(): void {
    const mode = this.recipient.mode();
    if (mode === 'replies') {
      this.deliverUrgentReplies();
      return;
    }
    let message = mode === 'loop' ? this.#next() : undefined;
    // If calls have failed, their rejections run as microtasks before Disconnected is delivered.
    if (message?.isDisconnected && this.recipient.onEnding()) message = undefined;
    this.#runEnd = Infinity;
    const kind = message && kindOf(message);
    while (message && kindOf(message) === kind) {
      this.#deliver(this.#inbox.shift());
      message = this.recipient.mode() === 'loop' ? this.#inbox.peek() : undefined;
      // The clock is read only once there is a second message.
      if (message && this.#runEnd === Infinity) this.#runEnd = now() + RUN_BUDGET;
      else if (message && now() > this.#runEnd) break;
    }
    this.updateDemand();
  }

  /** Lets code that awaits the message being delivered run before the next one. */
  yieldToMicrotasks(): void {
    this.#runEnd = 0;
  }

  /** A call has become urgent, and its reply may be among the messages that were passed over. */
  rewind(): void {
    this.#inbox.rewind();
    this.updateDemand();
  }

  /** Settles each urgent call whose reply has been read, or can no longer be. */
  deliverUrgentReplies(): void {
    const inbox = this.#inbox;
    do {
      let reply = inbox.search(this.#isUrgent);
      while (reply) {
        this.#deliver(reply);
        reply = inbox.search(this.#isUrgent);
      }
    } while (inbox.weight < this.limit && this.#fill());
    if (inbox.weight >= this.limit) this.calls.failUrgent(INBOX_FULL);
    else if (!this.native.isConnected()) this.calls.failUrgent(DISCONNECTED);
    this.updateDemand();
  }

  /**
   * Calls `visit` with each message that has arrived, and leaves them queued. Returns true if more
   * may follow.
   */
  lookAhead(visit: (message: Incoming) => unknown): boolean {
    const isBackedUp = this.native.isBackedUp();
    if (this.#inbox.weight < MAX_READ_AHEAD) this.native.readWaiting();
    this.#fillUpTo(this.limit);
    this.#inbox.rewind();
    this.#inbox.search((message) => {
      visit(message);
      return false;
    });
    this.rewind();
    return isBackedUp;
  }

  queueTimeout(serial: number): void {
    this.#inbox.add(timeoutOf(serial));
    this.updateDemand();
  }

  setLimit(bytes: number): void {
    // libdbus would not resume reading if it had paused under the old limit.
    this.#fillUpTo(Infinity);
    this.limit = bytes;
    this.native.setMaxReceivedSize(bytes);
    this.rewind();
  }

  /** The next message, which stays queued. */
  peek(): Incoming | undefined {
    const message = this.#next();
    this.updateDemand();
    return message;
  }

  /** Removes the message that `peek` returned. Without `route`, the program handles it itself. */
  takeNext(route: boolean): void {
    this.#deliver(this.#inbox.shift(), route);
    this.updateDemand();
  }

  readonly #isUrgent = (message: Incoming): boolean =>
    this.calls.answeredBy(message)?.isUrgent === true;

  #next(): Incoming | undefined {
    // One byte is enough: any message weighs more.
    this.#fillUpTo(1);
    return this.#inbox.peek();
  }

  /** Takes messages from libdbus until the inbox has that weight, or libdbus has no more. */
  #fillUpTo(weight: number): void {
    while (this.#inbox.weight < weight) {
      if (!this.#fill()) return;
    }
  }

  #fill(): boolean {
    try {
      return this.#inbox.fill();
    } catch (error) {
      // Like a message past maxMessageSize, it ends the connection.
      warnOfCallbackError(error);
      this.recipient.onUnreadable();
      return true;
    }
  }

  #deliver(message: Incoming, route = true): void {
    this.#inbox.deliveries++;
    try {
      if (message.isDisconnected) this.recipient.onEnding();
      this.recipient.deliver(message, route);
    } catch (error) {
      warnOfCallbackError(error);
    }
    this.#inbox.deliveries--;
    message.discard();
    if (message.isDisconnected) {
      this.#inbox.close();
      this.recipient.onEnd();
    }
  }
}
