import type { Channel } from '../channel/channel.js';
import { LoopHold, Timer } from '../addon/timers.js';
import { now, race } from '../addon/waiting.js';
import { isBusUnavailable } from '../transport/bus-unavailable.js';
import { DBusError, errorNameOf } from '../values/errors.js';

/** The back-off of `reconnect`. The delay doubles with each failed attempt. */
export interface ReconnectOptions {
  /** Milliseconds before the first attempt. 100 by default. */
  readonly minDelay?: number | undefined;
  /** The most milliseconds between attempts. 10,000 by default, or `minDelay` if that is more. */
  readonly maxDelay?: number | undefined;
  /**
   * Also retries the first attempt while the bus is not there yet, until `timeout`, if given,
   * or until the `AbortSignal` aborts. A refusal or a bad address still rejects at once.
   *
   * The bus is not there while there is no socket, nothing listens or answers, or the host cannot
   * be reached. The wait keeps the process alive. At `timeout`, `connect` rejects with `NoReply`,
   * whose `cause` is the last failure.
   */
  readonly initial?: boolean | undefined;
}

/** @internal */
export interface BackOff {
  readonly minDelay: number;
  readonly maxDelay: number;
}

/** @internal */
export interface ReconnectPlan extends BackOff {
  readonly open: (signal: AbortSignal) => Promise<Channel>;
}

function delayAfter(failures: number, { minDelay, maxDelay }: BackOff): number {
  const delay = Math.min(minDelay * 2 ** failures, maxDelay);
  // Jitter, so that the clients of a restarted daemon do not all come back at once.
  return delay * (1 - Math.random() / 4);
}

/** Unlike `sleep`, it holds the event loop, and leaves no timer behind when it is aborted. */
async function pause(delay: number, signal: AbortSignal | undefined): Promise<void> {
  const hold = new LoopHold();
  let timer!: Timer;
  const due = new Promise<void>((resolve) => {
    timer = new Timer(resolve);
  });
  timer.start(delay);
  hold.set(true);
  try {
    await race(due, signal);
  } finally {
    timer.stop();
    hold.set(false);
  }
}

/**
 * @internal Retries `open` until the bus exists or `timeout` passes. `open` receives the
 * milliseconds left.
 */
export async function openWhenAvailable(
  open: (timeLeft: number) => Promise<Channel>,
  backOff: BackOff,
  timeout: number,
  signal: AbortSignal | undefined,
): Promise<Channel> {
  const deadline = now() + timeout;
  for (let failures = 0; ; failures++) {
    try {
      return await open(Math.max(Math.ceil(deadline - now()), 0));
    } catch (error) {
      if (!isBusUnavailable(error)) throw error;
      // The pauses shrink towards the deadline, so that a bus which comes late is still found.
      const timeLeft = deadline - now();
      const longest = timeLeft > backOff.minDelay ? timeLeft / 2 : timeLeft;
      await pause(Math.min(delayAfter(failures, backOff), longest), signal);
      if (now() < deadline) continue;
      const text = `The bus did not appear within ${timeout} ms. ${error.message}`;
      throw new DBusError(errorNameOf('NoReply'), text, { cause: error });
    }
  }
}

/** @internal Opens a new channel, trying for as long as it takes. It does not hold the event loop. */
export class Reconnector {
  #failures = 0;
  readonly #timer = new Timer(() => {
    void this.#tryToOpen();
  });
  #attempt: AbortController | undefined;

  constructor(
    private readonly plan: ReconnectPlan,
    private readonly onChannel: (channel: Channel) => void,
  ) {}

  schedule(): void {
    const delay = delayAfter(this.#failures, this.plan);
    this.#failures++;
    this.#timer.start(delay);
  }

  /**
   * Everything is restored on the new connection, so the next loss starts from the shortest delay.
   */
  succeeded(): void {
    this.#failures = 0;
  }

  stop(): void {
    this.#timer.stop();
    this.#attempt?.abort();
  }

  async #tryToOpen(): Promise<void> {
    this.#attempt = new AbortController();
    const { signal } = this.#attempt;
    const channel = await this.plan.open(signal).catch(() => undefined);
    if (signal.aborted) channel?.closeAndDeliverRest();
    else if (channel) this.onChannel(channel);
    else this.schedule();
  }
}
