import { addon } from '../addon/addon.js';
import {
  DBusError,
  DISCONNECTED,
  Failure,
  fromNativeValue,
  standardError,
} from '../values/errors.js';
import type { Link } from '../channel/link.js';
import { encodeOutgoing, type Outgoing, sizeOf } from '../channel/outgoing.js';
import { Queue } from '../support/queue.js';
import { now, onAbort } from '../addon/waiting.js';
import { Flag, type OutgoingHeader } from '../values/header.js';
import { DAEMON_NAME } from '../values/standard-names.js';
import type { CallSettings } from './call-options.js';
import { ABORTED, Call, failureOf, NO_REPLY, type Reply, type Unsent } from './call.js';
import { Deadlines } from '../addon/deadlines.js';

/** What a waiting call costs beyond its bytes. */
const UNSENT_OVERHEAD = 512;

/** No results give `undefined`, one gives the value, several give the tuple. */
export const resultOf = ({ body }: Reply): unknown => (body.length > 1 ? body : body[0]);

/** Anything else was thrown by a getter of the program's, and keeps its stack. */
const isMisuse = (error: unknown): error is Error =>
  error instanceof Error && 'code' in error && String(error.code).startsWith('ERR_DBUS_');

/** Makes the calls of a bus: times them, and lets those beyond `maxPendingCalls` wait their turn. */
export class Calls {
  readonly #link: Link;
  readonly #maxQueuedBytes: number;
  readonly #deadlines = new Deadlines<Call>((call) =>
    call.onFailure(Failure.timeout(call.timeout)),
  );
  /** Calls that have ended meanwhile stay here until they reach the front or are swept. */
  readonly #line = new Queue<Call>();
  #waiting = 0;
  #waitingBytes = 0;
  #places: number;

  constructor(link: Link, maxPendingCalls: number, maxQueuedBytes: number) {
    this.#link = link;
    this.#places = maxPendingCalls;
    this.#maxQueuedBytes = maxQueuedBytes;
  }

  /** Errors are made after the `await`, where their stack reaches the caller at no cost. */
  async call<T>(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    settings: CallSettings,
    pick: (reply: Reply) => T,
  ): Promise<T> {
    let started;
    try {
      started = this.#start(header, body, returns, settings);
    } catch (error) {
      // The encoder's own frames would push the caller's out of the stack.
      await Promise.resolve();
      if (isMisuse(error)) Error.captureStackTrace(error);
      throw error;
    }
    const outcome = await started;
    if (!(outcome instanceof Failure)) return pick(outcome);
    throw outcome === ABORTED ? settings.signal!.reason : outcome.toError(header);
  }

  /** The connection has ended, or is about to. */
  failAll(): void {
    for (const call of this.#line.extract(() => true)) {
      if (call.unsent?.noReply && this.#link.channel.isOpen) this.#sendUnsent(call, call.unsent);
      else if (call.unsent) call.onFailure(DISCONNECTED);
    }
    this.#link.channel.replies.fail(DISCONNECTED);
    this.#deadlines.rest();
  }

  #start(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    { timeout, signal, callee }: CallSettings,
  ): Promise<Reply | Failure> | Reply | Failure {
    const encoded = encodeOutgoing(header, body);
    if (signal?.aborted) return ABORTED;
    if (!this.#link.isOpen) return DISCONNECTED;

    const { channel, keepAlive } = this.#link;
    const noReply = (header.flags & Flag.NoReply) !== 0;
    // The bus does not count calls to itself, and subscribing must not wait for a stuck service.
    const needsPlace = header.destination !== DAEMON_NAME;
    const mustWait = needsPlace && (this.#waiting > 0 || (this.#places <= 0 && !noReply));
    let serial = 0;
    let unsent: Unsent | undefined;
    try {
      if (mustWait) unsent = this.#setAside(encoded, noReply, signal);
      else serial = channel.outbox.sendEncoded(encoded);
    } catch (error) {
      if (error instanceof DBusError) return failureOf(error);
      throw error;
    }
    if (noReply && !unsent) return NO_REPLY;

    return new Promise((resolve) => {
      const call = new Call(
        callee ?? header.destination,
        returns,
        timeout,
        now() + timeout,
        resolve,
        this.#end,
      );
      keepAlive.hold();
      this.#deadlines.add(call);
      if (unsent) this.#joinLine(call, unsent);
      else this.#expectReply(call, serial, needsPlace);
      if (!signal) return;
      // A trace subscriber may have aborted it.
      if (signal.aborted) call.onFailure(ABORTED);
      else call.stopListening = onAbort(signal, () => call.onFailure(ABORTED));
    });
  }

  #expectReply(call: Call, serial: number, needsPlace: boolean): void {
    call.serial = serial;
    call.hasPlace = needsPlace;
    if (needsPlace) this.#places--;
    this.#link.channel.replies.add(serial, call);
  }

  readonly #end = (call: Call, outcome: Reply | Failure): void => {
    this.#deadlines.remove(call);
    call.stopListening?.();
    if (call.unsent) this.#leaveLine(call, call.unsent);
    if (outcome instanceof Failure) this.#link.channel.replies.delete(call.serial);
    call.resolve(outcome);
    this.#link.keepAlive.release();
    if (!call.hasPlace) return;
    this.#places++;
    if (this.#waiting > 0) this.#advance();
  };

  /** Encodes now, so that later changes to the values or their descriptors do not matter. */
  #setAside(outgoing: Outgoing, noReply: boolean, signal?: AbortSignal): Unsent {
    const { buffer, length, fds, tail } = outgoing;
    const size = sizeOf(outgoing);
    this.#link.channel.outbox.check(size, fds.length);
    if (this.#waiting > 0 && this.#waitingBytes + size > this.#maxQueuedBytes) {
      throw standardError(
        'LimitsExceeded',
        `${this.#waiting} calls are already waiting for their turn (maxQueuedBytes)`,
      );
    }
    const message = new (addon().Message)();
    try {
      message.load(buffer, length, fds, tail);
    } catch (error) {
      throw fromNativeValue(error);
    }
    return { message, size, descriptors: fds.length, noReply, signal };
  }

  #joinLine(call: Call, unsent: Unsent): void {
    if (this.#line.length > 2 * this.#waiting + 1024) this.#line.extract((each) => !each.unsent);
    call.unsent = unsent;
    this.#line.push(call);
    this.#waiting++;
    this.#waitingBytes += unsent.size + UNSENT_OVERHEAD;
  }

  #leaveLine(call: Call, unsent: Unsent): void {
    call.unsent = undefined;
    unsent.message.reset();
    this.#waiting--;
    this.#waitingBytes -= unsent.size + UNSENT_OVERHEAD;
  }

  #advance(): void {
    for (let call; this.#link.isOpen && (call = this.#line.peek());) {
      if (call.unsent && !call.unsent.noReply && this.#places <= 0) return;
      this.#line.shift();
      if (call.unsent) this.#sendUnsent(call, call.unsent);
    }
  }

  #sendUnsent(call: Call, unsent: Unsent): void {
    // Calls often share a signal or a deadline. The end of one must not send the others.
    if (unsent.signal?.aborted) return call.onFailure(ABORTED);
    if (call.deadline <= now()) return call.onFailure(Failure.timeout(call.timeout));
    const { outbox } = this.#link.channel;
    let serial: number;
    try {
      outbox.check(unsent.size, unsent.descriptors);
      serial = outbox.sendMessage(unsent.message);
    } catch (error) {
      return call.onFailure(failureOf(error));
    }
    if (!unsent.noReply) this.#expectReply(call, serial, true);
    outbox.trace(unsent.message);
    // A trace subscriber may have ended the call.
    if (!call.unsent) return;
    if (unsent.noReply) this.#end(call, NO_REPLY);
    else this.#leaveLine(call, unsent);
  }
}
