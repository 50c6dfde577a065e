import { LoopHold } from '../../addon/timers.js';
import { joinSignals, now, race } from '../../addon/waiting.js';
import { ignore } from '../../support/callbacks.js';
import { checkFunction, checkOptions, checkSignal } from '../../support/options.js';
import { discard } from '../../values/descriptors/discard.js';
import { DISCONNECTED } from '../../values/errors.js';
import { checkUntilOptions, refusePromise } from '../views/waits.js';
import type { Signal } from './signal.js';
import { type Stream, StreamSource } from './stream.js';
import type { Filter, Subscriptions } from './subscriptions.js';

/**
 * In milliseconds: how long `after` may go on once no more signals can come. A service may signal,
 * reply and exit in one go, and its signal still counts.
 */
const LAST_CHANCE = 1000;

/** The options of `once` and `onceSignal`. */
export interface OnceOptions<Heard, Cause> {
  /**
   * Causes the signal. It runs once the subscription is in place, and is awaited. If the sender
   * leaves or the connection ends after a signal has come, it has one more second to finish.
   */
  readonly after?: (() => Cause) | undefined;
  /**
   * Whether this is the signal to wait for. `result` is what `after` returned. It cannot be async.
   * The descriptors of a signal that it does not accept are closed.
   */
  readonly where?: ((signal: Heard, result: Awaited<Cause>) => unknown) | undefined;
  /** In milliseconds, for the whole wait, `after` included. There is none by default. */
  readonly timeout?: number | undefined;
  /** An `AbortSignal`. Aborting it rejects the promise with its `reason`. */
  readonly signal?: AbortSignal | undefined;
}

/**
 * @internal Subscribes, runs `after`, and resolves with `pick` of the first signal that `where`
 * accepts.
 */
export async function firstSignal<T>(
  subscriptions: Subscriptions,
  filter: Filter,
  pick: (signal: Signal) => T,
  options: OnceOptions<never, unknown> | undefined,
): Promise<T> {
  const given = checkOptions(options, ['after', 'where', 'timeout', 'signal']);
  const { after, where, timeout } = given;
  const { signal, release } = joinSignals(checkSignal(given.signal), filter.abortSignal);
  try {
    return await waitForSignal(subscriptions, filter, pick, { after, where, timeout, signal });
  } finally {
    release();
  }
}

async function waitForSignal<T>(
  subscriptions: Subscriptions,
  filter: Filter,
  pick: (signal: Signal) => T,
  { after = ignore, where = () => true, timeout, signal }: OnceOptions<never, unknown>,
): Promise<T> {
  checkFunction(after, 'after');
  checkFunction(where, 'where');
  const name = `${filter.rule.interface}.${filter.rule.member}`;
  const limit = checkUntilOptions({ timeout, signal }, `The signal ${name} did not come`);

  const lifetime = new AbortController();
  const buffer = new StreamSource<T>(
    {},
    (count) => `Too many ${name} signals came before "after" had finished: ${count} were kept`,
  );
  // A disconnect ends the wait, since a signal sent while the connection is down never arrives.
  const disconnectHook = subscriptions.onDisconnect(() => buffer.finish());
  const throwIfEnded = (): void => {
    signal?.throwIfAborted();
    lifetime.signal.throwIfAborted();
  };

  const find = async (): Promise<T> => {
    const hasOwner = filter.rule.sender !== undefined;
    await subscriptions.feed([filter], buffer, pick, lifetime.signal, hasOwner);
    throwIfEnded();
    const first = nextOf(buffer.stream);
    // The sender has left already, so there is no use in running `after`.
    if (buffer.hasEnded) await first;
    const result = await runAfter(first, buffer, after, lifetime.signal);
    for (let received = await first; ; received = await nextOf(buffer.stream)) {
      let isAccepted = false;
      try {
        throwIfEnded();
        isAccepted = Boolean(refusePromise(where(received as never, result), 'where'));
      } finally {
        if (!isAccepted) discard(received);
      }
      if (isAccepted) return received;
    }
  };

  const outcome = find();
  try {
    return await limit(outcome);
  } catch (error) {
    outcome.then(discard, ignore);
    throw error;
  } finally {
    disconnectHook.close();
    lifetime.abort();
    buffer.abort();
  }
}

async function nextOf<T>(stream: Stream<T>): Promise<T> {
  const next = await stream.next();
  if (next.done) throw DISCONNECTED.toError();
  return next.value;
}

/**
 * Resolves with the result of `after`. Rejects at once if `first` rejects. If the subscription ends
 * after a signal has come, `after` still gets `LAST_CHANCE` milliseconds to finish.
 */
async function runAfter<T>(
  first: Promise<T>,
  buffer: StreamSource<T>,
  after: () => unknown,
  ended: AbortSignal,
): Promise<unknown> {
  const result = new Promise((resolve) => resolve(after()));
  const lateResult = async (): Promise<unknown> => {
    await first;
    const failure = await buffer.ending;
    // The subscription, which has kept the process alive until now, is over.
    const hold = new LoopHold();
    hold.set(true);
    try {
      const giveUp = () => (failure?.reason as Error | undefined) ?? DISCONNECTED.toError();
      return await race(result, ended, now() + LAST_CHANCE, giveUp);
    } finally {
      hold.set(false);
    }
  };
  try {
    return await race(Promise.race([result, lateResult()]), ended);
  } catch (error) {
    first.then(discard, ignore);
    throw error;
  }
}
