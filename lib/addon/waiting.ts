import { ignore } from '../support/callbacks.js';
import { isWorker } from './addon.js';
import { Timer } from './timers.js';

/** The longest delay that libdbus can take. */
const MAX_DELAY = 2 ** 31 - 2;

/** Monotonic milliseconds. `performance.now` would first load Node's whole perf_hooks module. */
export const now = (): number => process.uptime() * 1000;

/** The whole milliseconds left until `deadline`, at most `MAX_DELAY`. */
export function delayUntil(deadline: number): number {
  return Math.min(Math.max(Math.ceil(deadline - now()), 0), MAX_DELAY);
}

/** Like `delayUntil`, as a `timeout`, which may be `Infinity`. */
export const timeLeft = (deadline: number): number =>
  deadline === Infinity ? Infinity : delayUntil(deadline);

/** The longest that a worker blocks at a time, in milliseconds. */
const BLOCKING_STEP = 250;

/** How long to block natively. A worker can be terminated only when it is back in JavaScript. */
export function blockingStep(deadline: number): number {
  return Math.min(delayUntil(deadline), isWorker() ? BLOCKING_STEP : Infinity);
}

const abortListeners = new WeakMap<AbortSignal, Set<() => void>>();

/**
 * Calls `listener` when `signal` aborts, unless the returned function is called first. Thousands
 * of calls may share a signal, and an EventTarget is slow and warns with that many listeners.
 */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  let listeners = abortListeners.get(signal);
  if (!listeners) {
    listeners = new Set();
    abortListeners.set(signal, listeners);
    signal.addEventListener('abort', runAbortListeners);
  }
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    abortListeners.delete(signal);
    signal.removeEventListener('abort', runAbortListeners);
  };
}

function runAbortListeners(this: AbortSignal): void {
  for (const listener of abortListeners.get(this) ?? []) listener();
}

/**
 * A signal that aborts with the first of two, until `release` is called. `AbortSignal.any` cannot
 * be released, and leaks on Node 20.
 */
export function joinSignals(
  one: AbortSignal | undefined,
  other: AbortSignal | undefined,
): { signal: AbortSignal | undefined; release: () => void } {
  if (!one || other?.aborted) return { signal: other, release: ignore };
  if (!other || one.aborted) return { signal: one, release: ignore };
  const joined = new AbortController();
  const stops = [one, other].map((each) => onAbort(each, () => joined.abort(each.reason)));
  return { signal: joined.signal, release: () => stops.forEach((stop) => stop()) };
}

/** Resolves after `delay` ms, without keeping the process alive. */
export const sleep = (delay: number): Promise<void> =>
  new Promise((resolve) => new Timer(resolve).start(delay));

/** Settles like `work`, unless `signal` aborts or the deadline passes first. */
export async function race<T>(
  work: Promise<T>,
  signal: AbortSignal | undefined,
  deadline = Infinity,
  timeoutError?: () => Error,
): Promise<T> {
  let timer: Timer | undefined;
  let stopListening: (() => void) | undefined;
  const interrupted = new Promise<undefined>((interrupt) => {
    if (deadline !== Infinity) {
      timer = new Timer(() => interrupt(undefined));
      timer.start(deadline - now());
    }
    if (signal?.aborted) interrupt(undefined);
    else if (signal) stopListening = onAbort(signal, () => interrupt(undefined));
  });
  try {
    const finished = await Promise.race([interrupted, work.then((value) => ({ value }))]);
    if (finished) return finished.value;
    signal?.throwIfAborted();
    throw timeoutError!();
  } finally {
    timer?.stop();
    stopListening?.();
  }
}
