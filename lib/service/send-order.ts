import { Timer } from '../addon/timers.js';
import { now } from '../addon/waiting.js';
import { isThenable } from '../support/callbacks.js';
import { Queue } from '../support/queue.js';

/** How long an announcement waits for the program's async functions, in milliseconds. */
const PATIENCE = 1000;
const MAX_WEIGHT = 64 * 1024 * 1024;
const PLACE_WEIGHT = 512;
/** Above this, senders are asked to pause. */
const HIGH_WATER_MARK = 1024 * 1024;

interface Place {
  readonly weight: number;
  readonly send: () => void;
  /** When it goes, ready or not. */
  due: number;
}

/**
 * Keeps signals and replies behind an earlier announcement that waits for an async getter. The
 * wait is bounded in time and in memory, after which the announcement goes with what it has.
 */
export class SendOrder {
  readonly #places = new Queue<Place>();
  readonly #timer = new Timer(() => this.#advance(this.#timed?.due));
  /** The place that the timer runs for. */
  #timed: Place | undefined;
  #weight = 0;
  /** Counts the program's functions under way, which may add places but must not send them. */
  #depth = 0;

  /** Whether a message may go straight out. */
  get isClear(): boolean {
    return this.#places.length === 0;
  }

  get isCongested(): boolean {
    return this.#weight > HIGH_WATER_MARK;
  }

  /** Runs `send`, which must not throw, in its turn. */
  add(weight: number, send: () => void): void {
    this.#take(weight, send);
    this.#advance();
  }

  /** Takes a place and then runs `prepare`, so that whatever that sends comes later. */
  addPrepared(prepare: () => unknown, send: () => void): void {
    const place = this.#take(0, send);
    this.#depth++;
    try {
      const prepared = prepare();
      if (!isThenable(prepared)) return;
      place.due = now() + PATIENCE;
      const ready = (): void => {
        place.due = 0;
        if (this.#places.peek() === place) this.#advance();
      };
      prepared.then(ready, ready);
    } finally {
      this.#depth--;
      this.#advance();
    }
  }

  /** Resolves once everything that is here now has gone. */
  passed(): Promise<void> {
    return new Promise((resolve) => this.add(0, resolve));
  }

  /** Stops waiting. */
  hurry(): void {
    this.#advance(Infinity);
  }

  #take(weight: number, send: () => void): Place {
    const place = { weight: weight + PLACE_WEIGHT, send, due: 0 };
    this.#weight += place.weight;
    this.#places.push(place);
    return place;
  }

  #advance(time?: number): void {
    if (this.#depth > 0) return;
    this.#depth++;
    try {
      for (let first; (first = this.#places.peek());) {
        const left = first.due === 0 ? 0 : first.due - (time ??= now());
        if (left > 0 && this.#weight <= MAX_WEIGHT) return this.#awaitTurn(first, left);
        this.#awaitTurn(undefined, Infinity);
        this.#places.shift();
        this.#weight -= first.weight;
        first.send();
      }
    } finally {
      this.#depth--;
    }
  }

  #awaitTurn(place: Place | undefined, delay: number): void {
    if (this.#timed === place) return;
    this.#timed = place;
    this.#timer.start(Math.ceil(delay));
  }
}
