import { addon, type NativeAlarm } from './addon.js';
import { now } from './waiting.js';

export interface HasDeadline {
  readonly deadline: number;
  /** Its index in the heap, or -1 if it is not in it. */
  heapIndex: number;
}

/** A binary heap of deadlines on one timer. It keeps neither the process nor its owner alive. */
export class Deadlines<T extends HasDeadline> {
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
    this.#sift(item, this.#heap.length);
    if (item.deadline < this.#alarmDeadline) this.#arm();
  }

  /** Leaves the timer running: it may fire once for nothing, which is cheaper than resetting it. */
  remove(item: T): void {
    if (item.heapIndex < 0) return;
    const last = this.#heap.pop()!;
    if (last !== item) this.#sift(last, item.heapIndex);
    item.heapIndex = -1;
  }

  readonly runDue = (): void => {
    const due: T[] = [];
    const time = now();
    while (this.next <= time) {
      due.push(this.#heap[0]!);
      this.remove(this.#heap[0]!);
    }
    this.#arm();
    if (due.length > 0) this.#onDue(due);
  };

  #arm(): void {
    this.#alarmDeadline = this.next;
    this.#alarm ??= new (addon().Alarm)(this.runDue);
    this.#alarm.set(this.next - now());
  }

  /** Puts `item` into the hole at `index`, and moves it up or down to where it belongs. */
  #sift(item: T, index: number): void {
    const heap = this.#heap;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (heap[parent]!.deadline <= item.deadline) break;
      this.#put(heap[parent]!, index);
      index = parent;
    }
    while (2 * index + 1 < heap.length) {
      let child = 2 * index + 1;
      if (child + 1 < heap.length && heap[child + 1]!.deadline < heap[child]!.deadline) child++;
      if (heap[child]!.deadline >= item.deadline) break;
      this.#put(heap[child]!, index);
      index = child;
    }
    this.#put(item, index);
  }

  #put(item: T, index: number): void {
    this.#heap[index] = item;
    item.heapIndex = index;
  }
}
