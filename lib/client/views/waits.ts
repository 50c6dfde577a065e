import { now, race } from '../../addon/waiting.js';
import { ignore, isThenable } from '../../support/callbacks.js';
import { isolated } from '../../support/isolated.js';
import { typeError } from '../../support/misuse.js';
import { checkFunction, checkOptions, checkSignal, checkTimeout } from '../../support/options.js';
import { standardError } from '../../values/errors.js';

/** The deadline and cancellation of `until`, `waitFor` and the waits for names. */
export interface UntilOptions {
  /** In milliseconds. There is none by default. */
  readonly timeout?: number | undefined;
  /** An `AbortSignal`. Aborting it rejects the promise with its `reason`. A view stays open. */
  readonly signal?: AbortSignal | undefined;
}

/** What is left of `T` once it has tested true. */
export type Truthy<T> = Exclude<T, false | 0 | 0n | '' | null | undefined>;

/** @internal */
export const closedError = (): Error => standardError('Disconnected', 'The live view is closed');

/**
 * @internal Checks `options`, and returns a function that applies their timeout and AbortSignal to
 * a promise. The time counts from now, and is at least the `leastTimeout` given with the promise.
 */
export function checkUntilOptions(
  options: UntilOptions | undefined,
  failure = 'The test did not pass',
): <T>(outcome: Promise<T>, leastTimeout?: number) => Promise<T> {
  const given = checkOptions(options, ['timeout', 'signal']);
  const timeout = checkTimeout(given.timeout, 'timeout', Infinity);
  const signal = checkSignal(given.signal);
  signal?.throwIfAborted();
  const timeoutError = () => standardError('Timeout', `${failure} within ${timeout} ms`);
  const start = now();
  return (outcome, leastTimeout = 0) =>
    race(outcome, signal, start + Math.max(timeout, leastTimeout), timeoutError);
}

/** @internal The `until` calls of one view. */
export class Waits {
  readonly #attempts = new Set<() => void>();
  #isClosed = false;

  async until<State, T>(
    state: State,
    test: (state: State) => T,
    options: UntilOptions | undefined,
  ): Promise<Truthy<T>> {
    const run = isolated(checkFunction(test, 'test'));
    const limit = checkUntilOptions(options);

    let attempt!: () => void;
    const outcome = new Promise<T>((resolve, reject) => {
      attempt = () => {
        try {
          if (this.#isClosed) throw closedError();
          const result = refusePromise(run(state));
          if (!result) return;
          resolve(result);
        } catch (error) {
          reject(error);
        }
        this.#attempts.delete(attempt);
      };
    });
    this.#attempts.add(attempt);
    attempt();
    if (!this.#attempts.has(attempt)) return (await outcome) as Truthy<T>;
    try {
      return (await limit(outcome)) as Truthy<T>;
    } finally {
      this.#attempts.delete(attempt);
    }
  }

  /** Runs every waiting test again, after the view has changed. */
  retest(): void {
    if (this.#attempts.size === 0) return;
    // A copy, since a test may start another wait.
    for (const attempt of [...this.#attempts]) {
      if (this.#attempts.has(attempt)) attempt();
    }
  }

  close(): void {
    this.#isClosed = true;
    this.retest();
  }
}

/**
 * @internal Throws if a test returned a promise. A promise is always truthy, so the wait would end
 * at once.
 */
export function refusePromise<T>(result: T, label = 'test'): T {
  if (!isThenable(result)) return result;
  result.then(undefined, ignore);
  throw typeError(
    'ERR_DBUS_INVALID_ARGUMENT',
    `${label}: expected an answer at once, got a promise`,
  );
}
