import { isThenable } from '../support/callbacks.js';
import { DBusError, Failure, isStandardError } from '../values/errors.js';
import { replyHeader } from '../codec/headers.js';
import type { Link } from '../channel/link.js';
import { GENERIC_FAILURE } from '../handles/router.js';
import { Flag } from '../values/header.js';
import type { Request } from './call-context.js';
import type { Eventually } from './eventually.js';
import type { Workload } from './workload.js';

export const FAILED = Failure.of('Failed', GENERIC_FAILURE);

/** Turns what a handler gives or throws into exactly one reply. */
export class Responder {
  constructor(
    private readonly link: Link,
    private readonly workload: Workload,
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
    this.workload.add(request);
    Promise.resolve(result).then(
      (value) => {
        this.workload.remove(request);
        this.#succeed(request, signature, value, toBody);
      },
      (error: unknown) => {
        this.workload.remove(request);
        this.fail(request, error);
      },
    );
  }

  /** Only a `DBusError` is meant for the caller. Any other could give away paths and stacks. */
  fail(request: Request, error: unknown): void {
    if (error instanceof DBusError) {
      try {
        if (this.#prepare(request)) this.#send(request, 's', [error.message], error.errorName);
        return;
      } catch (unsendable) {
        this.link.report(unsendable, request);
      }
    } else {
      this.link.report(error, request.property ?? request);
    }
    this.refuse(request, FAILED);
  }

  refuse(request: Request, { errorName, body }: Failure): void {
    try {
      if (this.#prepare(request)) this.#send(request, 's', body, errorName);
    } catch (error) {
      this.link.report(error, request);
    }
  }

  #succeed<T>(
    request: Request,
    signature: string,
    result: T,
    toBody: (result: T) => readonly unknown[],
  ): void {
    try {
      // Announcing runs getters, which may change what the reply has to say.
      if (this.#prepare(request)) this.#send(request, signature, toBody(result));
    } catch (error) {
      this.link.report(error, request);
      this.refuse(request, FAILED);
    }
  }

  /** Sends what has to go before the reply. False if there is to be none. */
  #prepare({ channel, flags }: Request): boolean {
    if (flags & Flag.NoReply) return false;
    this.announceChanges();
    return channel.isOpen;
  }

  #send(request: Request, signature: string, body: readonly unknown[], errorName?: string): void {
    const { channel } = request;
    try {
      channel.outbox.send(replyHeader(request, signature, errorName), body);
    } catch (error) {
      // A peer that has stopped reading is better off knowing that its replies are lost.
      if (this.link.isPeer && isStandardError(error, 'LimitsExceeded')) channel.close();
      throw error;
    }
  }
}
