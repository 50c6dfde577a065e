import { Timer } from '../../addon/timers.js';

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 1000;

/**
 * Runs `act` at once for the first request, and then with growing pauses while requests keep
 * coming. A request during a pause runs when that pause ends.
 */
export class Throttle {
  readonly #timer = new Timer(() => this.#endPause());
  /** In milliseconds, and 0 outside a pause. */
  #pause = 0;
  #isRequested = false;

  constructor(private readonly act: () => void) {}

  request(): void {
    this.#isRequested = true;
    if (this.#pause === 0) this.#endPause();
  }

  stop(): void {
    this.#timer.stop();
  }

  #endPause(): void {
    if (!this.#isRequested) {
      this.#pause = 0;
      return;
    }
    this.#isRequested = false;
    this.#pause = Math.min(this.#pause * 2 || FIRST_PAUSE, LONGEST_PAUSE);
    this.#timer.start(this.#pause);
    this.act();
  }
}
