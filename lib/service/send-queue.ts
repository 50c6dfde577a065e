import { Timer } from '../addon/timers.js';
import { now, race } from '../addon/waiting.js';
import type { ChannelSlot, ErrorSource } from '../channel/slot.js';
import { ignore, isThenable } from '../support/callbacks.js';
import { Queue } from '../support/queue.js';
import { standardError } from '../values/errors.js';
import type { Eventually } from './eventually.js';

/** How many throttled sends may have started at once, not counting overdue ones. */
const MAX_STARTED = 64;
/** After so many milliseconds a send is overdue and later ones go ahead. So does a reply. */
export const MAX_QUEUE_DELAY = 1000;
/** How long `flushed` waits for an overdue send. A `Get` would have timed out by then. */
const FLUSH_TIMEOUT = 25_000;
/** The milliseconds between two checks of whether a full socket has room again. */
const FULL_SOCKET_PAUSE = 10;
/** A queue of this length no longer waits for the socket, so that it cannot grow without end. */
const MAX_LENGTH = 1_000_000;

/** An entry of the send queue. None of its functions may throw or reject. */
export interface QueuedSend {
  /** What a `handlerError` names if `start` takes too long. */
  readonly source?: ErrorSource;
  /** Whether `start` waits until few other throttled sends are ahead. Otherwise it runs at once. */
  readonly isThrottled?: boolean;
  /** Whether it sends `InterfacesAdded` or `InterfacesRemoved`. */
  readonly isManagerSignal?: true;
  /** Runs the getters whose values are to be sent. */
  start?(): Eventually<unknown>;
  /** Runs if the queue stops waiting for `start`. `send` still follows once `start` has ended. */
  onOverdue?(): void;
  send?(): void;
  /** Replaces `send` for a series of signals. It is called until it returns false. */
  sendPart?(): boolean;
}

interface Entry {
  readonly queued: QueuedSend;
  startedAt: number;
  /** Set until `start` has ended. */
  work: Promise<unknown> | undefined;
}

interface WaitingReply {
  /** How many sends had been added before it. */
  readonly position: number;
  readonly due: number;
  readonly send: () => void;
}

/** Sends signals and replies in order, although a change signal may have to wait for getters. */
export class SendQueue {
  readonly #entries = new Queue<Entry>();
  /** The entries that have not started yet. */
  readonly #unthrottled = new Queue<Entry>();
  readonly #throttled = new Queue<Entry>();
  readonly #replies = new Queue<WaitingReply>();
  /** The work outside the queue that `flushed` waits for: overdue sends, and runs of `list`. */
  readonly #unfinished = new Set<Promise<unknown>>();
  readonly #timer = new Timer(() => this.advance());
  /** When the timer fires. */
  #due = Infinity;
  #isAdvancing = false;
  #dequeuedCount = 0;
  #startedThrottledCount = 0;
  #managerSignalCount = 0;
  /** When the first send last became ready. While that goes on, the program is busy, not stuck. */
  #progressAt = 0;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly maxQueuedBytes: number,
  ) {}

  get length(): number {
    return this.#entries.length;
  }

  get holdsManagerSignal(): boolean {
    return this.#managerSignalCount > 0;
  }

  /** Whether a message may go straight out. */
  get isEmpty(): boolean {
    return this.length === 0 && this.#replies.length === 0;
  }

  add(queued: QueuedSend): void {
    const entry = { queued, startedAt: 0, work: undefined };
    this.#entries.push(entry);
    if (queued.isThrottled) this.#throttled.push(entry);
    else this.#unthrottled.push(entry);
    if (queued.isManagerSignal) this.#managerSignalCount++;
    this.#sendReady();
  }

  /** Runs `send` after the sends that are queued now, or after `MAX_QUEUE_DELAY` at the latest. */
  addReply(send: () => void): void {
    this.#replies.push({
      position: this.#dequeuedCount + this.length,
      due: now() + MAX_QUEUE_DELAY,
      send,
    });
    this.#sendReady();
  }

  /** Sends the waiting replies now, ahead of the signals before them. */
  sendReplies(): void {
    while (this.#replies.length > 0) this.#replies.shift()!.send();
  }

  /** Resolves once the sends that are queued now have been sent or are overdue. */
  whenDequeued(): Promise<void> {
    return new Promise((resolve) => this.add({ send: resolve }));
  }

  /** Runs `next` when the program's `work` has ended. `flushed` waits for both. */
  runAfter<T>(work: Promise<T>, next: (value: T) => Promise<void>, source?: ErrorSource): void {
    const { keepAlive, report } = this.slot;
    const text = `An announcement has waited for the program for over ${FLUSH_TIMEOUT} ms`;
    const deadline = now() + FLUSH_TIMEOUT;
    const done = work.then(next);
    const awaited = race(work, undefined, deadline, () => standardError('Timeout', text))
      .then(() => done)
      .catch((error: unknown) => {
        if (this.slot.isOpen) report(error, source);
      })
      .finally(() => {
        this.#unfinished.delete(awaited);
        keepAlive.release();
      });
    this.#unfinished.add(awaited);
    keepAlive.hold();
  }

  /** Resolves once all is sent, overdue signals too. Returns `undefined` if that is so already. */
  flushed(): Promise<void> | undefined {
    if (this.isEmpty && this.#unfinished.size === 0) return undefined;
    const unfinished = () => Promise.all(this.#unfinished);
    // Twice, because a `list` leads to `InterfacesAdded` signals, which may be overdue as well.
    return this.whenDequeued().then(unfinished).then(unfinished).then(ignore);
  }

  /** Sends what is ready or overdue. */
  advance(): void {
    this.#waitUntil(Infinity);
    this.#sendReady(now());
  }

  /** Without a `time` nothing is overdue: a long tick gives the getters no chance to return. */
  #sendReady(time = 0): void {
    // The program's functions run in here, and may add to the queue.
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    let due = 0;
    try {
      while (due === 0) due = this.#step(time);
    } finally {
      this.#isAdvancing = false;
    }
    this.#waitUntil(due);
  }

  /**
   * Returns 0 if it has started or handled a send or a reply, and otherwise the time at which to try again.
   */
  #step(time: number): number {
    if (this.#startNext()) return 0;
    const reply = this.#replies.peek();
    const isReplyFirst = reply && reply.position <= this.#dequeuedCount;
    const sendDue = this.#dueOfFirstSend();
    const due = Math.min(sendDue, reply?.due ?? Infinity);
    if (!isReplyFirst && due > time) return due;
    if (isReplyFirst || due < sendDue) this.#replies.shift()!.send();
    else this.#dequeue(this.#entries.peek()!);
    return 0;
  }

  #dueOfFirstSend(): number {
    const first = this.#entries.peek();
    const { isOpen, outbox } = this.slot.channel;
    if (!first) return Infinity;
    if (!isOpen) return 0;
    const isSocketFull = outbox.backlog > this.maxQueuedBytes / 2 && this.length < MAX_LENGTH;
    if (isSocketFull) return now() + FULL_SOCKET_PAUSE;
    return first.work ? Math.max(first.startedAt, this.#progressAt) + MAX_QUEUE_DELAY : 0;
  }

  /** Returns false if no entry may start. */
  #startNext(): boolean {
    const mayStartThrottled =
      this.#startedThrottledCount < MAX_STARTED && this.#throttled.length > 0;
    const entry = (mayStartThrottled ? this.#throttled : this.#unthrottled).shift();
    if (!entry) return false;
    if (mayStartThrottled) this.#startedThrottledCount++;
    const work = entry.queued.start?.();
    if (!isThenable(work)) return true;
    entry.startedAt = now();
    entry.work = Promise.resolve(work).then(() => {
      entry.work = undefined;
      if (this.#entries.peek() !== entry) return;
      this.#progressAt = now();
      this.#sendReady();
    });
    return true;
  }

  #dequeue({ queued, work }: Entry): void {
    if (queued.sendPart?.()) return;
    this.#entries.shift();
    this.#dequeuedCount++;
    if (queued.isThrottled) this.#startedThrottledCount--;
    if (queued.isManagerSignal) this.#managerSignalCount--;
    if (!work) return queued.send?.();
    queued.onOverdue?.();
    const sendOverdue = (): Promise<void> => {
      this.add({ send: () => queued.send?.() });
      return this.whenDequeued();
    };
    this.runAfter(work, sendOverdue, queued.source);
  }

  /** Sets the timer for `advance`, and keeps the process alive until then. */
  #waitUntil(due: number): void {
    if (due === this.#due) return;
    this.#timer.start(Math.max(0, Math.ceil(due - now())));
    if (this.#due === Infinity) this.slot.keepAlive.hold();
    if (due === Infinity) this.slot.keepAlive.release();
    this.#due = due;
  }
}
