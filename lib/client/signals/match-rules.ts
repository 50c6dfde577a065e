import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import { BusRules, HeldRule } from '../../channel/bus-rules.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { type Condition, formatRule } from './rule.js';

/** A share in something that the bus has to agree to first. */
export interface Claim {
  readonly ready: Promise<unknown>;
  /** Call it once, also if `ready` rejects. */
  release(): void;
}

class SharedRule extends HeldRule {
  users = 0;
  /** Unset after a refusal, so that the next claim asks again. */
  ready: Promise<void> | undefined;
}

/** The match rules that the subscriptions need. Equal ones are shared and counted. */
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
    const rule = this.#rules.get(text) ?? new SharedRule();
    this.#rules.set(text, rule);
    rule.users++;
    return {
      ready: rule.ready ?? this.#add(rule, text),
      release: () => {
        if (--rule.users > 0) return;
        this.#rules.delete(text);
        if (this.#slot.isOpen) BusRules.of(this.#slot.channel).remove(rule);
      },
    };
  }

  /** Asks a new connection for every rule. */
  async restore(): Promise<void> {
    const additions = Array.from(this.#rules, ([text, rule]) =>
      this.#add(rule, text).catch((error: unknown) => {
        if (!isStandardError(error, 'Disconnected')) this.#slot.report(error);
      }),
    );
    await Promise.all(additions);
  }

  #add(rule: SharedRule, text: string): Promise<void> {
    const added = BusRules.of(this.#slot.channel).add(rule, text);
    rule.ready = added;
    added.catch((error: unknown) => {
      if (!isStandardError(error, 'NoReply')) rule.ready = undefined;
    });
    return added;
  }
}
