import { heapLimit, heapUsed } from './heap.js';
import { rangeError } from './misuse.js';

/** The most heap that a byte of a message can take: a dict whose one key is "1000" comes close. */
const WORST_EXPANSION = 512;
/** How many bytes are read before the first check of the heap, and at least between two checks. */
export const UNGUARDED_BYTES = 4096;
/** The heap that any message may use, so that a nearly full heap does not refuse ordinary ones. */
const MIN_ROOM = 2 ** 20;
/** V8 aborts the process if the heap stays fuller than this. */
const USABLE_SHARE = 0.85;

/**
 * A legal message can exhaust the heap, which aborts the process. One that takes over a third of
 * what was free is refused instead: a container that grows needs thrice its size for a moment,
 * and most uses of a text copy it.
 */
export class HeapGuard {
  readonly #ceiling: number;
  /** The size of the young generation at the start. It is mostly garbage, so it is not counted. */
  #youngGarbage: number;
  #young: number;
  #left: number;

  constructor() {
    const { lasting, young } = heapUsed();
    this.#left = Math.max(MIN_ROOM, (heapLimit() * USABLE_SHARE - lasting) / 3);
    this.#ceiling = lasting + this.#left;
    this.#young = young;
    this.#youngGarbage = young;
  }

  /** How many bytes of the message can be read before `hasRoom` has to be called again. */
  get interval(): number {
    return Math.max(UNGUARDED_BYTES, Math.floor(this.#left / WORST_EXPANSION));
  }

  /** Whether the heap has room for what has been decoded, and for `size` bytes more. */
  hasRoom(size: number): boolean {
    const { lasting, young } = heapUsed();
    if (young < this.#young) this.#youngGarbage = 0;
    this.#young = young;
    this.#left = this.#ceiling - (lasting + young - this.#youngGarbage) - size;
    return this.#left >= 0;
  }
}

export function heapExhausted(): Error {
  return rangeError(
    'ERR_DBUS_TOO_LARGE',
    'the values of the message need more than a third of the free JavaScript heap',
  );
}
