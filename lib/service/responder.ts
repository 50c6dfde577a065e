import { GENERIC_FAILURE } from '../channel/answers.js';
import type { ChannelSlot } from '../channel/slot.js';
import { replyHeader } from '../codec/headers.js';
import { DBusError, Failure } from '../values/errors.js';
import { Flag } from '../values/header.js';
import type { Announcer } from './announcer.js';
import type { Request } from './call-context.js';
import type { Eventually } from './eventually.js';
import type { Latest } from './latest.js';
import type { SendQueue } from './send-queue.js';
import { propertiesChanged, type Sender } from './sender.js';
import { fullName, refusalIn } from '../values/refusals.js';
import { closeHandedOver } from '../values/hand-over.js';

const FAILED = Failure.of('Failed', GENERIC_FAILURE);

/** Sends the one reply to a call, after the announcements that came before it. */
export class Responder {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly announcer: Announcer,
    private readonly queue: SendQueue,
    private readonly sender: Sender,
  ) {}

  succeed(
    request: Request,
    signature: string,
    body: readonly unknown[],
    names?: readonly string[],
  ): void {
    if (!this.#prepare(request)) return closeHandedOver(body);
    const header = replyHeader(request, signature, undefined, names);
    try {
      this.sender.reply(request.channel, header, body, request);
    } catch (error) {
      closeHandedOver(body);
      this.#reportUnsent(request, error);
      this.refuse(request, FAILED);
    }
  }

  /** Only a `DBusError` is meant for the caller. Any other could give away paths and stacks. */
  fail(request: Request, error: unknown): void {
    if (error instanceof DBusError) {
      return this.refuse(request, new Failure(error.errorName, [error.message]));
    }
    this.slot.report(error, request.property ?? request);
    this.refuse(request, FAILED);
  }

  refuse(request: Request, failure: Failure): void {
    if (!this.#prepare(request)) return;
    const header = replyHeader(request, 's', failure.errorName);
    try {
      this.sender.reply(request.channel, header, failure.body, request);
    } catch (error) {
      this.#reportUnsent(request, error);
      if (failure !== FAILED) this.refuse(request, FAILED);
    }
  }

  /** Runs `answer` when it is the reply's turn, for one that must be current as of that moment. */
  inTurn(request: Request, answer: () => Eventually<void>): Eventually<void> {
    if (!this.#prepare(request)) return;
    if (this.queue.isEmpty) return answer();
    return new Promise((resolve) => {
      // What `answer` throws rejects the promise, and does not reach the queue.
      const send = (): void => resolve(new Promise((settle) => settle(answer())));
      // Ahead of a removal, it would leave the caller to hear of an object that it never had.
      if (request.member === 'GetManagedObjects') this.queue.add({ send });
      else this.queue.addReply(send);
    });
  }

  /** For `inTurn`. Throws if the reply cannot be sent. */
  sendNow(request: Request, signature: string, body: unknown[], parts: Latest[] = []): void {
    const { channel, sender: destination } = request;
    if (!channel.isOpen) return;
    this.sender.reply(channel, replyHeader(request, signature), body);
    // The caller would otherwise keep a value that it takes to be newer than the invalidation.
    for (const { read, outdated } of parts) {
      if (outdated.length === 0) continue;
      const signal = propertiesChanged(read.path, read.name, new Map(), outdated);
      this.sender.announce(channel, { ...signal, destination });
    }
  }

  #reportUnsent(request: Request, error: unknown): void {
    const source = request.property ?? request;
    this.slot.report(refusalIn(error, 'the reply of', fullName(source)), source);
  }

  /** Queues what has to go before the reply. False if there is to be none. */
  #prepare({ channel, flags }: Request): boolean {
    if (flags & Flag.NoReply) return false;
    this.announcer.flush();
    return channel.isOpen;
  }
}
