import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import type { Eventually } from './eventually.js';

/** Releases what was acquired. Calling it twice is harmless. */
export type Release = () => void;

interface KeyState {
  holders: number;
  readonly waiting: Queue<() => void>;
}

/** A semaphore for each key: up to `maxHolders` hold it at once, and the rest wait in order. */
export class KeyedSemaphore {
  readonly #states = new ChurningMap<string | undefined, KeyState>();

  constructor(private readonly maxHolders: number) {}

  waitingFor(key: string): number {
    return this.#states.get(key)?.waiting.length ?? 0;
  }

  acquire(key?: string): Eventually<Release> {
    const state = this.#states.get(key) ?? { holders: 0, waiting: new Queue() };
    this.#states.set(key, state);
    let isOver = false;
    const release = (): void => {
      if (isOver) return;
      isOver = true;
      const next = state.waiting.shift();
      if (next) {
        next();
        return;
      }
      state.holders--;
      if (state.holders === 0) this.#states.delete(key);
    };
    if (state.holders === this.maxHolders) {
      return new Promise((resolve) => state.waiting.push(() => resolve(release)));
    }
    state.holders++;
    return release;
  }
}
