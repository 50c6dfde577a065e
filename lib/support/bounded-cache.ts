/** What an entry costs beyond its key, in characters. */
const ENTRY_COST = 8;

/**
 * A cache that is bounded by the total length of its keys, for values that grow with their keys.
 * When full it is cleared: a hit costs one lookup, and a stream of new keys costs no more than
 * having no cache.
 */
export class BoundedCache<T> {
  readonly #entries = new Map<string, T>();
  readonly #capacity: number;
  #used = 0;

  constructor(capacity: number) {
    this.#capacity = capacity;
  }

  get(key: string): T | undefined {
    return this.#entries.get(key);
  }

  /** Returns `value`. */
  add(key: string, value: T): T {
    const total = key.length + ENTRY_COST;
    if (total > this.#capacity) return value;
    if (this.#used + total > this.#capacity) {
      this.#entries.clear();
      this.#used = 0;
    }
    this.#used += total;
    this.#entries.set(key, value);
    return value;
  }
}
