import { ignore } from '../support/callbacks.js';
import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import type { Eventually } from './eventually.js';

/** Releases what was acquired. Calling it twice is harmless. */
export type Release = () => void;

interface Waiter {
  readonly weight: number;
  readonly resume: () => void;
}

interface KeyState {
  /** The sum of the holders' weights. */
  held: number;
  readonly waiting: Queue<Waiter>;
}

/**
 * A semaphore for each key: its holders weigh at most `capacity` together, and the rest wait in
 * order. One that weighs more holds it alone, and one that weighs nothing never waits.
 */
export class KeyedSemaphore {
  readonly #states = new ChurningMap<string | undefined, KeyState>();

  constructor(private readonly capacity: number) {}

  waitingFor(key: string): number {
    return this.#states.get(key)?.waiting.length ?? 0;
  }

  acquire(key?: string, weight = 1): Eventually<Release> {
    if (weight === 0) return ignore;
    const state = this.#states.get(key) ?? { held: 0, waiting: new Queue() };
    this.#states.set(key, state);
    let isOver = false;
    const release = (): void => {
      if (isOver) return;
      isOver = true;
      state.held -= weight;
      this.#resumeWaiters(state);
      if (state.held === 0) this.#states.delete(key);
    };
    if (state.waiting.length > 0 || !this.#hasRoom(state, weight)) {
      return new Promise((resolve) =>
        state.waiting.push({ weight, resume: () => resolve(release) }),
      );
    }
    state.held += weight;
    return release;
  }

  #hasRoom({ held }: KeyState, weight: number): boolean {
    return held === 0 || held + weight <= this.capacity;
  }

  #resumeWaiters(state: KeyState): void {
    const { waiting } = state;
    while (waiting.length > 0 && this.#hasRoom(state, waiting.peek()!.weight)) {
      const { weight, resume } = waiting.shift()!;
      state.held += weight;
      resume();
    }
  }
}
