import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { ask, requests, tell } from '../../channel/daemon.js';
import { type Condition, formatRule } from './rule.js';

/** A share in something that the bus has to agree to first. */
export interface Claim {
  readonly ready: Promise<unknown>;
  /** Call it once, also if `ready` rejects. */
  release(): void;
}

interface SharedRule {
  users: number;
  ready: Promise<unknown>;
}

/** The match rules that the bus has for this connection. Equal ones are shared and counted. */
export class MatchRules {
  readonly #slot: ChannelSlot;
  readonly #rules = new Map<string, SharedRule>();

  constructor(slot: ChannelSlot) {
    this.#slot = slot;
  }

  claim(conditions: readonly Condition[]): Claim {
    const text = formatRule([['type', 'signal'], ...conditions]);
    // A peer sends all its signals unasked.
    if (this.#slot.isPeer) return { ready: Promise.resolve(), release: ignore };
    const rule = this.#rules.get(text) ?? { users: 0, ready: this.#add(text) };
    this.#rules.set(text, rule);
    rule.users++;
    return {
      ready: rule.ready,
      release: () => {
        if (--rule.users > 0) return;
        this.#rules.delete(text);
        // Also after a timeout, since the bus may yet have added it.
        tell(this.#slot, requests.removeMatch(text));
      },
    };
  }

  /** Asks a new connection for every rule. */
  async restore(): Promise<void> {
    const additions = Array.from(this.#rules, ([text, rule]) =>
      (rule.ready = this.#add(text)).catch((error: unknown) => {
        if (!isStandardError(error, 'Disconnected')) this.#slot.report(error);
      }),
    );
    await Promise.all(additions);
  }

  #add(text: string): Promise<unknown> {
    const added = ask(this.#slot, requests.addMatch(text));
    added.catch(ignore);
    return added;
  }
}
