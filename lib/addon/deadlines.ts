import { addon, type NativeAlarm } from './addon.js';
import { now } from './waiting.js';

export interface Timed {
  readonly deadline: number;
  /** Its place in the heap, or -1. */
  heapIndex: number;
}

/** A binary heap of deadlines on one timer, which holds neither the event loop nor its owner. */
export class Deadlines<T extends Timed> {
  readonly #heap: T[] = [];
  readonly #onDue: (items: T[]) => void;
  #alarm: NativeAlarm | undefined;
  #alarmDeadline = Infinity;

  constructor(onDue: (items: T[]) => void) {
    this.#onDue = onDue;
  }

  get next(): number {
    return this.#heap[0]?.deadline ?? Infinity;
  }

  add(item: T): void {
    if (item.deadline === Infinity) return;
    this.#place(item, this.#heap.length);
    if (item.deadline < this.#alarmDeadline) this.#arm();
  }

  /** Leaves the timer running: it may fire once for nothing, which is cheaper than resetting it. */
  remove(item: T): void {
    if (item.heapIndex < 0) return;
    const last = this.#heap.pop()!;
    if (last !== item) this.#place(last, item.heapIndex);
    item.heapIndex = -1;
  }

  readonly runDue = (): void => {
    const due: T[] = [];
    for (const time = now(); this.next <= time;) {
      due.push(this.#heap[0]!);
      this.remove(this.#heap[0]!);
    }
    this.#arm();
    if (due.length > 0) this.#onDue(due);
  };

  #arm(): void {
    this.#alarmDeadline = this.next;
    (this.#alarm ??= new (addon().Alarm)(this.runDue)).set(this.next - now());
  }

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
