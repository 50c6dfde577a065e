import { LoopHold } from '../addon/timers.js';
import { race } from '../addon/waiting.js';
import { ignore } from '../support/callbacks.js';

/** Counts work that is under way. It does not refer to it, so what never ends can be collected. */
export class Unfinished {
  #count = 0;
  #allDone: Promise<void> = Promise.resolve();
  #onAllDone = ignore;

  add(work: Promise<void>): void {
    if (this.#count === 0) {
      this.#allDone = new Promise((resolve) => {
        this.#onAllDone = resolve;
      });
    }
    this.#count++;
    void work.then(() => {
      this.#count--;
      if (this.#count === 0) this.#onAllDone();
    });
  }

  /** Resolves once all has ended, at the deadline, or when `signal` aborts. */
  async finished(deadline: number, signal: AbortSignal): Promise<void> {
    const hold = new LoopHold();
    hold.set(true);
    await race(this.#allDone, signal, deadline, Error).catch(ignore);
    hold.set(false);
  }
}
