import { MessageType } from '../values/header.js';
import { warn } from '../support/callbacks.js';
import type { Channel } from './channel.js';
import { DISCONNECTED, Failure } from '../values/errors.js';
import { Inbox } from './inbox.js';
import type { Incoming } from './incoming.js';
import { invalidState } from '../support/options.js';
import { Queue } from '../support/queue.js';
import { publish, received } from './trace.js';
import { now } from '../addon/waiting.js';

/** See Driver::WakeResult. */
const DONE = 0;
const AFTER_MICROTASKS = 1;
const NEXT_TURN = 2;

/** How long deliveries may keep timers and other I/O waiting, in milliseconds. */
const TURN_BUDGET = 2;

const INBOX_FULL = Failure.of(
  'LimitsExceeded',
  'The reply is behind more undelivered messages than maxReceivedSize allows',
);

const kindOf = (message: Incoming): number =>
  message.type === MessageType.Error ? MessageType.MethodReturn : message.type;

/** A timeout or a disconnect. If its call has already been settled, it is of no use to anyone. */
const isMadeUpReply = (message: Incoming): boolean => message.isLocal && message.isReply;

/**
 * Decides when received messages are delivered: by the event loop, or by the program's hand. While
 * they are not being delivered, it still picks out the replies that something waits for.
 */
export class Pump {
  /** Runs after each wake-up. */
  onActivity: (() => void) | undefined;

  readonly #channel: Channel;
  readonly #inbox: Inbox;
  /** Replies on their way past the inbox. A notify callback may block for one that is still here. */
  readonly #passing = new Queue<Incoming>();
  #automatic = false;
  #paused = false;
  #throttled = false;
  #delivering = false;
  #reading = false;
  #listeners = 0;
  /** A call has become urgent, and its reply may already be in the inbox. */
  #mayHoldReplies = false;
  #turnEnd = 0;
  #wantsMicrotasks = false;

  constructor(channel: Channel) {
    this.#channel = channel;
    this.#inbox = new Inbox(channel.native, (ignored) => channel.replies.waiterFor(ignored));
  }

  /** Has the event loop deliver messages, from its next turn on. */
  start(): void {
    this.#automatic = true;
    this.updateMode();
  }

  set paused(paused: boolean) {
    this.#paused = paused;
    this.updateMode();
  }

  /** From now on, a peer that does not read its replies is not listened to either. */
  throttle(): void {
    this.#throttled = true;
  }

  /** Has the event loop read, even if it does not deliver, until `stopListening`. */
  listen(): void {
    this.#listeners++;
    this.#mayHoldReplies = true;
    this.updateMode();
  }

  stopListening(): void {
    this.#listeners--;
    this.updateMode();
  }

  /** Lets code that awaits the message being delivered run before the next one. */
  yieldToMicrotasks(): void {
    this.#wantsMicrotasks = true;
  }

  setReceiveLimit(bytes: number): void {
    // libdbus would not resume reading if it had paused under the old limit.
    this.#inbox.mayHaveMore = true;
    while (this.#inbox.mayHaveMore) this.#inbox.fill();
    this.#channel.native.setMaxReceivedSize(bytes);
    this.#channel.native.schedule();
  }

  updateMode(): void {
    const { native, outbox } = this.#channel;
    const held = this.#paused || (this.#throttled && outbox.isCongested);
    const delivering = this.#automatic && !held;
    const reading = delivering || this.#listeners > 0;
    if (delivering ? !this.#delivering : this.#listeners > 0) native.schedule();
    if (reading !== this.#reading) native.setReading(reading);
    this.#delivering = delivering;
    this.#reading = reading;
  }

  readonly onWake = (isNewTurn: number): number => {
    if (isNewTurn) {
      this.#turnEnd = 0;
      this.#inbox.mayHaveMore = true;
      this.#channel.outbox.update();
      this.onActivity?.();
    }
    if (this.#delivering) return this.#deliverRun();
    if (this.#mayHoldReplies) this.collectQueuedReplies();
    if (this.#reading) this.collectReplies();
    return DONE;
  };

  /** The next message for a hand-driven loop, which stays in the queue. */
  peek(): Incoming | undefined {
    this.#inbox.mayHaveMore = true;
    const message = this.#inbox.peek();
    // libdbus has handed it over, and will not announce it.
    if (message && this.#delivering) this.#channel.native.schedule();
    return message;
  }

  /** Like `peek`, after giving pending calls the replies at the head of the queue. */
  peekUnclaimed(): Incoming | undefined {
    for (let message; (message = this.peek());) {
      if (!isMadeUpReply(message) && !this.#channel.replies.waiterFor(message)) return message;
      this.deliverNext();
      this.checkNotBusy();
    }
    return undefined;
  }

  checkNotBusy(): void {
    if (this.#inbox.readers > 0) {
      throw invalidState('messages cannot be taken or dispatched from inside a handler');
    }
    if (this.#paused) throw invalidState('a borrowed message has to be returned or stolen first');
  }

  /** Takes the message that `peek` gave, and routes it unless the caller has taken it over. */
  deliverNext(route = true): void {
    this.#deliver(this.#inbox.shift(), route);
  }

  /** Settles the urgent calls whose replies have already been queued. */
  collectQueuedReplies(): void {
    this.#mayHoldReplies = false;
    this.#inbox.extract(this.#pass);
    this.#deliverPassing();
  }

  /** Reads ahead, and settles the urgent calls whose replies turn up. */
  collectReplies(): void {
    const inbox = this.#inbox;
    const { native, replies } = this.#channel;
    const limit = native.maxReceivedSize();
    inbox.mayHaveMore = true;
    while (inbox.mayHaveMore && inbox.weight < limit) {
      inbox.fill(this.#pass);
      this.#deliverPassing();
    }
    if (inbox.weight >= limit) replies.fail(INBOX_FULL, true);
    else if (!native.isConnected()) replies.fail(DISCONNECTED, true);
    if (this.#delivering && inbox.weight > 0) native.schedule();
  }

  /** Takes a message if it is the reply to an urgent call. */
  readonly #pass = (message: Incoming): boolean => {
    if (this.#channel.replies.waiterFor(message)?.isUrgent !== true) return false;
    this.#passing.push(message);
    return true;
  };

  #deliverPassing(): void {
    for (let message; (message = this.#passing.shift());) this.#deliver(message, true);
  }

  /**
   * Delivers messages of one kind. Between kinds the addon drains the microtasks, so that code
   * after `await call` runs before the listener of a later signal.
   */
  #deliverRun(): number {
    const inbox = this.#inbox;
    let message = inbox.peek();
    if (!message) return DONE;
    const kind = kindOf(message);
    this.#wantsMicrotasks = false;
    for (;;) {
      this.#deliver(inbox.shift(), true);
      message = this.#delivering ? inbox.peek() : undefined;
      if (!message) return DONE;
      // The clock is read only once there is a second message.
      if (this.#turnEnd === 0) this.#turnEnd = now() + TURN_BUDGET;
      else if (now() > this.#turnEnd) return NEXT_TURN;
      if (kindOf(message) !== kind || this.#wantsMicrotasks) return AFTER_MICROTASKS;
    }
  }

  #deliver(message: Incoming, route: boolean): void {
    const channel = this.#channel;
    this.#inbox.readers++;
    try {
      if (received.hasSubscribers && !message.isLocal) publish(received, channel, message);
      if (message.isDisconnected) channel.settleAll();
      const claimed = channel.replies.settle(message) || isMadeUpReply(message);
      if (route && !claimed) channel.router.route(message);
    } catch (error) {
      warn(error);
    }
    this.#inbox.readers--;
    message.discard();
    if (message.isDisconnected) {
      this.#inbox.close();
      channel.finish();
    }
  }
}
