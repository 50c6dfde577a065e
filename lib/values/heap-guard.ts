import type * as v8 from 'node:v8';
import { rangeError } from './misuse.js';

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
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    const heap = (require('node:v8') as typeof v8).getHeapStatistics();
    const ceiling = heap.used_heap_size + (heap.heap_size_limit - heap.used_heap_size) / 2;
    this.#ceiling = Math.min(this.#ceiling, ceiling);
    if (heap.used_heap_size <= this.#ceiling) return;
    throw rangeError(
      'ERR_DBUS_TOO_LARGE',
      'the values of the message need more than half of the free JavaScript heap',
    );
  }
}
