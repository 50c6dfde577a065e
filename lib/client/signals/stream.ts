import { closeAll } from '../../values/descriptors/received.js';
import { standardError } from '../../values/errors.js';
import { badArgument, checkLimit } from '../../support/options.js';
import { Queue } from '../../support/queue.js';
import type { Registration } from '../../support/registration.js';
import type { UnixFd } from '../../values/descriptors/unix-fd.js';
import { closedUnless, printAs } from '../../support/printing.js';

const MAX_QUEUED_BYTES = 64 * 1024 * 1024;
const MAX_QUEUED_DESCRIPTORS = 256;
const OVERFLOWS = ['error', 'dropOldest', 'dropNewest'] as const;
const fellBehind = (count: number): string =>
  `The loop over the iterator fell behind, and its queue is full at ${count} (maxQueued)`;
const DONE = { done: true, value: undefined } as const;

/** The queue of an async iterator, for when the loop over it falls behind. */
export interface QueueOptions {
  /** How many items may wait: 10,000 by default. They also have at most 64 MiB and 256 descriptors. */
  readonly maxQueued?: number | undefined;
  /**
   * What a full queue does. With `'error'`, the default, the iterator yields what is queued and
   * then throws a `DBusError` named `LimitsExceeded`.
   */
  readonly overflow?: 'error' | 'dropOldest' | 'dropNewest' | undefined;
}

/** An async iterator that is also a handle. Leaving a `for await` loop closes it. */
export interface Stream<T> extends Registration, AsyncIterableIterator<T> {}

interface Failure {
  readonly reason: unknown;
}

interface Item<T> {
  readonly value: T;
  readonly size: number;
  readonly descriptors: readonly UnixFd[];
}

/** @internal */
export const QUEUE_OPTIONS = ['maxQueued', 'overflow'] as const;

/** @internal The producing side of a `Stream`. It never makes the producer wait. */
export class StreamSource<T> {
  /** Runs once, when no more items are wanted. */
  onEnd: (() => void) | undefined;
  /** Where the items come from, for printing. */
  origin: object | undefined;
  readonly stream: Stream<T>;
  /** Resolves when no more will come, with the failure if there is one. Items may still be queued. */
  readonly ending: Promise<Failure | undefined>;

  readonly #maxQueued: number;
  readonly #overflow: (typeof OVERFLOWS)[number];
  readonly #items = new Queue<Item<T>>();
  readonly #readers = new Queue<() => void>();
  #bytes = 0;
  #descriptors = 0;
  #ended = false;
  #failure: Failure | undefined;
  #resolveEnding!: (failure: Failure | undefined) => void;

  constructor(
    { maxQueued, overflow = 'error' }: QueueOptions,
    private readonly explainOverflow = fellBehind,
  ) {
    this.#maxQueued = checkLimit(maxQueued, 'maxQueued', 10_000);
    if (!OVERFLOWS.includes(overflow)) {
      throw badArgument('overflow', `one of ${OVERFLOWS.join(', ')}`, overflow);
    }
    this.#overflow = overflow;
    this.ending = new Promise((resolve) => {
      this.#resolveEnding = resolve;
    });
    const close = (): void => this.abort();
    this.stream = {
      close,
      [Symbol.dispose]: close,
      [Symbol.asyncIterator]: () => this.stream,
      next: () => this.#next(),
      return: () => {
        close();
        return Promise.resolve(DONE);
      },
    };
    printAs(this.stream, 'Stream', () => ({
      state: closedUnless(!this.#ended),
      queued: this.#items.length,
      from: this.origin,
    }));
  }

  get hasEnded(): boolean {
    return this.#ended;
  }

  /** Queues an item. Returns whether a reader was waiting for it. */
  push(value: T, size: number, descriptors: readonly UnixFd[] = []): boolean {
    const item = { value, size, descriptors };
    while (this.#overflow === 'dropOldest' && this.#isFullFor(item)) {
      closeAll(this.#shift().descriptors);
    }
    if (this.#isFullFor(item) && this.#overflow === 'error') {
      const text = this.explainOverflow(this.#items.length);
      this.finish({ reason: standardError('LimitsExceeded', text) });
    }
    if (this.#ended || this.#isFullFor(item)) {
      closeAll(descriptors);
      return false;
    }
    this.#items.push(item);
    this.#bytes += size;
    this.#descriptors += descriptors.length;
    const reader = this.#readers.shift();
    reader?.();
    return reader !== undefined;
  }

  /** No more will come. What is queued can still be read, and then a `failure` is thrown. */
  finish(failure?: Failure): void {
    if (this.#ended) return;
    this.#ended = true;
    this.#failure = failure;
    while (this.#readers.length > 0) {
      const reader = this.#readers.shift()!;
      reader();
    }
    this.#resolveEnding(failure);
    this.onEnd?.();
  }

  /** Like `finish`, and drops what is queued. */
  abort(failure?: Failure): void {
    while (this.#items.length > 0) closeAll(this.#shift().descriptors);
    this.#failure = failure;
    this.finish(failure);
  }

  #isFullFor({ size, descriptors }: Item<T>): boolean {
    return (
      this.#items.length > 0 &&
      (this.#items.length >= this.#maxQueued ||
        this.#bytes + size > MAX_QUEUED_BYTES ||
        this.#descriptors + descriptors.length > MAX_QUEUED_DESCRIPTORS)
    );
  }

  #shift(): Item<T> {
    const item = this.#items.shift()!;
    this.#bytes -= item.size;
    this.#descriptors -= item.descriptors.length;
    return item;
  }

  #next(): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      const read = (): void => {
        const failure = this.#failure;
        if (this.#items.length > 0) {
          resolve({ done: false, value: this.#shift().value });
          return;
        }
        this.#failure = undefined;
        if (failure) reject(failure.reason);
        else resolve(DONE);
      };
      if (this.#items.length > 0 || this.#ended) read();
      else this.#readers.push(read);
    });
  }
}
