import { ABORTED, Call } from '../channel/call.js';
import type { Channel } from '../channel/channel.js';
import type { Incoming } from '../channel/incoming.js';
import { invalidState } from '../support/options.js';
import { type FailedCall, Failure } from '../values/errors.js';
import { Field, MessageType } from '../values/header.js';
import type { SharedState } from './handle.js';
import { type MessageState, withSendable } from './message-state.js';
import { Message, messageFrom } from './message.js';

/** A call whose reply is a `Message`: what the handles to one `PendingCall` share. */
export class CallState extends Call implements SharedState {
  handles = 0;
  data?: Map<unknown, unknown>;
  isCompleted = false;
  notify: (() => void) | undefined;

  readonly #channel: Channel;
  readonly #call: FailedCall;
  #reply: Message | undefined;
  #replyIsShared = false;
  #hasNoHandles = false;
  #awaited: Promise<Message> | undefined;
  #wakeAwaiter: (() => void) | undefined;

  /** Sends the call. Misuse throws; any other failure completes it with an error. */
  constructor(channel: Channel, message: MessageState, timeout: number) {
    const { native } = message;
    if (native.type() !== MessageType.MethodCall) {
      throw invalidState('only a method call can have a reply');
    }
    super(native.text(Field.Destination), timeout);
    this.#channel = channel;
    this.#call = {
      destination: this.destination,
      path: native.text(Field.Path),
      interface: native.text(Field.Interface),
      member: native.text(Field.Member),
    };
    channel.calls.startWith(this, (takeSerial) =>
      withSendable(message, channel.outbox, (outgoing) =>
        channel.outbox.sendMessage(outgoing, takeSerial()),
      ),
    );
  }

  override get waitsForDispatch(): boolean {
    return !this.isUrgent;
  }

  onEnd(outcome: Incoming | Failure | undefined): void {
    this.#wakeAwaiter?.();
    if (outcome === ABORTED) return;
    this.isCompleted = true;
    if (!this.#hasNoHandles) this.#reply = this.#messageOf(outcome!);
    const { notify } = this;
    this.notify = undefined;
    notify?.();
  }

  cancel(): void {
    this.#channel.calls.end(this, ABORTED);
  }

  block(): void {
    this.#channel.block(this);
  }

  onLastUnref(): void {
    this.#hasNoHandles = true;
    if (!this.#replyIsShared) this.#reply?.unref();
  }

  stealReply(): Message {
    const reply = this.#reply;
    if (!this.isCompleted) {
      throw invalidState(`the call is ${this.isPending ? 'pending' : 'cancelled'}`);
    }
    if (!reply) throw invalidState('the reply has already been stolen');
    this.#reply = undefined;
    return reply;
  }

  /** The reply of a call that has ended, if it is a return. Throws if it is an error. */
  result(): Message {
    if (!this.isCompleted) throw new DOMException('The call was cancelled', 'AbortError');
    const reply = this.#reply;
    if (!reply) throw invalidState('the reply has already been stolen');
    if (reply.isError()) throw new Failure(reply.errorName!, reply.read()).toError(this.#call);
    this.#replyIsShared = true;
    return reply;
  }

  /** Resolves with `result` when the call ends. Until then, the wait counts as a handle. */
  promise(): Promise<Message> {
    this.#awaited ??= this.#await();
    return this.#awaited;
  }

  async #await(): Promise<Message> {
    this.handles++;
    this.#channel.calls.prioritize(this);
    if (this.isPending)
      await new Promise<void>((resolve) => {
        this.#wakeAwaiter = resolve;
      });
    this.handles--;
    return this.result();
  }

  #messageOf(outcome: Incoming | Failure): Message {
    if (outcome instanceof Failure) {
      const reply = new Message('error').append('s', String(outcome.body[0]));
      reply.errorName = outcome.errorName;
      if (this.serial !== 0) reply.replySerial = this.serial;
      return reply;
    }
    try {
      return messageFrom(outcome);
    } catch (error) {
      return this.#messageOf(Failure.of('InconsistentMessage', (error as Error).message));
    }
  }
}
