import { heapLimit, heapUsed } from '../support/heap.js';
import { rangeError } from '../support/misuse.js';

/** Checks before this one are skipped, so that ordinary messages never load `node:v8`. */
const FIRST_CHECK = 4;

/**
 * Nested containers can take 200 times more heap than wire, so a legal message can exhaust the
 * heap, which aborts the process. One that takes over half of what was free is refused instead.
 */
export class HeapGuard {
  #checks = 0;
  #ceiling = Infinity;

  check(): void {
    if (++this.#checks < FIRST_CHECK) return;
    const used = heapUsed();
    this.#ceiling = Math.min(this.#ceiling, Math.max(used, (used + heapLimit()) / 2));
    if (used <= this.#ceiling) return;
    throw rangeError(
      'ERR_DBUS_TOO_LARGE',
      'the values of the message need more than half of the free JavaScript heap',
    );
  }
}
