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
 * - `hand`: it does neither. The program takes messages itself.
 */
export type Mode = 'loop' | 'replies' | 'hand';

export interface Recipient {
  /** Computed from the connection's state, and never stored. */
  mode(): Mode;
  deliver(message: Incoming, route: boolean): void;
  /** Disconnected is next. True if that has failed any calls. */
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
 * Invariant: outside these methods, the addon's demand is what `review` computes from the mode and
 * the inbox. So each method ends in `review`, and whoever changes the mode calls it. The addon does
 * the rest: it calls `wake` for as long as the demand has work (native/loop/driver.h).
 */
export class Delivery {
  /** The bytes that may wait in the inbox, and as many again in libdbus, whose default this is. */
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
    return this.#inbox.readers > 0;
  }

  review(): void {
    const inbox = this.#inbox;
    const mode = this.recipient.mode();
    const reading = mode === 'loop' || (mode === 'replies' && inbox.weight < this.limit);
    const backlog = mode === 'loop' ? inbox.weight > 0 : mode === 'replies' && inbox.hasFresh;
    if (reading === this.#reading && backlog === this.#backlog) return;
    this.native.setDemand((this.#reading = reading), (this.#backlog = backlog));
    this.recipient.onDemand(reading || backlog);
  }

  /**
   * In `loop` mode, delivers messages of one kind. Microtasks run before the next wake-up, so that
   * code after `await call` runs before the listener of a later signal.
   */
  wake(): void {
    const mode = this.recipient.mode();
    if (mode === 'replies') return this.passReplies();
    let message = mode === 'loop' ? this.#next() : undefined;
    // The calls that fail are a run of their own.
    if (message?.isDisconnected && this.recipient.onEnding()) message = undefined;
    this.#runEnd = Infinity;
    for (const kind = message && kindOf(message); message && kindOf(message) === kind;) {
      this.#deliver(this.#inbox.shift());
      message = this.recipient.mode() === 'loop' ? this.#inbox.peek() : undefined;
      // The clock is read only once there is a second message.
      if (message && this.#runEnd === Infinity) this.#runEnd = now() + RUN_BUDGET;
      else if (message && now() > this.#runEnd) break;
    }
    this.review();
  }

  /** Lets code that awaits the message being delivered run before the next one. */
  yieldToMicrotasks(): void {
    this.#runEnd = 0;
  }

  /** A call has become urgent, and its reply may be among the messages that were passed over. */
  rewind(): void {
    this.#inbox.rewind();
    this.review();
  }

  /** Settles each urgent call whose reply has been read, or can no longer be. */
  passReplies(): void {
    const inbox = this.#inbox;
    do {
      for (let reply; (reply = inbox.search(this.#isUrgent));) this.#deliver(reply);
    } while (inbox.weight < this.limit && this.#fill());
    if (inbox.weight >= this.limit) this.calls.failUrgent(INBOX_FULL);
    else if (!this.native.isConnected()) this.calls.failUrgent(DISCONNECTED);
    this.review();
  }

  /** Shows `look` each message that has arrived, and leaves them queued. True if more may follow. */
  lookAhead(look: (message: Incoming) => unknown): boolean {
    const isBackedUp = this.native.isBackedUp();
    if (this.#inbox.weight < MAX_READ_AHEAD) this.native.readWaiting();
    while (this.#inbox.weight < this.limit && this.#fill());
    this.#inbox.rewind();
    this.#inbox.search((message) => {
      look(message);
      return false;
    });
    this.rewind();
    return isBackedUp;
  }

  queueTimeout(serial: number): void {
    this.#inbox.add(timeoutOf(serial));
    this.review();
  }

  setLimit(bytes: number): void {
    // libdbus would not resume reading if it had paused under the old limit.
    while (this.#fill());
    this.native.setMaxReceivedSize((this.limit = bytes));
    this.rewind();
  }

  /** The next message, which stays queued. */
  peek(): Incoming | undefined {
    const message = this.#next();
    this.review();
    return message;
  }

  /** Takes the message that `peek` gave. Unless it is routed, the program has taken it over. */
  takeNext(route: boolean): void {
    this.#deliver(this.#inbox.shift(), route);
    this.review();
  }

  readonly #isUrgent = (message: Incoming): boolean =>
    this.calls.answeredBy(message)?.isUrgent === true;

  #next(): Incoming | undefined {
    while (this.#inbox.weight === 0 && this.#fill());
    return this.#inbox.peek();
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
    this.#inbox.readers++;
    try {
      if (message.isDisconnected) this.recipient.onEnding();
      this.recipient.deliver(message, route);
    } catch (error) {
      warnOfCallbackError(error);
    }
    this.#inbox.readers--;
    message.discard();
    if (message.isDisconnected) {
      this.#inbox.close();
      this.recipient.onEnd();
    }
  }
}
