import { now } from '../addon/waiting.js';
import type { Channel } from '../channel/channel.js';
import type { Incoming } from '../channel/incoming.js';
import { invalidState } from '../support/options.js';
import { DISCONNECTED } from '../values/errors.js';
import { type SharedState, stateOf } from './handle.js';
import { type Message, messageFrom } from './message.js';
import { Router } from './router.js';

const states = new WeakMap<Channel, ConnectionState>();

/** What the handles to one connection share: its handlers, and the state of manual dispatching. */
export class ConnectionState implements SharedState {
  handles = 0;
  data?: Map<unknown, unknown>;
  readonly router: Router;
  readonly preallocated = new Set<object>();
  #borrowed: Message | undefined;

  static of(channel: Channel): ConnectionState {
    if (!states.has(channel)) states.set(channel, new ConnectionState(channel));
    return states.get(channel)!;
  }

  constructor(readonly channel: Channel) {
    this.router = new Router(channel);
    channel.handlers = this.router;
  }

  /**
   * The router, for adding a handler. Throws after a disconnect, when nothing would remove the
   * handler.
   */
  get openRouter(): Router {
    if (this.channel.isFinished) throw DISCONNECTED.toError();
    return this.router;
  }

  get hasMessage(): boolean {
    return this.#peek(false) !== undefined;
  }

  onLastUnref(): void {
    if (this.channel.hasOwner) return;
    this.router.clear();
    this.channel.closeAndDeliverRest();
  }

  readWrite(timeout: number): void {
    this.channel.readWrite(now() + (this.hasMessage ? 0 : timeout));
  }

  /** False if there was no message. */
  dispatch(): boolean {
    this.#checkNotBusy();
    if (!this.hasMessage) return false;
    this.channel.delivery.takeNext(true);
    return true;
  }

  pop(): Message | null {
    const next = this.#peek(true);
    if (!next) return null;
    try {
      return messageFrom(next);
    } finally {
      this.channel.delivery.takeNext(false);
    }
  }

  borrow(): Message | null {
    const next = this.#peek(true);
    if (!next) return null;
    this.#borrowed = messageFrom(next);
    this.channel.isPaused = true;
    return this.#borrowed;
  }

  endBorrow(message: Message, steal: boolean): void {
    if (!this.channel.isPaused || this.#borrowed !== message) {
      throw invalidState('that is not the message that borrowMessage() gave');
    }
    this.#borrowed = undefined;
    this.channel.isPaused = false;
    if (steal) this.channel.delivery.takeNext(false);
  }

  /**
   * The next message, after dropping any that nothing can receive. With `toTake`, replies at the
   * head of the queue first go to their pending calls.
   */
  #peek(toTake: boolean): Incoming | undefined {
    const { calls, delivery } = this.channel;
    for (;;) {
      if (toTake) this.#checkNotBusy();
      const message = delivery.peek();
      if (!message) return undefined;
      const isSkipped = calls.answeredBy(message) ? toTake : message.isForNobody;
      if (!isSkipped) return message;
      delivery.takeNext(false);
    }
  }

  #checkNotBusy(): void {
    if (this.channel.delivery.isDelivering) {
      throw invalidState('messages cannot be taken or dispatched from inside a handler');
    }
    if (this.channel.isPaused) {
      throw invalidState('a borrowed message has to be returned or stolen first');
    }
  }
}

/** The state behind a `Connection`. Throws if the handle is empty. */
export const connectionStateOf = (connection: unknown): ConnectionState =>
  stateOf(connection, ConnectionState, 'this', 'Connection');

export const channelOf = (connection: unknown): Channel => connectionStateOf(connection).channel;
