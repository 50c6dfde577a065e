/** The `Map` is replaced after this many insertions, plus so many for each entry to be copied. */
const MIN_INSERTIONS = 256;
const INSERTIONS_PER_ENTRY = 8;

/**
 * A map for entries that come and go with every message.
 *
 * V8 replaces a `Map`'s table as it fills with deleted entries, and each table points to the next.
 * Once one has reached the old generation, it drags all later ones there, with their entries, and
 * the heap grows to suit. A new `Map` now and then cuts that chain.
 */
export class ChurningMap<K, V> {
  #map = new Map<K, V>();
  #insertions = 0;

  get size(): number {
    return this.#map.size;
  }

  has(key: K): boolean {
    return this.#map.has(key);
  }

  get(key: K): V | undefined {
    return this.#map.get(key);
  }

  set(key: K, value: V): void {
    this.#insertions++;
    if (this.#insertions > MIN_INSERTIONS + INSERTIONS_PER_ENTRY * this.#map.size) {
      this.#map = new Map(this.#map);
      this.#insertions = 0;
    }
    this.#map.set(key, value);
  }

  delete(key: K): boolean {
    return this.#map.delete(key);
  }

  /** A copy, oldest first. */
  keys(): K[] {
    return [...this.#map.keys()];
  }

  /** A copy, oldest first. */
  values(): V[] {
    return [...this.#map.values()];
  }
}
