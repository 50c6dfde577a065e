import { Timer } from '../../addon/timers.js';

const FIRST_PAUSE = 100;
const LONGEST_PAUSE = 1000;

/** Acts on the first request at once, and on a run of them ever more rarely. The last is never lost. */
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
