import { Field, MessageType } from '../values/header.js';
import { addon, type NativePendingCall } from '../addon/addon.js';
import type { Channel } from '../channel/channel.js';
import { DBusError, DISCONNECTED, type FailedCall, Failure } from '../values/errors.js';
import type { SharedState } from './handle.js';
import type { Incoming } from '../channel/incoming.js';
import type { MessageContents } from './message-state.js';
import { Message, messageFrom } from './message.js';
import { invalidState } from '../support/options.js';
import type { SelfTimed, Waiter } from '../channel/replies.js';
import { sendMessage } from './send-message.js';
import { blockingStep, delayUntil, MAX_DELAY, now } from '../addon/waiting.js';

/** DBUS_TIMEOUT_INFINITE. */
const NO_TIMEOUT = 2 ** 31 - 1;

/** One call on a DBusPendingCall, from its sending to its reply: what its handles share. */
export class CallState implements SharedState, Waiter, SelfTimed {
  handles = 0;
  data?: Map<unknown, unknown>;
  readonly native: NativePendingCall = new (addon().PendingCall)();
  readonly destination: string | undefined;
  readonly deadline: number;
  status: 'pending' | 'completed' | 'cancelled' = 'pending';
  isUrgent = false;
  notify: (() => void) | undefined;

  readonly #channel: Channel;
  readonly #call: FailedCall;
  readonly #timeout: number;
  #serial = 0;
  #reply: Message | undefined;
  #replyIsShared = false;
  #isForgotten = false;
  #spareTimer: NodeJS.Timeout | undefined;
  #awaited: Promise<Message> | undefined;
  #wakeAwaiter: (() => void) | undefined;

  /** Sends the call. Misuse throws; any other failure completes it with an error. */
  constructor(channel: Channel, contents: MessageContents, timeout: number) {
    const message = contents.native;
    if (message.type() !== MessageType.MethodCall) {
      throw invalidState('only a method call can have a reply');
    }
    this.#channel = channel;
    this.#timeout = timeout;
    this.deadline = now() + timeout;
    this.destination = message.text(Field.Destination);
    this.#call = {
      destination: this.destination,
      path: message.text(Field.Path),
      interface: message.text(Field.Interface),
      member: message.text(Field.Member),
    };

    channel.keepAlive.hold();
    try {
      sendMessage(channel, contents, (outgoing) => {
        const how = {
          pending: this.native,
          timeout: timeout > MAX_DELAY ? NO_TIMEOUT : Math.ceil(timeout),
        };
        this.#serial = channel.outbox.sendMessage(outgoing, how);
        if (this.native.isValid()) channel.replies.add(this.#serial, this);
        else this.onFailure(DISCONNECTED);
      });
    } catch (error) {
      if (error instanceof DBusError) this.onFailure(new Failure(error.errorName, error.body));
      else {
        this.cancel();
        throw error;
      }
    }
  }

  onReply(reply: Incoming): void {
    if (reply.isLocal) {
      return this.#channel.native.isConnected() ? this.timeOut() : this.onFailure(DISCONNECTED);
    }
    let message: Message;
    try {
      message = messageFrom(reply);
    } catch (error) {
      return this.onFailure(Failure.of('InconsistentMessage', (error as Error).message));
    }
    this.#complete(message);
  }

  onFailure({ errorName, body }: Failure): void {
    const reply = new Message('error').append('s', String(body[0]));
    reply.errorName = errorName;
    if (this.#serial !== 0) reply.replySerial = this.#serial;
    this.#complete(reply);
  }

  /** libdbus drops a call's timeout as soon as any message names its serial. */
  onImpostor(): void {
    if (this.#spareTimer || this.#timeout > MAX_DELAY) return;
    this.#spareTimer = setTimeout(() => this.timeOut(), delayUntil(this.deadline)).unref();
    this.#channel.replies.selfTimed.add(this);
  }

  timeOut(): void {
    this.onFailure(Failure.timeout(this.#timeout));
  }

  cancel(): void {
    if (this.status === 'pending') this.#end('cancelled');
  }

  onLastUnref(): void {
    this.#isForgotten = true;
    if (!this.#replyIsShared) this.#reply?.unref();
  }

  /** Blocks the thread until the call is no longer pending. Other messages stay queued. */
  block(): void {
    const { native, outbox, pump } = this.#channel;
    const wasUrgent = this.isUrgent;
    this.isUrgent = true;
    pump.collectQueuedReplies();
    while (this.#isPending()) {
      pump.collectReplies();
      if (!this.#isPending()) break;
      if (now() >= this.deadline) this.timeOut();
      else native.readWrite(blockingStep(this.deadline));
      outbox.update();
    }
    this.isUrgent = wasUrgent;
  }

  stealReply(): Message {
    const reply = this.#reply;
    if (this.status !== 'completed') throw invalidState(`the call is ${this.status}`);
    if (!reply) throw invalidState('the reply has already been stolen');
    this.#reply = undefined;
    return reply;
  }

  /** The reply of a completed call if it is a return. Throws if it is an error. */
  result(): Message {
    if (this.status === 'cancelled') throw new DOMException('The call was cancelled', 'AbortError');
    const reply = this.#reply;
    if (!reply) throw invalidState('the reply has already been stolen');
    if (reply.isError()) throw new Failure(reply.errorName!, reply.read()).toError(this.#call);
    this.#replyIsShared = true;
    return reply;
  }

  /** Like `result`, once there is one. It counts as a handle until then. */
  promise(): Promise<Message> {
    return (this.#awaited ??= this.#await());
  }

  async #await(): Promise<Message> {
    const { pump } = this.#channel;
    this.handles++;
    if (this.#isPending()) {
      const ended = new Promise<void>((resolve) => (this.#wakeAwaiter = resolve));
      this.isUrgent = true;
      pump.listen();
      await ended;
      pump.stopListening();
    }
    this.handles--;
    return this.result();
  }

  #isPending(): boolean {
    return this.status === 'pending';
  }

  #complete(reply: Message): void {
    this.#reply = reply;
    if (this.#isForgotten) reply.unref();
    this.#end('completed');
    const { notify } = this;
    this.notify = undefined;
    notify?.();
  }

  #end(status: 'completed' | 'cancelled'): void {
    this.status = status;
    clearTimeout(this.#spareTimer);
    this.#channel.replies.selfTimed.delete(this);
    this.native.cancel();
    this.native.reset();
    this.#channel.replies.delete(this.#serial);
    this.#channel.keepAlive.release();
    this.#wakeAwaiter?.();
  }
}
