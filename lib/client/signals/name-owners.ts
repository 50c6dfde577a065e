import { ignore, runCallback } from '../../support/callbacks.js';
import { isolated } from '../../support/isolated.js';
import { isStandardError } from '../../values/errors.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { DAEMON_NAME, DAEMON_PATH } from '../../values/standard-names.js';
import { callDaemon, isDaemonSignal, requests } from '../../channel/daemon.js';
import type { Incoming } from '../../channel/incoming.js';
import type { Claim, MatchRules } from './match-rules.js';
import { type Condition, conditionsOf, type SignalRule } from './rule.js';

/** Between peers, this stands for the only tracked name, and for its owner while connected. */
const THE_PEER = '';

export type OwnerListener = (owner: string | null) => unknown;

export interface OwnerClaim extends Claim {
  /** Calls `listener` now and on each change. Call it once, after `ready`. */
  listen(listener: OwnerListener): void;
}

interface TrackedName {
  readonly name: string;
  readonly listeners: Set<{ listener: OwnerListener }>;
  users: number;
  owner: string | null;
  /** The AddMatch after which the owner was last looked up. A new AddMatch needs a new lookup. */
  ruleAdded?: Promise<unknown>;
  ready?: Promise<unknown>;
}

/** Matches a change of owner of any name. */
export const OWNER_CHANGES: SignalRule = {
  sender: DAEMON_NAME,
  path: DAEMON_PATH,
  interface: DAEMON_NAME,
  member: 'NameOwnerChanged',
};

const ownerChangesOf = (name: string): Condition[] => [...conditionsOf(OWNER_CHANGES), [0, name]];

/** The owner of each tracked bus name, as of the message being delivered. */
export class NameOwners {
  readonly #slot: ChannelSlot;
  readonly #rules: MatchRules;
  readonly #names = new Map<string, TrackedName>();
  readonly #namesByOwner = new Map<string, Set<string>>();

  constructor(slot: ChannelSlot, rules: MatchRules) {
    this.#slot = slot;
    this.#rules = rules;
  }

  /** The tracked well-known names that this unique name owns. */
  namesOf(owner: string): ReadonlySet<string> | undefined {
    return this.#namesByOwner.get(owner);
  }

  /** Starts tracking a name. Between peers it tracks the connection, whatever the name. */
  claim(given: string | undefined): OwnerClaim {
    const name = this.#slot.isPeer ? THE_PEER : given!;
    const rule = this.#rules.claim(ownerChangesOf(name));
    const tracked = this.#names.get(name) ?? { name, listeners: new Set(), users: 0, owner: null };
    this.#names.set(name, tracked);
    // AddMatch is sent before GetNameOwner, so that no change of owner is missed between them.
    if (tracked.ruleAdded !== rule.ready) {
      tracked.ruleAdded = rule.ready;
      tracked.ready = Promise.all([rule.ready, this.#lookUp(tracked)]);
      tracked.ready.catch(ignore);
    }
    let entry: { listener: OwnerListener } | undefined;
    tracked.users++;
    return {
      ready: tracked.ready!,
      listen: (listener) => {
        entry = { listener: isolated(listener) };
        tracked.listeners.add(entry);
        this.#notify(entry.listener, tracked.owner);
      },
      release: () => {
        if (entry) tracked.listeners.delete(entry);
        rule.release();
        tracked.users--;
        if (tracked.users > 0) return;
        this.#setOwner(tracked, null);
        this.#names.delete(name);
      },
    };
  }

  onSignal(message: Incoming): void {
    if (!isDaemonSignal(message, 'NameOwnerChanged', 'sss')) return;
    const [name, , owner] = message.args() as [string, string, string];
    const tracked = this.#names.get(name);
    if (tracked) this.#setOwner(tracked, owner || null);
  }

  /** Clears every owner after a disconnect: unique names mean nothing on the next connection. */
  suspend(): void {
    for (const tracked of this.#names.values()) this.#setOwner(tracked, null);
  }

  async restore(): Promise<void> {
    const lookups = Array.from(this.#names.values(), (each) =>
      this.#lookUp(each).catch(this.#slot.reporterFor('GetNameOwner')),
    );
    await Promise.all(lookups);
  }

  async #lookUp(tracked: TrackedName): Promise<void> {
    let owner: string | null = null;
    try {
      owner = this.#slot.isPeer
        ? THE_PEER
        : await callDaemon(this.#slot, requests.getNameOwner(tracked.name));
    } catch (error) {
      if (!isStandardError(error, 'NameHasNoOwner')) throw error;
    }
    if (this.#names.get(tracked.name) === tracked) this.#setOwner(tracked, owner);
  }

  #setOwner(tracked: TrackedName, owner: string | null): void {
    const { name, owner: previous } = tracked;
    if (owner === previous) return;
    tracked.owner = owner;
    if (previous !== null) {
      const names = this.#namesByOwner.get(previous);
      const wasListed = names?.delete(name);
      if (wasListed && names?.size === 0) this.#namesByOwner.delete(previous);
    }
    if (owner !== null && owner !== name) {
      const names = this.#namesByOwner.get(owner) ?? new Set<string>();
      names.add(name);
      this.#namesByOwner.set(owner, names);
    }
    for (const entry of [...tracked.listeners]) {
      if (tracked.listeners.has(entry)) this.#notify(entry.listener, owner);
    }
  }

  #notify(listener: OwnerListener, owner: string | null): void {
    runCallback(listener, owner, (error) => this.#slot.report(error, OWNER_CHANGES));
  }
}
