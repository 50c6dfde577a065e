import { checkObjectPath } from '../values/names.js';
import { BusClient, channelOf } from './bus-client.js';
import type { Channel } from '../channel/channel.js';
import { DISCONNECTED } from '../values/errors.js';
import { type Message, messageFrom } from './message.js';
import { checkFunction, checkTimeout, invalidState } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import type { MessageHandler } from './router.js';
import { blockingStep, now } from '../addon/waiting.js';

/** Whether received messages wait to be dispatched. */
export type DispatchStatus = 'dataRemains' | 'complete';

/** Here libdbus's -1 means for ever. */
const checkWait = (timeout: unknown): number => checkTimeout(timeout === -1 ? Infinity : timeout);

/** The part of a `Connection` that receives: handlers, and the steps of a hand-driven loop. */
export abstract class Dispatcher extends BusClient {
  /** Adds a function that sees each message that no pending call takes, in the order added. */
  addFilter(filter: MessageHandler): Registration {
    return this.#openChannel.router.addFilter(checkFunction(filter, 'filter'));
  }

  /** Removes the latest addition of the filter. False if there was none. */
  removeFilter(filter: MessageHandler): boolean {
    return channelOf(this).router.removeFilter(filter);
  }

  /** Handles the messages for one path. Throws if it already has a handler. */
  registerObjectPath(path: string, handler: MessageHandler): Registration {
    return this.#register(path, handler, false);
  }

  /** Handles the messages for a path, and for those below it that no nearer handler takes. */
  registerFallback(path: string, handler: MessageHandler): Registration {
    return this.#register(path, handler, true);
  }

  /** Removes the handler of a path. False if it had none. */
  unregisterObjectPath(path: string): boolean {
    return channelOf(this).router.unregisterPath(checkObjectPath(path, 'path'));
  }

  /** The names of the children of a path that have handlers at or below them. */
  listRegistered(path: string): string[] {
    return channelOf(this).router.childNames(checkObjectPath(path, 'path'));
  }

  /** Whether `dispatch` or `popMessage` has something to do. */
  get dispatchStatus(): DispatchStatus {
    return channelOf(this).pump.peek() ? 'dataRemains' : 'complete';
  }

  /** Gives one message to its pending call, or to the filters and handlers. */
  dispatch(): DispatchStatus {
    const { pump } = this.#idleChannel;
    if (pump.peek()) pump.deliverNext();
    return pump.peek() ? 'dataRemains' : 'complete';
  }

  /**
   * Reads and writes what it can, blocking for up to `timeout` milliseconds (25,000 by default)
   * unless a message is already waiting. False once the connection has ended.
   */
  readWrite(timeout?: number): boolean {
    const channel = channelOf(this);
    readWrite(channel, checkWait(timeout));
    return channel.native.isConnected();
  }

  /** Dispatches a message, or if none waits, does `readWrite`. False once Disconnected is dispatched. */
  readWriteDispatch(timeout?: number): boolean {
    const channel = this.#idleChannel;
    const milliseconds = checkWait(timeout);
    if (channel.pump.peek()) channel.pump.deliverNext();
    else readWrite(channel, milliseconds);
    return !channel.isFinished;
  }

  /** Takes the next message, past all filters and handlers. Pending calls still get their replies. */
  popMessage(): Message | null {
    const { pump } = this.#idleChannel;
    const next = pump.peekUnclaimed();
    if (!next) return null;
    try {
      return messageFrom(next);
    } finally {
      pump.deliverNext(false);
    }
  }

  /** Looks at the next message. Nothing is dispatched until it is returned or stolen. */
  borrowMessage(): Message | null {
    const channel = this.#idleChannel;
    const next = channel.pump.peekUnclaimed();
    if (!next) return null;
    channel.borrowed = messageFrom(next);
    channel.pump.paused = true;
    return channel.borrowed;
  }

  /** Leaves the borrowed message in the queue. */
  returnMessage(message: Message): void {
    this.#endBorrow(message);
  }

  /** Takes the borrowed message out of the queue. */
  stealBorrowedMessage(message: Message): void {
    this.#endBorrow(message).pump.deliverNext(false);
  }

  #endBorrow(message: Message): Channel {
    const channel = channelOf(this);
    if (!channel.borrowed || channel.borrowed !== message) {
      throw invalidState('that is not the message that borrowMessage() gave');
    }
    channel.borrowed = undefined;
    channel.pump.paused = false;
    return channel;
  }

  #register(path: string, handler: MessageHandler, isFallback: boolean): Registration {
    checkObjectPath(path, 'path');
    checkFunction(handler, 'handler');
    return this.#openChannel.router.registerPath(path, handler, isFallback);
  }

  get #idleChannel(): Channel {
    const channel = channelOf(this);
    channel.pump.checkNotBusy();
    return channel;
  }

  get #openChannel(): Channel {
    const channel = channelOf(this);
    if (channel.isFinished) throw DISCONNECTED.toError();
    return channel;
  }
}

function readWrite({ native, outbox, pump, replies }: Channel, timeout: number): void {
  let deadline = now() + timeout;
  for (const call of replies.selfTimed) deadline = Math.min(deadline, call.deadline);
  native.readWrite(pump.peek() ? 0 : blockingStep(deadline));
  outbox.update();
  for (const call of replies.selfTimed) if (now() >= call.deadline) call.timeOut();
}
