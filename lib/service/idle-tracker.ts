import { Timer } from '../addon/timers.js';
import { now } from '../addon/waiting.js';
import { ChurningMap } from '../support/churning-map.js';
import type { Request } from './call-context.js';

/** Tracks the running method calls, for `bus.idle` and for a drain. */
export class IdleTracker {
  /** Set near the end of a drain, so that no call starts that might not finish. */
  isRefusing = false;
  readonly #running = new ChurningMap<Request, true>();
  readonly #listeners = new Set<() => void>();

  get isIdle(): boolean {
    return this.#running.size === 0;
  }

  /** Called when a call has arrived or has been answered. */
  notifyListeners(): void {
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
    this.notifyListeners();
  }

  /**
   * Calls `onIdle` once no call has arrived or been running for `duration` ms. Returns a function
   * that cancels the wait.
   */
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
    // The timer is left running, which is cheaper than restarting it for each call.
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
  runningCallsFinished(): Promise<void> {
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
