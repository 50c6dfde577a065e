import { isThenable } from '../../support/callbacks.js';
import { isolated } from '../../support/isolated.js';
import { checkFunction } from '../../support/options.js';
import { refusePromise } from './waits.js';

export type ObjectTest<Values> = (values: Values, path: string) => unknown;
export type TrackCallback<Values> = (path: string, values: Values, ended: AbortSignal) => unknown;

/**
 * Whether `error` only says that `ended` aborted: it is the reason, or Node's AbortError around it.
 */
function isCausedBy(ended: AbortSignal, error: unknown): boolean {
  if (!ended.aborted) return false;
  return error === ended.reason || (error instanceof Error && error.cause === ended.reason);
}

/** The state of one `track` or `waitFor`: which objects pass its test. */
export class ObjectTracker<Values> {
  readonly #test: ObjectTest<Values>;
  readonly #callback: TrackCallback<Values>;
  readonly #report: (error: unknown, path: string) => void;
  /**
   * Runs the abort listeners of `ended` in the program's async context, like its other callbacks.
   */
  readonly #abort = isolated((controller: AbortController) => controller.abort());
  readonly #passing = new Map<string, AbortController>();
  #isClosed = false;

  constructor(
    test: ObjectTest<Values>,
    callback: TrackCallback<Values>,
    report: (error: unknown, path: string) => void,
  ) {
    this.#test = isolated(checkFunction(test, 'test'));
    this.#callback = isolated(checkFunction(callback, 'callback'));
    this.#report = report;
  }

  /** Tests an object that is new or has changed. No `values` means that it was removed. */
  retest(path: string, values: Values | undefined): void {
    if (this.#isClosed) return;
    if (values === undefined || !this.#passes(path, values)) {
      this.#end(path);
      return;
    }
    // The test may have closed this tracker.
    if (!this.#isClosed && !this.#passing.has(path)) this.#begin(path, values);
  }

  close(): void {
    this.#isClosed = true;
    for (const path of this.#passing.keys()) this.#end(path);
  }

  #passes(path: string, values: Values): boolean {
    try {
      return Boolean(refusePromise(this.#test(values, path)));
    } catch (error) {
      this.#report(error, path);
      return false;
    }
  }

  #begin(path: string, values: Values): void {
    const controller = new AbortController();
    this.#passing.set(path, controller);
    const onFailure = (error: unknown): void => {
      if (!isCausedBy(controller.signal, error)) this.#report(error, path);
    };
    try {
      const result = this.#callback(path, values, controller.signal);
      if (isThenable(result)) result.then(undefined, onFailure);
    } catch (error) {
      onFailure(error);
    }
  }

  #end(path: string): void {
    const controller = this.#passing.get(path);
    if (!controller) return;
    this.#passing.delete(path);
    this.#abort(controller);
  }
}
