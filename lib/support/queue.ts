/** First in, first out. `Array.shift` takes time in proportion to a large array's length. */
export class Queue<T> {
  #items: (T | undefined)[] = [];
  #head = 0;
  #tail = 0;

  get length(): number {
    return this.#tail - this.#head;
  }

  push(item: T): void {
    this.#items[this.#tail] = item;
    this.#tail++;
  }

  peek(): T | undefined {
    return this.#head < this.#tail ? this.#items[this.#head] : undefined;
  }

  shift(): T | undefined {
    if (this.#head === this.#tail) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head] = undefined;
    this.#head++;
    if (this.#head >= 1024 && this.#head >= this.length) {
      this.#replace(this.#items.slice(this.#head, this.#tail));
    } else if (this.#head === this.#tail) {
      this.#head = 0;
      this.#tail = 0;
    }
    return item;
  }

  /** Drops the items that are not `wanted`. */
  retain(wanted: (item: T) => boolean): void {
    this.#replace((this.#items.slice(this.#head, this.#tail) as T[]).filter(wanted));
  }

  #replace(items: (T | undefined)[]): void {
    this.#items = items;
    this.#head = 0;
    this.#tail = items.length;
  }
}
