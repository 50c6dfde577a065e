import { Deadlines } from '../addon/deadlines.js';
import type { KeepAlive } from '../addon/keep-alive.js';
import { nativeMessages } from '../addon/pools.js';
import { now, onAbort } from '../addon/waiting.js';
import { ChurningMap } from '../support/churning-map.js';
import { DBusError, DISCONNECTED, Failure } from '../values/errors.js';
import { MAX_SERIAL } from '../values/header.js';
import { DAEMON_NAME, isFixedName } from '../values/standard-names.js';
import { ABORTED, type Call, failureOf } from './call.js';
import type { Incoming } from './incoming.js';
import type { Limits } from './limits.js';
import type { Outbox } from './outbox.js';
import { type Outgoing, sizeOf } from './outgoing.js';
import { type UnsentCall, UnsentCalls } from './unsent-calls.js';
import { publish, received, type Traced } from './trace.js';

/** While input is backed up, a deadline is extended by this many milliseconds at a time. */
const DEADLINE_EXTENSION = 10;
/**
 * Under a flood, input stays backed up, so extensions need a limit. It is a count and not a time,
 * which one more pause of the thread could use up.
 */
const MAX_EXTENSIONS = 100;

export interface ReplySource {
  isConnected(): boolean;
  /** A call has become urgent, or with `false`, an urgent one has ended. */
  onUrgency(isNew: boolean): void;
  /** Calls `visit` with each undelivered message. Returns true if more may be right behind them. */
  lookAhead(visit: (message: Incoming) => unknown): boolean;
  /** Puts the timeout of the call with that serial behind the messages that wait. */
  queueTimeout(serial: number): void;
}

/**
 * Tracks every pending call of a connection: its permit, its serial, its deadline and its reply.
 */
export class Calls {
  /** False between peers, where the sender field is whatever the other side wrote. */
  checksSenders = false;
  /** How many of the calls are urgent. */
  urgentCount = 0;
  lastSerial = 0;
  readonly deadlines = new Deadlines<Call>((due) => this.#expire(due));

  readonly #sent = new ChurningMap<number, Call>();
  readonly #unsent: UnsentCalls;
  #permits: number;

  constructor(
    private readonly outbox: Outbox,
    private readonly keepAlive: KeepAlive,
    private readonly source: ReplySource,
    limits: Limits,
  ) {
    this.#unsent = new UnsentCalls(limits.maxQueuedBytes);
    this.#permits = limits.maxPendingCalls;
  }

  /** Skips the serials of pending calls, which libdbus would reuse once the counter wraps. */
  nextSerial(): number {
    do {
      this.lastSerial = this.lastSerial === MAX_SERIAL ? 1 : this.lastSerial + 1;
    } while (this.#sent.has(this.lastSerial));
    return this.lastSerial;
  }

  /** Sends a call now, or once it has a permit. Misuse throws; any other failure ends the call. */
  start(call: Call, outgoing: Outgoing, noReply: boolean, signal?: AbortSignal): void {
    this.keepAlive.hold();
    if (signal?.aborted) {
      this.end(call, ABORTED);
      return;
    }
    if (signal) call.stopListening = onAbort(signal, () => this.end(call, ABORTED));
    if (!noReply) this.deadlines.add(call);
    // The bus does not count calls to itself, and subscribing must not wait for a stuck service.
    const needsPermit = call.destination !== DAEMON_NAME;
    try {
      if (needsPermit && (this.#unsent.length > 0 || (this.#permits <= 0 && !noReply))) {
        this.outbox.check(sizeOf(outgoing), outgoing.fds.length);
        this.#unsent.add(call, outgoing, noReply, signal);
        if (noReply) this.deadlines.add(call);
      } else {
        this.outbox.sendEncoded(outgoing, this.#register(call, needsPermit && !noReply));
        if (noReply) this.end(call, undefined);
      }
    } catch (error) {
      this.#failToSend(call, error);
    }
  }

  /** Like `start`, for a call that `send` sends at once. Such a call takes no permit. */
  startWith(call: Call, send: (takeSerial: () => number) => void): void {
    this.keepAlive.hold();
    this.deadlines.add(call);
    try {
      send(() => this.#register(call, false));
      if (!this.source.isConnected()) this.end(call, DISCONNECTED);
    } catch (error) {
      this.#failToSend(call, error);
    }
  }

  /** Makes the call urgent: its reply is delivered even while other messages are not. */
  prioritize(call: Call): void {
    if (!call.isPending || call.isUrgent) return;
    call.isUrgent = true;
    this.urgentCount++;
    this.source.onUrgency(true);
  }

  /**
   * Like `prioritize`. A blocking wait may start inside a diagnostics subscriber or a timeout,
   * before the call is settled. Such a call is settled here, or gets its deadline back.
   */
  prepareToBlock(call: Call): void {
    if (call.tracedReply) this.end(call, call.tracedReply);
    if (call.isPending && call.heapIndex < 0 && call.deadline <= now()) this.deadlines.add(call);
    this.prioritize(call);
  }

  /** Like `settle`, after the program's trace subscribers have run. */
  settleTraced(message: Incoming, connection: Traced): boolean {
    const call = this.answeredBy(message);
    if (call) call.tracedReply = message;
    publish(received, connection, message);
    if (!call) return false;
    call.tracedReply = undefined;
    this.end(call, message);
    return true;
  }

  /** The call that `message` is a reply to, if it has the right serial and sender. */
  answeredBy(message: Incoming): Call | undefined {
    const call = message.replySerial === 0 ? undefined : this.#sent.get(message.replySerial);
    return call && message.isReply && this.#isFromCallee(message, call) ? call : undefined;
  }

  /** Hands `message` to the call that it answers. False if there is none. */
  settle(message: Incoming): boolean {
    const call = this.answeredBy(message);
    if (!call) return false;
    if (!message.isLocal) this.end(call, message);
    else this.end(call, this.source.isConnected() ? Failure.timeout(call.timeout) : DISCONNECTED);
    return true;
  }

  /** Harmless if the call has already ended. */
  end(call: Call, outcome: Incoming | Failure | undefined): void {
    if (!call.isPending) return;
    call.isPending = false;
    this.deadlines.remove(call);
    call.stopListening?.();
    this.#sent.delete(call.serial);
    const unsent = call.serial === 0 && this.#unsent.remove(call);
    if (unsent) nativeMessages.free(unsent);
    if (call.hasPermit) this.#permits++;
    if (call.isUrgent) {
      this.urgentCount--;
      this.source.onUrgency(false);
    }
    this.keepAlive.release();
    call.onEnd(outcome);
    if (call.hasPermit) this.#sendWaitingCalls();
  }

  failUrgent(failure: Failure): void {
    if (this.urgentCount === 0) return;
    for (const call of this.#sent.values()) if (call.isUrgent) this.end(call, failure);
  }

  /**
   * Fails every call when the connection ends, but still sends those that want no reply. Returns
   * false if there were no calls.
   */
  failAll(): boolean {
    const hadAny = this.#sent.size + this.#unsent.length > 0;
    for (let unsent = this.#unsent.first; unsent; unsent = this.#unsent.first) {
      if (unsent.noReply) this.#sendUnsent(unsent);
      else this.end(unsent.call, DISCONNECTED);
    }
    for (const call of this.#sent.values()) this.end(call, DISCONNECTED);
    return hadAny;
  }

  /**
   * Gives the call its serial. This precedes sending, whose diagnostics subscribers may do
   * anything.
   */
  #register(call: Call, takesPermit: boolean): number {
    call.serial = this.nextSerial();
    call.hasPermit = takesPermit;
    if (takesPermit) this.#permits--;
    this.#sent.set(call.serial, call);
    return call.serial;
  }

  #failToSend(call: Call, error: unknown): void {
    this.end(call, error instanceof DBusError ? failureOf(error) : ABORTED);
    if (!(error instanceof DBusError)) throw error;
  }

  #sendWaitingCalls(): void {
    for (let unsent = this.#unsent.first; unsent; unsent = this.#unsent.first) {
      if (!unsent.noReply && this.#permits <= 0) return;
      this.#sendUnsent(unsent);
    }
  }

  #sendUnsent({ call, message, size, descriptors, noReply, signal }: UnsentCall): void {
    // Calls often share a signal or a deadline. The end of one must not send the others.
    if (signal?.aborted) {
      this.end(call, ABORTED);
      return;
    }
    if (call.deadline <= now()) {
      this.end(call, Failure.timeout(call.timeout));
      return;
    }
    this.#unsent.remove(call);
    try {
      this.outbox.check(size, descriptors);
      this.outbox.sendMessage(message, this.#register(call, !noReply));
      if (noReply) this.end(call, undefined);
    } catch (error) {
      // The permit is returned here, because `end` would go on to the next call by recursion.
      if (call.hasPermit) this.#permits++;
      call.hasPermit = false;
      this.end(call, failureOf(error));
    }
    nativeMessages.free(message);
  }

  /** A reply or a disconnect that has arrived beats the deadline, even if the thread was busy. */
  #expire(due: Call[]): void {
    const answered = new Set<Call | undefined>();
    const isBackedUp = this.source.lookAhead((message) => answered.add(this.answeredBy(message)));
    const isLost = !this.source.isConnected();
    const extendedDeadline = now() + DEADLINE_EXTENSION;
    for (const call of due) {
      if (!call.isPending) continue;
      if (call.serial === 0) {
        this.end(call, isLost ? DISCONNECTED : Failure.timeout(call.timeout));
      } else if (isLost || answered.has(call)) {
        if (!call.waitsForDispatch) this.prioritize(call);
      } else if (isBackedUp && call.extensions < MAX_EXTENSIONS) {
        call.extensions++;
        call.deadline = extendedDeadline;
        this.deadlines.add(call);
      } else if (call.waitsForDispatch) {
        this.source.queueTimeout(call.serial);
      } else {
        this.end(call, Failure.timeout(call.timeout));
      }
    }
  }

  #isFromCallee({ sender }: Incoming, { destination }: Call): boolean {
    // A bus sets the sender of its clients' messages. One without it is local, or from a proxy.
    if (!this.checksSenders || sender === undefined) return true;
    if (sender === destination || sender === DAEMON_NAME) return true;
    // A call without a destination goes to the bus. A well-known name's owner is not known here.
    return destination !== undefined && !isFixedName(destination);
  }
}
