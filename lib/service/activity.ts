import { Timer } from '../addon/timers.js';
import { now } from '../addon/waiting.js';
import { ChurningMap } from '../support/churning-map.js';
import type { Request } from './call-context.js';

/** Follows the incoming calls, for those who wait until there are none. */
export class Activity {
  /** Set near the end of a drain, so that no call starts that might not finish. */
  isRefusing = false;
  readonly #running = new ChurningMap<Request, true>();
  readonly #listeners = new Set<() => void>();

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** A call has arrived, or has been answered. */
  note(): void {
    if (this.#listeners.size > 0) for (const listener of this.#listeners) listener();
  }

  /** Counts the request as running until `end`. */
  begin(request: Request): void {
    request.isRunning = true;
    this.#running.set(request, true);
  }

  end(request: Request): void {
    request.isRunning = false;
    this.#running.delete(request);
    this.note();
  }

  /** Calls `onIdle` once no call has arrived or been running for `duration`. Gives what cancels it. */
  onIdle(duration: number, onIdle: () => void): () => void {
    let last = now();
    let isTiming = false;
    const check = (): void => {
      isTiming = this.isIdle;
      if (!isTiming) return;
      const left = last + duration - now();
      if (left > 0) timer.start(Math.ceil(left));
      else onIdle();
    };
    const timer = new Timer(check);
    // The timer is left running, which is cheaper than setting it anew for each call.
    const restart = (): void => {
      last = now();
      if (isTiming) return;
      isTiming = true;
      timer.start(duration);
    };
    restart();
    this.#listeners.add(restart);
    return () => {
      timer.stop();
      this.#listeners.delete(restart);
    };
  }

  /** Resolves once the calls that are running now have been answered. */
  finished(): Promise<void> {
    const left = this.#running.keys();
    return new Promise((resolve) => {
      const check = (): void => {
        while (left.at(-1)?.isRunning === false) left.pop();
        if (left.length > 0) return;
        this.#listeners.delete(check);
        resolve();
      };
      this.#listeners.add(check);
      check();
    });
  }
}
