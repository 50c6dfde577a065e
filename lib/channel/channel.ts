import type { AuthInfo, NativeConnection } from '../addon/addon.js';
import { KeepAlive } from '../addon/keep-alive.js';
import { LoopHold } from '../addon/timers.js';
import { blockingStep, now } from '../addon/waiting.js';
import { isMisuse } from '../support/misuse.js';
import { DISCONNECTED, Failure } from '../values/errors.js';
import { Flag, MAX_MESSAGE_SIZE, MessageType, type OutgoingHeader } from '../values/header.js';
import { PEER_INTERFACE } from '../values/standard-names.js';
import { answerPeer } from './answers.js';
import type { CallSettings } from './call-options.js';
import { ABORTED, type Call, type Reply, ValueCall } from './call.js';
import { Calls } from './calls.js';
import { Delivery, type Mode } from './delivery.js';
import type { Incoming } from './incoming.js';
import type { Limits } from './limits.js';
import { Outbox } from './outbox.js';
import { encodeOutgoing } from './outgoing.js';
import { received } from './trace.js';
import { callName, failureIn, refusalIn } from '../values/refusals.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

/** Whoever keeps a channel open without a handle: a bus, a monitor, or the shared connections. */
export interface Owner {
  /** Receives the messages that `handlers` do not take, and must reply to the calls among them. */
  readonly onMessage?: (message: Incoming) => void;
  /** Runs for each incoming call, whoever answers it. */
  readonly onCall?: () => void;
  /** Runs after Disconnected has been delivered. */
  onEnd(): void;
}

/** The filters and path handlers that a program has added through a `Connection`. */
export interface MessageRouter {
  /**
   * Returns true if the message was handled. With `isLast`, an unhandled call gets an error reply.
   */
  offer(message: Incoming, isLast: boolean): boolean;
  clear(): void;
}

/** Keeps channels that have work to do from being collected: the addon refers to them weakly. */
const pinned = new Set<Channel>();

/** A live connection, and the only owner of its DBusConnection. `Bus` and `Connection` wrap it. */
export class Channel {
  uniqueName: string | undefined;
  /** False from the moment that this side closes, or Disconnected is delivered. */
  isOpen = true;
  /** True once Disconnected has been delivered. */
  isFinished = false;
  /** The other end is a client of one of this thread's servers. */
  isAccepted = false;
  /** A bus disconnects a monitor that sends anything, even the answer to a Ping. */
  isMonitor = false;
  /** Set once authentication has succeeded or failed. */
  authInfo: AuthInfo | undefined;
  onHandshake: (() => void) | undefined;
  /** Runs when the socket is closed. */
  onRelease: (() => void) | undefined;
  handlers: MessageRouter | undefined;

  readonly keepAlive = new KeepAlive(() => this.#updateLoopHold());
  readonly outbox: Outbox;
  readonly calls: Calls;
  readonly delivery: Delivery;

  readonly #hold = new LoopHold();
  #owner: Owner | undefined;
  #maxMessageSize = MAX_MESSAGE_SIZE;
  #isAutomatic = false;
  #isPaused = false;
  #hasDemand = false;
  #isReleased = false;
  #awaitsReconnect = false;
  #isPinned = false;

  constructor(
    readonly native: NativeConnection,
    readonly address: string,
    limits: Limits,
  ) {
    const updateDemand = (): void => this.delivery.updateDemand();
    this.outbox = new Outbox(native, this, limits, () => this.calls.nextSerial(), updateDemand);
    this.calls = new Calls(
      this.outbox,
      this.keepAlive,
      {
        isConnected: () => native.isConnected(),
        onUrgency: (isNew) => {
          if (isNew) this.delivery.rewind();
          else updateDemand();
        },
        lookAhead: (visit) => this.delivery.lookAhead(visit),
        queueTimeout: (serial) => this.delivery.queueTimeout(serial),
      },
      limits,
    );
    this.delivery = new Delivery(native, this.calls, {
      mode: () => this.#mode(),
      deliver: (message, route) => this.#deliver(message, route),
      onEnding: () => {
        this.close();
        return this.calls.failAll();
      },
      onEnd: () => this.#finish(),
      onUnreadable: () => this.#release(),
      onDemand: (hasDemand) => {
        this.#hasDemand = hasDemand;
        this.#updateLoopHold();
      },
    });
    native.start(this.#onWake);
    updateDemand();
  }

  get hasOwner(): boolean {
    return this.#owner !== undefined;
  }

  get maxMessageSize(): number {
    return this.#maxMessageSize;
  }
  set maxMessageSize(size: number) {
    this.#maxMessageSize = size;
    this.native.setMaxMessageSize(size);
  }

  /** While it is set, the event loop delivers only the replies to urgent calls. */
  set isPaused(paused: boolean) {
    this.#isPaused = paused;
    this.delivery.updateDemand();
  }
  get isPaused(): boolean {
    return this.#isPaused;
  }

  /** While it is set, `keepAlive` keeps the process alive even after the channel has ended. */
  set awaitsReconnect(awaits: boolean) {
    this.#awaitsReconnect = awaits;
    this.#updateLoopHold();
  }

  own(owner: Owner): void {
    this.#owner = owner;
    this.#updateLoopHold();
  }

  /** Starts to deliver messages from the event loop, on its next turn. */
  start(): void {
    this.#isAutomatic = true;
    this.delivery.updateDemand();
  }

  /** Errors are made after the `await`, where their stack reaches the caller at no cost. */
  async call<T>(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    settings: CallSettings,
    pick: (reply: Reply) => T,
  ): Promise<T> {
    let resolve!: (outcome: Reply | Failure) => void;
    const ended = new Promise<Reply | Failure>((settle) => {
      resolve = settle;
    });
    try {
      this.#start(header, body, returns, settings, resolve);
    } catch (error) {
      closeHandedOver(body);
      // The encoder's own frames would push the caller's out of the stack.
      await Promise.resolve();
      throw isMisuse(error) ? refusalIn(error, 'a call of', callName(header, body)) : error;
    }
    const outcome = await ended;
    if (!(outcome instanceof Failure)) return pick(outcome);
    if (outcome === ABORTED) throw settings.signal!.reason;
    throw failureIn(outcome, callName(header, body)).toError(header);
  }

  callSync(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    settings: CallSettings,
  ): Reply {
    let outcome!: Reply | Failure;
    try {
      const call = this.#start(header, body, returns, settings, (result) => {
        outcome = result;
      });
      this.block(call);
    } catch (error) {
      closeHandedOver(body);
      throw isMisuse(error) ? refusalIn(error, 'a call of', callName(header, body)) : error;
    }
    if (outcome instanceof Failure)
      throw failureIn(outcome, callName(header, body)).toError(header);
    return outcome;
  }

  /** Blocks the thread until the call has ended. Other messages stay queued. */
  block(call: Call): void {
    this.calls.prepareToBlock(call);
    while (call.isPending) {
      this.delivery.deliverUrgentReplies();
      if (call.isPending) this.readWrite(call.deadline);
    }
  }

  /** One round of I/O that blocks the thread, until `deadline` at most. */
  readWrite(deadline: number): void {
    this.native.readWrite(blockingStep(Math.min(deadline, this.calls.deadlines.next)));
    this.#updateStatus();
    // No timer can fire while the thread is blocked, so the deadlines are checked here.
    this.calls.deadlines.runDue();
  }

  flushSync(timeout: number): void {
    const deadline = now() + timeout;
    while (this.native.isConnected()) {
      if (this.outbox.backlog === 0) return;
      this.readWrite(deadline);
      if (this.outbox.backlog > 0 && now() >= deadline)
        throw this.outbox.flushTimeoutError(timeout);
    }
    throw DISCONNECTED.toError();
  }

  /** Closes the socket. Whatever has been read, and then Disconnected, is still to be delivered. */
  close(): void {
    this.isOpen = false;
    this.#release();
  }

  /** Closes, and delivers the remaining messages from the event loop even in `manual` mode. */
  closeAndDeliverRest(): void {
    this.close();
    this.#isPaused = false;
    this.start();
  }

  #mode(): Mode {
    if (this.isFinished) return 'manual';
    // Stop taking calls from a peer that does not read its replies.
    const isHeldBack = this.#isPaused || (this.isAccepted && this.outbox.isCongested);
    if (this.#isAutomatic && !isHeldBack) return 'loop';
    return this.calls.urgentCount > 0 || !this.authInfo ? 'replies' : 'manual';
  }

  readonly #onWake = (hasStatusChanged: number): void => {
    if (hasStatusChanged) this.#updateStatus();
    this.delivery.wake();
  };

  #updateStatus(): void {
    if (!this.authInfo) this.#readAuthInfo(false);
    if (this.native.isConnected()) this.outbox.update();
    else this.#release();
  }

  #readAuthInfo(isFinal: boolean): void {
    const authInfo = this.native.authInfo();
    if (!authInfo.isAuthenticated && !isFinal) return;
    this.authInfo = authInfo;
    this.delivery.updateDemand();
    this.onHandshake?.();
  }

  /** Frees the libdbus connection with its socket, buffers and descriptors. */
  #release(): void {
    if (this.#isReleased) return;
    this.#isReleased = true;
    if (!this.authInfo) this.#readAuthInfo(true);
    this.native.close();
    this.outbox.abandon();
    this.onRelease?.();
    this.#updateLoopHold();
  }

  #start(
    header: OutgoingHeader,
    body: readonly unknown[],
    returns: string | undefined,
    { timeout, signal, callee, isUrgent }: CallSettings,
    resolve: (outcome: Reply | Failure) => void,
  ): Call {
    const outgoing = encodeOutgoing(header, body);
    const call = new ValueCall(callee ?? header.destination, timeout, returns, resolve);
    this.calls.start(call, outgoing, (header.flags & Flag.NoReply) !== 0, signal);
    closeHandedOver(outgoing.sources);
    if (isUrgent) this.calls.prioritize(call);
    return call;
  }

  #deliver(message: Incoming, route: boolean): void {
    const isTaken =
      received.hasSubscribers && !message.isLocal
        ? this.calls.settleTraced(message, this)
        : this.calls.settle(message);
    if (isTaken && !message.isLocal) this.outbox.confirm(message.replySerial);
    if (isTaken || message.isForNobody || !route) return;
    if (message.type === MessageType.MethodCall) {
      this.#owner?.onCall?.();
      if (message.interface === PEER_INTERFACE && !this.isMonitor) {
        answerPeer(this, message);
        return;
      }
    }
    const consumer = this.#owner?.onMessage;
    if (!this.handlers?.offer(message, !consumer)) consumer?.(message);
  }

  #finish(): void {
    const owner = this.#owner;
    this.#owner = undefined;
    this.isFinished = true;
    this.handlers?.clear();
    this.#updateLoopHold();
    owner?.onEnd();
  }

  #updateLoopHold(): void {
    const { holdsLoop, hasReason } = this.keepAlive;
    const isLive = !this.isFinished && (this.#hasDemand || this.outbox.backlog > 0);
    // The process stays alive until what has been read, and Disconnected, have been delivered.
    const isEnding = this.#isReleased && isLive;
    this.#hold.set(isEnding || (holdsLoop && (isLive || this.#awaitsReconnect)));
    const pin = !this.isFinished && (holdsLoop || hasReason || isEnding || this.hasOwner);
    if (pin === this.#isPinned) return;
    this.#isPinned = pin;
    if (pin) pinned.add(this);
    else pinned.delete(this);
  }
}
