import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import { BusRules, HeldRule } from '../../channel/bus-rules.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { type Condition, formatRule, withoutArguments } from './rule.js';

/**
 * A counted reference to a match rule or a tracked name. `ready` resolves once the bus has replied.
 */
export interface Claim {
  readonly ready: Promise<unknown>;
  /** Call it once, also if `ready` rejects. */
  release(): void;
}

class SharedRule extends HeldRule {
  users = 0;
  /** Unset after AddMatch has failed, so that the next claim tries again. */
  ready: Promise<void> | undefined;

  constructor(
    readonly text: string,
    readonly conditions: readonly Condition[],
  ) {
    super();
  }
}

/** Leaves out values with a backslash, which ibus-daemon would misread as an escape. */
const signalRule = (conditions: readonly Condition[]): string =>
  formatRule([['type', 'signal'], ...conditions.filter(([, value]) => !value.includes('\\'))]);

/**
 * A wider rule, with only the keys that every bus supports. Subscriptions check their whole rule
 * anyway.
 */
const basicRule = (conditions: readonly Condition[]): string =>
  signalRule(withoutArguments(conditions).filter(([field]) => field !== 'path_namespace'));

/** The match rules that the subscriptions need. Equal ones are shared and counted. */
export class MatchRules {
  readonly #slot: ChannelSlot;
  readonly #rules = new Map<string, SharedRule>();

  constructor(slot: ChannelSlot) {
    this.#slot = slot;
  }

  claim(conditions: readonly Condition[]): Claim {
    const text = signalRule(conditions);
    // Between peers, every signal arrives without a match rule.
    if (this.#slot.isPeer) return { ready: Promise.resolve(), release: ignore };
    const rule = this.#rules.get(text) ?? new SharedRule(text, conditions);
    this.#rules.set(text, rule);
    rule.users++;
    return { ready: rule.ready ?? this.#add(rule), release: () => this.#release(rule) };
  }

  /** Adds every rule again after a reconnect. */
  async restore(): Promise<void> {
    const additions = Array.from(this.#rules.values(), (rule) =>
      this.#add(rule).catch(this.#slot.reporterFor('AddMatch')),
    );
    await Promise.all(additions);
  }

  #release(rule: SharedRule): void {
    rule.users--;
    if (rule.users > 0) return;
    this.#rules.delete(rule.text);
    if (this.#slot.isOpen) BusRules.of(this.#slot.channel).remove(rule);
  }

  #add(rule: SharedRule): Promise<void> {
    const rules = BusRules.of(this.#slot.channel);
    const added = rules.add(rule, rule.text).catch((error: unknown) => {
      // ibus-daemon rejects namespaces, argument paths and escaped quotes. Try a wider rule.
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
