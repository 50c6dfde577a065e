import type { Channel } from '../channel/channel.js';
import type { Link } from '../channel/link.js';
import { MAX_DELAY } from '../addon/waiting.js';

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

/** @internal Opens a new channel, trying for as long as it takes. */
export class Reconnector {
  #failures = 0;
  #timer: NodeJS.Timeout | undefined;
  #attempt: AbortController | undefined;

  constructor(
    private readonly link: Link,
    private readonly plan: ReconnectPlan,
    private readonly onChannel: (channel: Channel) => void,
  ) {
    link.onHoldChange = () => this.#applyHold();
  }

  schedule(): void {
    const { minDelay, maxDelay } = this.plan;
    const delay = Math.min(minDelay * 2 ** this.#failures++, maxDelay, MAX_DELAY);
    // Jitter, so that the clients of a restarted daemon do not all come back at once.
    this.#timer = setTimeout(() => void this.#try(), delay * (1 - Math.random() / 4));
    this.#applyHold();
  }

  /** The new connection has lasted, so the next loss starts from the shortest delay. */
  succeeded(): void {
    this.#failures = 0;
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#attempt?.abort();
  }

  async #try(): Promise<void> {
    this.#timer = undefined;
    this.#attempt = new AbortController();
    const channel = await this.plan.open(this.#attempt.signal).catch(() => undefined);
    if (this.link.isClosing) channel?.onLastUnref();
    else if (channel) this.onChannel(channel);
    else this.schedule();
  }

  #applyHold(): void {
    if (!this.#timer) return;
    if (this.link.holdsLoop) this.#timer.ref();
    else this.#timer.unref();
  }
}
