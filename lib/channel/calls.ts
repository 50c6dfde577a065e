import { Deadlines } from '../addon/deadlines.js';
import type { KeepAlive } from '../addon/keep-alive.js';
import { nativeMessages } from '../addon/pools.js';
import { now, onAbort } from '../addon/waiting.js';
import { ChurningMap } from '../support/churning-map.js';
import { DBusError, DISCONNECTED, Failure } from '../values/errors.js';
import { DAEMON_NAME, isFixedName } from '../values/standard-names.js';
import { ABORTED, type Call, failureOf } from './call.js';
import type { Incoming } from './incoming.js';
import type { Limits } from './limits.js';
import type { Outbox } from './outbox.js';
import { type Outgoing, sizeOf } from './outgoing.js';
import { type Unsent, WaitingLine } from './waiting-line.js';
import { publish, received, type Traced } from './trace.js';

const MAX_SERIAL = 2 ** 32 - 1;

/** While input is backed up, a deadline is put off by this many milliseconds at a time. */
const EXTENSION = 10;
/** A flood is backed up for ever. Steps are counted, not time, which a further pause would use up. */
const MAX_EXTENSIONS = 100;

export interface ReplySource {
  isConnected(): boolean;
  /** A call has become urgent, or with `false`, an urgent one has ended. */
  onUrgency(isNew: boolean): void;
  /** Shows `look` the messages that wait to be delivered. True if more may be right behind them. */
  lookAhead(look: (message: Incoming) => unknown): boolean;
  /** Puts the timeout of the call with that serial behind the messages that wait. */
  queueTimeout(serial: number): void;
}

/** Every pending call of a connection: its turn, its serial, its deadline and its reply. */
export class Calls {
  /** False between peers, where the sender field is whatever the other side wrote. */
  checksSenders = false;
  /** How many of the calls are urgent. */
  urgent = 0;
  lastSerial = 0;
  readonly deadlines = new Deadlines<Call>((due) => this.#expire(due));

  readonly #sent = new ChurningMap<number, Call>();
  readonly #line: WaitingLine;
  #places: number;

  constructor(
    private readonly outbox: Outbox,
    private readonly keepAlive: KeepAlive,
    private readonly source: ReplySource,
    limits: Limits,
  ) {
    this.#line = new WaitingLine(limits.maxQueuedBytes);
    this.#places = limits.maxPendingCalls;
  }

  /** Serials wrap, and libdbus would give out one that a call still waits under. */
  nextSerial(): number {
    do this.lastSerial = this.lastSerial === MAX_SERIAL ? 1 : this.lastSerial + 1;
    while (this.#sent.has(this.lastSerial));
    return this.lastSerial;
  }

  /** Sends a call now or in its turn. Misuse throws; any other failure ends the call. */
  start(call: Call, outgoing: Outgoing, noReply: boolean, signal?: AbortSignal): void {
    this.keepAlive.hold();
    if (signal?.aborted) return this.end(call, ABORTED);
    if (signal) call.stopListening = onAbort(signal, () => this.end(call, ABORTED));
    if (!noReply) this.deadlines.add(call);
    // The bus does not count calls to itself, and subscribing must not wait for a stuck service.
    const needsPlace = call.destination !== DAEMON_NAME;
    try {
      if (needsPlace && (this.#line.length > 0 || (this.#places <= 0 && !noReply))) {
        this.outbox.check(sizeOf(outgoing), outgoing.fds.length);
        this.#line.join(call, outgoing, noReply, signal);
        if (noReply) this.deadlines.add(call);
      } else {
        this.outbox.sendEncoded(outgoing, this.#expect(call, needsPlace && !noReply));
        if (noReply) this.end(call, undefined);
      }
    } catch (error) {
      this.#refuse(call, error);
    }
  }

  /** Like `start`, for a call that `send` sends at once. Such a call takes no place. */
  startWith(call: Call, send: (takeSerial: () => number) => void): void {
    this.keepAlive.hold();
    this.deadlines.add(call);
    try {
      send(() => this.#expect(call, false));
      if (!this.source.isConnected()) this.end(call, DISCONNECTED);
    } catch (error) {
      this.#refuse(call, error);
    }
  }

  urge(call: Call): void {
    if (!call.isPending || call.isUrgent) return;
    call.isUrgent = true;
    this.urgent++;
    this.source.onUrgency(true);
  }

  /** Like `urge`. The caller may be a callback that holds up the very step that would end the call. */
  prepareToBlock(call: Call): void {
    if (call.tracedReply) this.end(call, call.tracedReply);
    if (call.isPending && call.heapIndex < 0 && call.deadline <= now()) this.deadlines.add(call);
    this.urge(call);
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

  /** The call that `message` truly answers, if any. */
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
    const unsent = call.serial === 0 && this.#line.leave(call);
    if (unsent) nativeMessages.free(unsent);
    if (call.hasPlace) this.#places++;
    if (call.isUrgent) {
      this.urgent--;
      this.source.onUrgency(false);
    }
    this.keepAlive.release();
    call.onEnd(outcome);
    if (call.hasPlace) this.#advance();
  }

  failUrgent(failure: Failure): void {
    if (this.urgent === 0) return;
    for (const call of this.#sent.values()) if (call.isUrgent) this.end(call, failure);
  }

  /** For the end of the connection. Calls that want no reply still go out. False if there were none. */
  failAll(): boolean {
    const hadAny = this.#sent.size + this.#line.length > 0;
    for (let unsent; (unsent = this.#line.first);) {
      if (unsent.noReply) this.#sendUnsent(unsent);
      else this.end(unsent.call, DISCONNECTED);
    }
    for (const call of this.#sent.values()) this.end(call, DISCONNECTED);
    return hadAny;
  }

  /** Comes before the sending, which runs trace subscribers, and they may do anything. */
  #expect(call: Call, takesPlace: boolean): number {
    call.serial = this.nextSerial();
    call.hasPlace = takesPlace;
    if (takesPlace) this.#places--;
    this.#sent.set(call.serial, call);
    return call.serial;
  }

  #refuse(call: Call, error: unknown): void {
    this.end(call, error instanceof DBusError ? failureOf(error) : ABORTED);
    if (!(error instanceof DBusError)) throw error;
  }

  #advance(): void {
    for (let unsent; (unsent = this.#line.first) && (unsent.noReply || this.#places > 0);) {
      this.#sendUnsent(unsent);
    }
  }

  #sendUnsent({ call, message, size, descriptors, noReply, signal }: Unsent): void {
    // Calls often share a signal or a deadline. The end of one must not send the others.
    if (signal?.aborted) return this.end(call, ABORTED);
    if (call.deadline <= now()) return this.end(call, Failure.timeout(call.timeout));
    this.#line.leave(call);
    try {
      this.outbox.check(size, descriptors);
      this.outbox.sendMessage(message, this.#expect(call, !noReply));
      if (noReply) this.end(call, undefined);
    } catch (error) {
      // Given back here, because `end` would go on to the next call by recursion.
      if (call.hasPlace) this.#places++;
      call.hasPlace = false;
      this.end(call, failureOf(error));
    }
    nativeMessages.free(message);
  }

  /** A reply or a disconnect that has arrived beats the deadline, however late this thread looks. */
  #expire(due: Call[]): void {
    const answered = new Set<Call | undefined>();
    const isBackedUp = this.source.lookAhead((message) => answered.add(this.answeredBy(message)));
    const isLost = !this.source.isConnected();
    const extendedDeadline = now() + EXTENSION;
    for (const call of due) {
      if (!call.isPending) continue;
      if (call.serial === 0) {
        this.end(call, isLost ? DISCONNECTED : Failure.timeout(call.timeout));
      } else if (isLost || answered.has(call)) {
        if (!call.waitsForDispatch) this.urge(call);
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
    // A bus stamps its clients' messages. One without a sender was made up here, or by a proxy.
    if (!this.checksSenders || sender === undefined) return true;
    if (sender === destination || sender === DAEMON_NAME) return true;
    // A call without a destination goes to the bus. A well-known name's owner is not known here.
    return destination !== undefined && !isFixedName(destination);
  }
}
