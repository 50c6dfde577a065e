import { delayUntil, now } from './waiting.js';

export interface Timed {
  readonly deadline: number;
  /** Its place in the heap, or -1. */
  heapIndex: number;
}

/** A binary heap of deadlines on one timer, which does not hold the event loop. */
export class Deadlines<T extends Timed> {
  readonly #heap: T[] = [];
  readonly #onExpired: (item: T) => void;
  #timer: NodeJS.Timeout | undefined;
  #timerDeadline = Infinity;

  constructor(onExpired: (item: T) => void) {
    this.#onExpired = onExpired;
  }

  add(item: T): void {
    if (item.deadline === Infinity) return;
    this.#place(item, this.#heap.length);
    if (item.deadline < this.#timerDeadline) this.#arm(item.deadline);
  }

  /** Leaves the timer running: it may fire once for nothing, which is cheaper than resetting it. */
  remove(item: T): void {
    if (item.heapIndex < 0) return;
    const last = this.#heap.pop()!;
    if (last !== item) this.#place(last, item.heapIndex);
    item.heapIndex = -1;
  }

  /** Stops the timer if nothing needs it. */
  rest(): void {
    if (this.#heap.length === 0) this.#arm(Infinity);
  }

  #arm(deadline: number): void {
    clearTimeout(this.#timer);
    this.#timerDeadline = deadline;
    if (deadline !== Infinity) this.#timer = setTimeout(this.#expire, delayUntil(deadline)).unref();
  }

  readonly #expire = (): void => {
    const time = now();
    for (let first; (first = this.#heap[0]) && first.deadline <= time;) {
      this.remove(first);
      this.#onExpired(first);
    }
    this.#arm(this.#heap[0]?.deadline ?? Infinity);
  };

  /** Puts `item` into the hole at `index`, and moves it up or down to where it belongs. */
  #place(item: T, index: number): void {
    const heap = this.#heap;
    for (let parent; index > 0 && heap[(parent = (index - 1) >> 1)]!.deadline > item.deadline;) {
      this.#put(heap[parent]!, index);
      index = parent;
    }
    for (let child; (child = 2 * index + 1) < heap.length; index = child) {
      if (child + 1 < heap.length && heap[child + 1]!.deadline < heap[child]!.deadline) child++;
      if (heap[child]!.deadline >= item.deadline) break;
      this.#put(heap[child]!, index);
    }
    this.#put(item, index);
  }

  #put(item: T, index: number): void {
    this.#heap[index] = item;
    item.heapIndex = index;
  }
}
