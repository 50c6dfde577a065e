/** A seeded generator for runs of millions of inputs, where fast-check would take most of the time. */
export class Random {
  #state: number;

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d);
  }

  /** An integer from 0 to `limit - 1`. */
  below(limit: number): number {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) % limit;
  }

  oneIn(odds: number): boolean {
    return this.below(odds) === 0;
  }

  pick<T>(choices: ArrayLike<T>): T {
    return choices[this.below(choices.length)];
  }

  /** From none to `most` results of `make`. */
  some<T>(most: number, make: () => T): T[] {
    return Array.from({ length: this.below(most + 1) }, make);
  }

  /** One complete type, with containers up to `depth` deep. */
  type(depth = 2, basic = 'ybnqiuxtdsog'): string {
    const inner = () => this.type(depth - 1, basic);
    const choice = depth > 0 ? this.below(8) : 7;
    if (choice === 0) return `a${inner()}`;
    if (choice === 1) return `(${inner()}${this.some(2, inner).join('')})`;
    if (choice === 2) return `a{${this.pick(basic.replace('h', ''))}${inner()}}`;
    return choice === 3 ? 'v' : this.pick(basic);
  }
}

/** The seeds of a run: `count` of them from 1, or from `SEED` to repeat a failure or try others. */
export function seeds(count: number): number[] {
  return Array.from({ length: count }, (_, index) => Number(process.env.SEED ?? 1) + index);
}
