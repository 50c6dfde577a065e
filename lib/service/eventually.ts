import { isThenable } from '../support/callbacks.js';

// Counterparts of `then`, `Promise.all`, `catch` and `finally` that stay synchronous unless they
// meet a promise. So a synchronous handler is answered at once, which keeps replies in order and is
// cheaper.

export type Eventually<T> = T | PromiseLike<T>;

export function andThen<T, U>(
  value: Eventually<T>,
  next: (value: T) => Eventually<U>,
): Eventually<U> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

export function all<T>(values: Eventually<T>[]): Eventually<T[]> {
  return values.some(isThenable) ? Promise.all(values) : (values as T[]);
}

export function attempt<T>(
  work: () => Eventually<T>,
  recover: (error: unknown) => T,
): Eventually<T> {
  try {
    const result = work();
    return isThenable(result) ? Promise.resolve(result).catch(recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** Runs `last` once `work` has ended, in whatever way. */
export function always<T>(work: () => Eventually<T>, last: () => void): Eventually<T> {
  let result: Eventually<T>;
  let isOver = true;
  try {
    result = work();
    isOver = !isThenable(result);
  } finally {
    if (isOver) last();
  }
  return isOver ? result : Promise.resolve(result).finally(last);
}
