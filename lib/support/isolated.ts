import { AsyncResource } from 'node:async_hooks';

type Callback<Args extends unknown[], Result> = (...args: Args) => Result;

/**
 * Binds a callback of the program to the async context in which it is registered. Each run gets a
 * copy of that context, so a store that one run sets with `enterWith()` is not visible to others.
 */
export function isolated<Args extends unknown[], Result>(
  callback: Callback<Args, Result>,
): Callback<Args, Result> {
  const origin = new AsyncResource('DBUS');
  const runInCopy = (args: Args): Result =>
    new AsyncResource('DBUS').runInAsyncScope(callback, undefined, ...args);
  return (...args) => origin.runInAsyncScope(runInCopy, undefined, args);
}
