import { Timer } from '../addon/timers.js';
import { now, race } from '../addon/waiting.js';
import type { ChannelSlot, ErrorSource } from '../channel/slot.js';
import { ignore, isThenable } from '../support/callbacks.js';
import { Queue } from '../support/queue.js';
import { standardError } from '../values/errors.js';
import type { Eventually } from './eventually.js';

/** How many items may be waiting for the program at once, late ones aside. */
const WINDOW = 64;
/** How long an item holds up later ones, and how long a reply waits, in milliseconds. */
export const PATIENCE = 1000;
/** How long `flushed` waits for a late item. A `Get` would have timed out by then. */
const FLUSH_PATIENCE = 25_000;
/** How soon the queue looks again whether the socket has made room. */
const FULL_SOCKET_PAUSE = 10;
/** A queue of this length no longer waits for the socket, so that it cannot grow without end. */
const MAX_LENGTH = 1_000_000;

/** A signal or an announcement. None of its functions may fail. */
export interface Item {
  /** What a `handlerError` names if `start` takes too long. */
  readonly source?: ErrorSource;
  /** Asks the program for what is to be sent. */
  start?(): Eventually<unknown>;
  /** Runs in the item's turn if `start` is late. `send` follows once that has ended. */
  onLate?(): void;
  send?(): void;
  /** Takes the place of `send` for many signals. It runs until it returns false. */
  sendPart?(): boolean;
}

interface Started {
  readonly item: Item;
  readonly startedAt: number;
  /** Set until `start` has ended. */
  work: Promise<unknown> | undefined;
}

interface WaitingReply {
  /** How many items had been added before it. */
  readonly position: number;
  readonly due: number;
  readonly send: () => void;
}

/** Sends announcements, signals and replies in order, though announcements may wait for getters. */
export class SendQueue {
  readonly #unstarted = new Queue<Item>();
  readonly #window = new Queue<Started>();
  readonly #replies = new Queue<WaitingReply>();
  /** What has left the queue and is not done. */
  readonly #unfinished = new Set<Promise<unknown>>();
  readonly #timer = new Timer(() => this.advance());
  #isWaiting = false;
  #isAdvancing = false;
  #passed = 0;
  /** When an item last left in time. While they do, the program is busy and not stuck. */
  #progressAt = 0;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly maxQueuedBytes: number,
  ) {}

  get length(): number {
    return this.#unstarted.length + this.#window.length;
  }

  /** Whether a message may go straight out. */
  get isEmpty(): boolean {
    return this.length === 0 && this.#replies.length === 0;
  }

  add(item: Item): void {
    this.#unstarted.push(item);
    this.advance();
  }

  /** Runs `send` after the items that are here now, or sooner if they take too long for a caller. */
  addReply(send: () => void): void {
    this.#replies.push({ position: this.#passed + this.length, due: now() + PATIENCE, send });
    this.advance();
  }

  /** Stops the replies from waiting. */
  sendReplies(): void {
    while (this.#replies.length > 0) this.#replies.shift()!.send();
  }

  /** Resolves once the items that are here now have been sent or are late. */
  passed(): Promise<void> {
    return new Promise((resolve) => this.add({ send: resolve }));
  }

  /** Runs `next` when the program's `work` has ended. `flushed` waits for both. */
  follow<T>(work: Promise<T>, next: (value: T) => Promise<void>, source?: ErrorSource): void {
    const { keepAlive, report } = this.slot;
    const text = `An announcement has waited for the program for over ${FLUSH_PATIENCE} ms`;
    const deadline = now() + FLUSH_PATIENCE;
    const done = work.then(next);
    const awaited = race(work, undefined, deadline, () => standardError('Timeout', text))
      .then(() => done)
      .catch((error: unknown) => this.slot.isOpen && report(error, source))
      .finally(() => {
        this.#unfinished.delete(awaited);
        keepAlive.release();
      });
    this.#unfinished.add(awaited);
    keepAlive.hold();
  }

  /** A promise that resolves once all has been sent, late items too. None if that is so already. */
  flushed(): Promise<void> | undefined {
    if (this.isEmpty && this.#unfinished.size === 0) return undefined;
    const unfinished = () => Promise.all(this.#unfinished);
    // Twice, because a `list` leads to announcements, which may be late in their turn.
    return this.passed().then(unfinished).then(unfinished).then(ignore);
  }

  advance(): void {
    // The program's functions run in here, and may add items.
    if (this.#isAdvancing) return;
    this.#isAdvancing = true;
    let due = 0;
    try {
      while (due === 0) due = this.#step();
    } finally {
      this.#isAdvancing = false;
    }
    this.#waitUntil(due);
  }

  /** Returns 0 if it has dealt with an item or a reply, and otherwise when to try again. */
  #step(): number {
    while (this.#window.length < WINDOW && this.#unstarted.length > 0) this.#startNext();
    const reply = this.#replies.peek();
    const isReplysTurn = reply && reply.position <= this.#passed;
    const itemDue = this.#dueOfFirstItem();
    const due = Math.min(itemDue, reply?.due ?? Infinity);
    if (!isReplysTurn && due > now()) return due;
    if (isReplysTurn || due < itemDue) this.#replies.shift()!.send();
    else this.#pass(this.#window.peek()!);
    return 0;
  }

  #dueOfFirstItem(): number {
    const first = this.#window.peek();
    const { isOpen, outbox } = this.slot.channel;
    if (!first) return Infinity;
    if (!isOpen) return 0;
    const isSocketFull = outbox.backlog > this.maxQueuedBytes / 2 && this.length < MAX_LENGTH;
    if (isSocketFull) return now() + FULL_SOCKET_PAUSE;
    return first.work ? Math.max(first.startedAt, this.#progressAt) + PATIENCE : 0;
  }

  #startNext(): void {
    const item = this.#unstarted.shift()!;
    const started: Started = { item, startedAt: now(), work: undefined };
    this.#window.push(started);
    const work = item.start?.();
    if (!isThenable(work)) return;
    started.work = Promise.resolve(work).then(() => {
      started.work = undefined;
      if (this.#window.peek() !== started) return;
      this.#progressAt = now();
      this.advance();
    });
  }

  #pass({ item, work }: Started): void {
    if (item.sendPart?.()) return;
    this.#window.shift();
    this.#passed++;
    if (!work) return item.send?.();
    item.onLate?.();
    const sendLate = (): Promise<void> => {
      this.add({ send: () => item.send?.() });
      return this.passed();
    };
    this.follow(work, sendLate, item.source);
  }

  /** The process stays alive meanwhile. */
  #waitUntil(due: number): void {
    const isWaiting = due !== Infinity;
    if (isWaiting || this.#isWaiting) this.#timer.start(Math.max(0, Math.ceil(due - now())));
    if (isWaiting && !this.#isWaiting) this.slot.keepAlive.hold();
    if (!isWaiting && this.#isWaiting) this.slot.keepAlive.release();
    this.#isWaiting = isWaiting;
  }
}
