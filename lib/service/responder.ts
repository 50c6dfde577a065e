import { GENERIC_FAILURE } from '../channel/answers.js';
import type { ChannelSlot } from '../channel/slot.js';
import { replyHeader } from '../codec/headers.js';
import { DBusError, Failure } from '../values/errors.js';
import { Flag } from '../values/header.js';
import type { ChangeSignals } from './change-signals.js';
import type { Request } from './call-context.js';
import type { Eventually } from './eventually.js';
import type { UpdatedRead } from './updated-read.js';
import type { SendQueue } from './send-queue.js';
import type { OrderedOutput } from './ordered-output.js';
import { fullName, refusalIn } from '../values/refusals.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

const FAILED = Failure.of('Failed', GENERIC_FAILURE);

/** Sends the one reply to a method call, after the change signals that came before it. */
export class Responder {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly changeSignals: ChangeSignals,
    private readonly queue: SendQueue,
    private readonly output: OrderedOutput,
  ) {}

  succeed(
    request: Request,
    signature: string,
    body: readonly unknown[],
    names?: readonly string[],
  ): void {
    if (!this.#prepare(request)) {
      closeHandedOver(body);
      return;
    }
    const header = replyHeader(request, signature, undefined, names);
    try {
      this.output.reply(request.channel, header, body, request);
    } catch (error) {
      closeHandedOver(body);
      this.#reportUnsent(request, error);
      this.refuse(request, FAILED);
    }
  }

  /** Only a `DBusError` is meant for the caller. Any other could give away paths and stacks. */
  fail(request: Request, error: unknown): void {
    if (error instanceof DBusError) {
      this.refuse(request, new Failure(error.errorName, [error.message]));
      return;
    }
    this.slot.report(error, request.property ?? request);
    this.refuse(request, FAILED);
  }

  refuse(request: Request, failure: Failure): void {
    if (!this.#prepare(request)) return;
    const header = replyHeader(request, 's', failure.errorName);
    try {
      this.output.reply(request.channel, header, failure.body, request);
    } catch (error) {
      this.#reportUnsent(request, error);
      if (failure !== FAILED) this.refuse(request, FAILED);
    }
  }

  /** Runs `answer` at the head of the send queue, for a reply that must be up to date when sent. */
  whenFirstInQueue(request: Request, answer: () => Eventually<void>): Eventually<void> {
    if (!this.#prepare(request)) return;
    if (this.queue.isEmpty) return answer();
    return new Promise((resolve) => {
      // What `answer` throws rejects the promise, and does not reach the queue.
      const send = (): void => resolve(new Promise((settle) => settle(answer())));
      // A listing never overtakes these, or a client could hear of a removal without the addition.
      if (request.member === 'GetManagedObjects' && this.queue.holdsManagerSignal)
        this.queue.add({ send });
      else this.queue.addReply(send);
    });
  }

  /** Sends a reply from within `whenFirstInQueue`. Throws if it cannot be sent. */
  sendNow(request: Request, signature: string, body: unknown[], parts: UpdatedRead[] = []): void {
    const { channel, sender } = request;
    if (!channel.isOpen) return;
    this.output.reply(channel, replyHeader(request, signature), body);
    // Repeats each invalidation, or the caller would take the reply's value to be the newer one.
    for (const { read, invalidated } of parts) {
      this.output.sendPropertiesChanged(channel, read, new Map(), invalidated, sender);
    }
  }

  #reportUnsent(request: Request, error: unknown): void {
    const source = request.property ?? request;
    this.slot.report(refusalIn(error, 'the reply of', fullName(source)), source);
  }

  /**
   * Queues the pending change signals ahead of the reply. Returns false if no reply is to be sent.
   */
  #prepare({ channel, flags }: Request): boolean {
    if (flags & Flag.NoReply) return false;
    this.changeSignals.flush();
    return channel.isOpen;
  }
}
