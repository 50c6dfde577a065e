import { addon, type NativeMessage } from './addon.js';

const MAX_SPARES = 4096;

/**
 * Reuses emptied handles. Node frees one only between turns of the event loop, so a loop that is
 * driven by hand would otherwise grow with each message.
 */
class Pool<T extends { reset(): void }> {
  readonly #spares: T[] = [];

  constructor(private readonly make: () => T) {}

  take(): T {
    return this.#spares.pop() ?? this.make();
  }

  /** Frees the libdbus object. Only the handle's one owner may call this, and only once. */
  free(handle: T): void {
    handle.reset();
    if (this.#spares.length < MAX_SPARES) this.#spares.push(handle);
  }
}

export const nativeMessages = new Pool<NativeMessage>(() => new (addon().Message)());
