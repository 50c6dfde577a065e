import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import { BusRules, HeldRule } from '../../channel/bus-rules.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { type Condition, formatRule, withoutArguments } from './rule.js';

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

  constructor(readonly conditions: readonly Condition[]) {
    super();
  }
}

const signalRule = (conditions: readonly Condition[]): string =>
  formatRule([['type', 'signal'], ...conditions]);

/** A wider rule, of the keys that every bus knows. A subscription checks its whole rule anyway. */
const basicRule = (conditions: readonly Condition[]): string =>
  signalRule(withoutArguments(conditions).filter(([field]) => field !== 'path_namespace'));

/** The match rules that the subscriptions need. Equal ones are shared and counted. */
export class MatchRules {
  readonly #slot: ChannelSlot;
  readonly #rules = new Map<string, SharedRule>();

  constructor(slot: ChannelSlot) {
    this.#slot = slot;
  }

  claim(wanted: readonly Condition[]): Claim {
    // ibus-daemon takes a backslash for an escape, and would match another text.
    const conditions = wanted.filter(([, value]) => !value.includes('\\'));
    const text = signalRule(conditions);
    // A peer sends all its signals unasked.
    if (this.#slot.isPeer) return { ready: Promise.resolve(), release: ignore };
    const rule = this.#rules.get(text) ?? new SharedRule(conditions);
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
    const rules = BusRules.of(this.#slot.channel);
    const added = rules.add(rule, text).catch((error: unknown) => {
      // ibus-daemon knows no namespaces, no argument paths and no quoted quotes.
      if (!isStandardError(error, 'MatchRuleInvalid')) throw error;
      return rule.users > 0 ? rules.add(rule, basicRule(rule.conditions)) : undefined;
    });
    rule.ready = added;
    added.catch((error: unknown) => {
      if (!isStandardError(error, 'NoReply')) rule.ready = undefined;
    });
    return added;
  }
}
