/** A timer that runs on real time, whatever a test runner does to `setTimeout`. It does not hold the event loop. */
export class Timer {
  #timeout: NodeJS.Timeout | undefined;

  constructor(private readonly callback: () => void) {}

  /** Sets it, or sets it anew. With `Infinity` it never fires. */
  start(delay: number): void {
    this.stop();
    if (delay < 2 ** 31) this.#timeout = setTimeout(this.callback, delay).unref();
  }

  stop(): void {
    clearTimeout(this.#timeout);
  }
}

/** Runs `callback` on a later turn of the event loop, which stays open until then. */
export function nextTurn(callback: () => void): void {
  setImmediate(callback);
}
