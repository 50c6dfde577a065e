import { DISCONNECTED } from '../../values/errors.js';
import { BusRules } from '../../channel/bus-rules.js';
import type { ChannelSlot } from '../../channel/slot.js';
import type { Registration } from '../../support/registration.js';
import { onAbort, race } from '../../addon/waiting.js';
import { withOwnStack } from '../../channel/call.js';
import type { Claim } from './match-rules.js';
import { closedUnless, printAs } from '../../support/printing.js';

/**
 * The open subscriptions of a bus. Each keeps the process alive until it is closed or aborted, or
 * the bus ends.
 */
export class Registrations {
  readonly #slot: ChannelSlot;
  readonly #open = new Set<Registration>();

  constructor(slot: ChannelSlot) {
    this.#slot = slot;
  }

  /**
   * Runs `claim`, and waits until its claims are ready. `start` then begins listening, and returns
   * the function that stops it. `subject` is what `util.inspect` shows for the handle.
   */
  async open(
    claim: (add: (claim: Claim) => void) => void,
    start: () => () => void,
    signal: AbortSignal | undefined,
    subject: () => object,
  ): Promise<Registration> {
    const slot = this.#slot;
    const rules = BusRules.of(slot.channel);
    while (rules.pendingRemovals) await race(rules.pendingRemovals, signal);
    signal?.throwIfAborted();
    this.#checkOpen();
    const claims: Claim[] = [];
    const releaseClaims = (): void => claims.forEach((each) => each.release());
    try {
      claim((each) => claims.push(each));
      const ready = Promise.all(claims.map((each) => each.ready));
      if (signal) await race(ready, signal);
      else await ready;
      signal?.throwIfAborted();
      this.#checkOpen();
    } catch (error) {
      releaseClaims();
      signal?.throwIfAborted();
      throw withOwnStack(error);
    }

    let stop: (() => void) | undefined = undefined;
    const handle = slot.keepAlive.register(this.#open, () => {
      stopListening?.();
      stop?.();
      releaseClaims();
    });
    const stopListening = signal && onAbort(signal, () => handle.close());
    stop = start();
    // `start` may run the program's listener, which may have aborted or closed everything.
    if (!this.#open.has(handle)) stop();
    return printAs(handle, 'Subscription', () => ({
      state: closedUnless(this.#open.has(handle)) ?? slot.state,
      ...subject(),
    }));
  }

  closeAll(): void {
    for (const handle of this.#open) handle.close();
  }

  #checkOpen(): void {
    if (!this.#slot.isOpen) throw DISCONNECTED.toError();
  }
}
