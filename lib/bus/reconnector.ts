import type { Channel } from '../channel/channel.js';
import { Timer } from '../addon/timers.js';

/** The back-off of `reconnect`. The delay doubles with each failed attempt. */
export interface ReconnectOptions {
  /** Milliseconds before the first attempt. 100 by default. */
  readonly minDelay?: number | undefined;
  /** The most milliseconds between attempts. 10,000 by default, or `minDelay` if that is more. */
  readonly maxDelay?: number | undefined;
}

/** @internal */
export interface ReconnectPlan {
  readonly minDelay: number;
  readonly maxDelay: number;
  readonly open: (signal: AbortSignal) => Promise<Channel>;
}

/** @internal Opens a new channel, trying for as long as it takes. It does not hold the event loop. */
export class Reconnector {
  #failures = 0;
  readonly #timer = new Timer(() => void this.#try());
  #attempt: AbortController | undefined;

  constructor(
    private readonly plan: ReconnectPlan,
    private readonly onChannel: (channel: Channel) => void,
  ) {}

  schedule(): void {
    const { minDelay, maxDelay } = this.plan;
    const delay = Math.min(minDelay * 2 ** this.#failures++, maxDelay);
    // Jitter, so that the clients of a restarted daemon do not all come back at once.
    this.#timer.start(delay * (1 - Math.random() / 4));
  }

  /** The new connection has lasted, so the next loss starts from the shortest delay. */
  succeeded(): void {
    this.#failures = 0;
  }

  stop(): void {
    this.#timer.stop();
    this.#attempt?.abort();
  }

  async #try(): Promise<void> {
    const { signal } = (this.#attempt = new AbortController());
    const channel = await this.plan.open(signal).catch(() => undefined);
    if (signal.aborted) channel?.windUp();
    else if (channel) this.onChannel(channel);
    else this.schedule();
  }
}
