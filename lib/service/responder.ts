import { isThenable } from '../support/callbacks.js';
import { closeAll } from '../values/descriptors.js';
import { DBusError, Failure, isStandardError } from '../values/errors.js';
import { replyHeader } from '../codec/headers.js';
import type { ChannelSlot } from '../channel/slot.js';
import { GENERIC_FAILURE } from '../channel/answers.js';
import { Flag } from '../values/header.js';
import type { Activity } from './activity.js';
import type { Request } from './call-context.js';
import type { Eventually } from './eventually.js';
import { TOO_MANY_OBJECTS } from './listing.js';
import type { SendOrder } from './send-order.js';
import { copyBody } from './stored-value.js';
import { WAITING_WEIGHT, weightOf } from './weight.js';
import type { Workload } from './workload.js';

const FAILED = Failure.of('Failed', GENERIC_FAILURE);

const itself = (body: readonly unknown[]): readonly unknown[] => body;

/** That a listing does not fit is no fault of the program. */
function isOversizedListing({ isListing }: Request, error: unknown): boolean {
  if (!isListing) return false;
  const { code } = Object(error) as { code?: unknown };
  return code === 'ERR_DBUS_TOO_LARGE' || isStandardError(error, 'LimitsExceeded');
}

/** Turns what a handler gives or throws into exactly one reply. */
export class Responder {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly workload: Workload,
    private readonly activity: Activity,
    private readonly order: SendOrder,
    private readonly announceChanges: () => void,
  ) {}

  /** Replies once `result` is there. `toBody` runs in the same tick as the sending. */
  respond<T>(
    request: Request,
    signature: string,
    result: Eventually<T>,
    toBody: (result: T) => readonly unknown[],
  ): void {
    if (!isThenable(result)) return this.#succeed(request, signature, result, toBody);
    this.after(request, result, (value) => this.#succeed(request, signature, value, toBody));
  }

  /** Counts the request as under way until `work` ends, and then goes on with it or fails it. */
  after<T>(request: Request, work: PromiseLike<T>, next: (value: T) => void): void {
    this.workload.add(request);
    this.activity.begin(request);
    Promise.resolve(work).then(
      (value) => {
        this.workload.remove(request);
        next(value);
        this.activity.end(request);
      },
      (error: unknown) => {
        this.workload.remove(request);
        this.fail(request, error);
        this.activity.end(request);
      },
    );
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
    request.journal?.close();
    if (!this.#prepare(request)) return;
    if (this.order.isClear) this.#sendFailure(request, failure);
    else this.order.add(WAITING_WEIGHT, () => this.#sendFailure(request, failure));
  }

  #succeed<T>(
    request: Request,
    signature: string,
    result: T,
    toBody: (result: T) => readonly unknown[],
  ): void {
    // Announcing runs getters, which may change what the reply has to say.
    if (!this.#prepare(request)) return request.journal?.close();
    if (this.order.isClear) return this.#sendResult(request, signature, result, toBody);
    if (request.journal) {
      // It has to include the announcements that it waits for.
      const send = (): void => this.#sendResult(request, signature, result, toBody);
      return this.order.add(request.weight, send);
    }
    try {
      const header = replyHeader(request, signature);
      const { body, descriptors, size } = copyBody(header, toBody(result), request.channel);
      this.order.add(size + weightOf(body), () => {
        this.#sendResult(request, signature, body, itself);
        closeAll(descriptors);
      });
    } catch (error) {
      this.refuse(request, this.#failureFor(request, error));
    }
  }

  /** Sends what has to go before the reply. False if there is to be none. */
  #prepare({ channel, flags }: Request): boolean {
    if (flags & Flag.NoReply) return false;
    this.announceChanges();
    return channel.isOpen;
  }

  #sendResult<T>(
    request: Request,
    signature: string,
    result: T,
    toBody: (result: T) => readonly unknown[],
  ): void {
    request.journal?.close();
    try {
      this.#send(request, signature, toBody(result));
    } catch (error) {
      this.#sendFailure(request, this.#failureFor(request, error));
    }
  }

  #sendFailure(request: Request, failure: Failure): void {
    try {
      this.#send(request, 's', failure.body, failure.errorName);
    } catch (error) {
      this.slot.report(error, request);
      if (failure !== FAILED) this.#sendFailure(request, FAILED);
    }
  }

  /** For a result that cannot be sent. */
  #failureFor(request: Request, error: unknown): Failure {
    if (isOversizedListing(request, error)) return TOO_MANY_OBJECTS;
    this.slot.report(error, request);
    return FAILED;
  }

  #send(request: Request, signature: string, body: readonly unknown[], errorName?: string): void {
    const { channel } = request;
    if (!channel.isOpen) return;
    try {
      channel.outbox.send(replyHeader(request, signature, errorName), body);
    } catch (error) {
      // A peer that has stopped reading is better off knowing that its replies are lost.
      if (this.slot.isPeer && isStandardError(error, 'LimitsExceeded')) channel.close();
      throw error;
    }
  }
}
