// dbus-daemon's RemoveMatch does not compare `path_namespace` values. Call the rules that differ in
// nothing else a family: RemoveMatch removes the newest of the family, whichever was named. So a
// family is a stack. To remove a rule further down, each one above it is first replaced with its
// twin: a rule that matches the same signals, but belongs to another family.
import { ignore } from '../support/callbacks.js';
import { isStandardError } from '../values/errors.js';
import type { Channel } from './channel.js';
import {
  callDaemon,
  callDaemonSync,
  requests,
  callDaemonNoReply,
  urgentSettings,
} from './daemon.js';
import { parseNamespaceRule } from './namespace-rule.js';

/** @internal A match rule that a subscription or a `Connection` needs on the bus. */
export class HeldRule {
  /** The AddMatch for the rule or for its twin, until the rule is removed. */
  entry: Entry | undefined;
}

/** One AddMatch that has been sent, and neither refused nor removed. */
interface Entry {
  readonly text: string;
  readonly rule: HeldRule;
  readonly family: string | undefined;
  /** The entries of its family, oldest first. */
  readonly stack: Entry[];
  /** Set until the bus has answered. */
  pendingAdd?: Promise<unknown> | undefined;
}

const rulesOfChannels = new WeakMap<Channel, BusRules>();

/** @internal Adds and removes the match rules of a channel, so that none disturbs another. */
export class BusRules {
  /** Set while rules are being removed. Until then they count against the bus's limit of rules. */
  pendingRemovals: Promise<void> | undefined;
  /** Whether `Connection.addMatch` has sent rules of its own, which may equal any of these. */
  hasOtherRules = false;

  readonly #channel: Channel;
  readonly #stacks = new Map<string, Entry[]>();
  readonly #unwanted = new Set<Entry>();
  /** How many entries have become unwanted so far. */
  #discards = 0;

  private constructor(channel: Channel) {
    this.#channel = channel;
  }

  static of(channel: Channel): BusRules {
    const rules = rulesOfChannels.get(channel) ?? new BusRules(channel);
    rulesOfChannels.set(channel, rules);
    return rules;
  }

  /** Call `remove` also if it fails, since after a timeout the bus may yet add the rule. */
  add(rule: HeldRule, text: string): Promise<void> {
    const entry = this.#push(rule, text);
    rule.entry = entry;
    return this.#sendAddMatch(entry);
  }

  addSync(rule: HeldRule, text: string): void {
    const entry = this.#push(rule, text);
    rule.entry = entry;
    try {
      callDaemonSync(this.#channel, requests.addMatch(text));
    } catch (error) {
      this.#onFailure(entry, error);
      throw error;
    }
  }

  /** At the bus's limit no twin can be added, so a buried rule stays until another is removed. */
  remove(rule: HeldRule): void {
    const { entry } = rule;
    rule.entry = undefined;
    if (!entry?.stack.includes(entry)) return;
    this.#discard(entry);
    if (this.#unwanted.size === 0 || this.pendingRemovals) return;
    this.pendingRemovals = this.#removeUnwanted();
  }

  /** Whether a RemoveMatch for a rule of that family would take one of these. */
  hasFamily(family: string): boolean {
    return this.#stacks.has(family);
  }

  async #removeUnwanted(): Promise<void> {
    let batch = Infinity;
    try {
      while (this.#unwanted.size > 0 && batch > 0) {
        const [buried] = this.#unwanted;
        const unanswered = buried!.stack.findLast(({ pendingAdd }) => pendingAdd !== undefined);
        if (unanswered) {
          await unanswered.pendingAdd!.catch(ignore);
        } else {
          const before = this.#discards;
          await this.#uncover(buried!, batch);
          // Near the bus's limit, only a few twins fit at a time.
          batch = 2 * (this.#discards - before);
        }
      }
    } catch {
      // The bus is gone or silent. The next removal tries again.
    }
    this.pendingRemovals = undefined;
  }

  #uncover(buried: Entry, most: number): Promise<unknown> {
    const { stack } = buried;
    const above = stack.slice(stack.indexOf(buried)).filter((each) => !this.#unwanted.has(each));
    const newestFirst = above.slice(-most).reverse();
    return Promise.all(newestFirst.map((each) => this.#replaceWithTwin(each)));
  }

  /** The entry is removed only after the bus has accepted its twin, so that no signal is missed. */
  async #replaceWithTwin(entry: Entry): Promise<void> {
    const { rule, text } = entry;
    const twin = this.#push(rule, parseNamespaceRule(text)!.twin);
    try {
      await this.#sendAddMatch(twin);
    } catch (error) {
      if (twin.stack.includes(twin)) this.#discard(twin);
      if (isStandardError(error, 'LimitsExceeded')) return;
      throw error;
    }
    if (rule.entry !== entry) {
      this.#discard(twin);
      return;
    }
    rule.entry = twin;
    this.#discard(entry);
  }

  #push(rule: HeldRule, text: string): Entry {
    const family = parseNamespaceRule(text)?.family;
    const stack = (family === undefined ? undefined : this.#stacks.get(family)) ?? [];
    if (family !== undefined) this.#stacks.set(family, stack);
    const entry = { text, rule, family, stack };
    stack.push(entry);
    return entry;
  }

  #sendAddMatch(entry: Entry): Promise<void> {
    const call = callDaemon(this.#channel, requests.addMatch(entry.text), urgentSettings());
    const onAnswered = (): void => {
      entry.pendingAdd = undefined;
      this.#trim(entry);
    };
    const pendingAdd = call.then(onAnswered, (error: unknown) => {
      this.#onFailure(entry, error);
      onAnswered();
      throw error;
    });
    entry.pendingAdd = pendingAdd;
    return pendingAdd;
  }

  #onFailure(entry: Entry, error: unknown): void {
    if (!isStandardError(error, 'NoReply')) this.#forget(entry);
  }

  #discard(entry: Entry): void {
    this.#discards++;
    this.#unwanted.add(entry);
    this.#trim(entry);
  }

  /** Takes the unwanted entries off the top. */
  #trim({ stack, family }: Entry): void {
    for (let top = stack.at(-1); top && this.#unwanted.has(top); top = stack.at(-1)) {
      // Wait for the reply to its AddMatch: if that fails, RemoveMatch would remove another rule.
      if (top.pendingAdd && (family !== undefined || this.hasOtherRules)) return;
      this.#forget(top);
      callDaemonNoReply(this.#channel, requests.removeMatch(top.text));
    }
  }

  #forget(entry: Entry): void {
    const { stack, family } = entry;
    const index = stack.lastIndexOf(entry);
    if (index < 0) return;
    stack.splice(index, 1);
    this.#unwanted.delete(entry);
    if (family !== undefined && stack.length === 0) this.#stacks.delete(family);
  }
}
