import { joinSignals } from '../../addon/waiting.js';
import { runCallback } from '../../support/callbacks.js';
import type { Incoming } from '../../channel/incoming.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { isolated } from '../../support/isolated.js';
import { typeError } from '../../support/misuse.js';
import { standardError } from '../../values/errors.js';
import {
  checkFlag,
  checkFunction,
  checkObject,
  checkOptions,
  checkSignal,
} from '../../support/options.js';
import { registration, type Registration } from '../../support/registration.js';
import { isFixedName } from '../../values/standard-names.js';
import {
  IncomingSignal,
  type Deliver,
  type OnUnusable,
  type Signal,
  type Subscriber,
} from './signal.js';
import { MatchRules } from './match-rules.js';
import { NameOwners, type OwnerClaim, type OwnerListener } from './name-owners.js';
import { Registrations } from './registrations.js';
import { RuleIndex } from './rule-index.js';
import { checkDescription } from '../../description/define.js';
import { signaturesOf } from '../../description/lookup.js';
import {
  type Condition,
  conditionsOf,
  type SignalRule,
  SOURCE_KEYS,
  type SourceRule,
  withoutArguments,
} from './rule.js';
import { QUEUE_OPTIONS, type QueueOptions, type Stream, StreamSource } from './stream.js';

/** The options of a subscription with a callback. */
export interface SubscribeOptions {
  /**
   * An `AbortSignal` that closes the subscription. A pending `subscribe` or `next` rejects with its
   * `reason`.
   */
  readonly signal?: AbortSignal | undefined;
}

/** The options of a subscription that is an async iterator. */
export interface StreamOptions extends SubscribeOptions, QueueOptions {
  /**
   * When the owner of the rule's `sender` leaves or is replaced, the iterator yields what is queued
   * and then throws `NameHasNoOwner`. A well-known name without an owner yet waits for its first.
   *
   * It also throws `NameHasNoOwner` when the connection is lost.
   */
  readonly untilOwnerLeaves?: boolean | undefined;
}

/** @internal */
export interface Filter {
  readonly rule: SignalRule;
  /** A matching signal with another signature is reported instead of delivered. */
  readonly signatures?: readonly string[];
  /** Leaves the arguments out of the bus's rule, so that many subscriptions need only one. */
  readonly sharesBusRule?: boolean;
  /**
   * Called for each signal that has another signature or cannot be decoded, and for each
   * PropertiesChanged that names no interface. The rule's conditions on arguments do not apply,
   * since such a signal may lack them.
   */
  readonly onUnusable?: OnUnusable;
  /** Closes the subscription, as the AbortSignal of the options does. */
  readonly abortSignal?: AbortSignal | undefined;
}

/** A filter, as the indexes and the bus get it. */
interface Entry {
  readonly conditions: readonly Condition[];
  readonly busConditions: readonly Condition[];
  readonly subscriber: Subscriber;
}

/** What a subscription prints: its rule, with a list of members if there are several. */
function summaryOf(entries: readonly Entry[]): object {
  const rules = entries.map(({ conditions }) => Object.fromEntries(conditions));
  if (rules.length === 1) return rules[0]!;
  return { ...rules[0], member: rules.map((rule) => rule['member']) };
}

/** @internal Matches one signal of a description, wherever `rule` allows. */
export function describedFilter(given: unknown, member: string, rule: SourceRule): Filter {
  const description = checkDescription(given);
  const signatures = signaturesOf(description, member);
  const source = checkOptions(checkObject(rule, 'rule'), SOURCE_KEYS, 'rule');
  return { rule: { ...source, interface: description.name, member }, signatures };
}

/**
 * @internal The subscriptions of a bus. Each checks its whole rule itself, since a signal that is
 * addressed to this connection arrives whatever the match rules say.
 */
export class Subscriptions {
  readonly #index = new RuleIndex<Subscriber>();
  /** The subscribers that have `onUnusable`, indexed without their conditions on arguments. */
  readonly #unusableIndex = new RuleIndex<Subscriber>();
  #nextOrder = 0;
  readonly #rules: MatchRules;
  readonly #owners: NameOwners;
  readonly #registrations: Registrations;
  /** One for each live view: brings it up to date on a new connection. */
  readonly #restorers = new Set<() => Promise<void>>();
  readonly #disconnectListeners = new Set<() => void>();

  constructor(private readonly slot: ChannelSlot) {
    this.#rules = new MatchRules(slot);
    this.#owners = new NameOwners(slot, this.#rules);
    this.#registrations = new Registrations(slot);
  }

  /** With a listener, or else as an iterator of what `pick` takes from each signal. */
  subscribe(
    filter: Filter,
    listener: ((signal: never) => unknown) | StreamOptions | undefined,
    options: SubscribeOptions | undefined,
    pick = (signal: Signal): unknown => signal,
  ): Promise<Registration> {
    return typeof listener === 'function' || options !== undefined
      ? this.#listen(filter, listener as (signal: Signal) => unknown, options)
      : this.stream([filter], pick, listener);
  }

  async #listen(
    filter: Filter,
    listener: (signal: Signal) => unknown,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    const run = isolated(checkFunction(listener, 'listener'));
    const signal = checkSignal(checkOptions(options, ['signal']).signal);
    return await this.#add([filter], signal, (each) => {
      runCallback(run, each, (error) => this.slot.report(error, each));
    });
  }

  /** Like `subscribe`, for the package's own code. */
  async subscribeInternally(
    filter: Filter,
    deliver: Deliver,
    onClose?: () => void,
  ): Promise<Registration> {
    return await this.#add([filter], undefined, deliver, onClose);
  }

  /** One iterator for several filters, which differ only in the signal that they name. */
  async stream<T>(
    filters: readonly Filter[],
    pick: (signal: Signal) => T,
    options?: StreamOptions,
  ): Promise<Stream<T>> {
    const given = checkOptions(options, ['signal', 'untilOwnerLeaves', ...QUEUE_OPTIONS]);
    const signal = checkSignal(given.signal);
    const source = new StreamSource<T>(given);
    const untilOwnerLeaves = checkFlag(given.untilOwnerLeaves, 'untilOwnerLeaves');
    await this.feed(filters, source, pick, signal, untilOwnerLeaves);
    return source.stream;
  }

  /** Fills `source`. When it or the subscription ends, so does the other. */
  async feed<T>(
    filters: readonly Filter[],
    source: StreamSource<T>,
    pick: (signal: Signal) => T,
    signal: AbortSignal | undefined,
    untilOwnerLeaves: boolean,
  ): Promise<void> {
    const deliver: Deliver = (each, size, descriptors) => {
      if (source.push(pick(each), size, descriptors)) this.slot.yieldToMicrotasks();
    };
    const onClose = (): void => {
      const aborted = [signal, filters[0]!.abortSignal].find((each) => each?.aborted);
      if (aborted) source.abort({ reason: aborted.reason });
      else source.finish();
    };
    const onOwnerLeft = untilOwnerLeaves
      ? (text: string): void => source.finish({ reason: standardError('NameHasNoOwner', text) })
      : undefined;
    const handle = await this.#add(filters, signal, deliver, onClose, onOwnerLeft);
    source.origin = handle;
    if (source.hasEnded) handle.close();
    else source.onEnd = () => handle.close();
  }

  /** Between peers it watches the connection, whatever the name. */
  watchOwner(
    name: string | undefined,
    listener: OwnerListener,
    signal: AbortSignal | undefined,
    onClose: () => void,
  ): Promise<Registration> {
    let claim: OwnerClaim;
    return this.#registrations.open(
      (add) => {
        claim = this.#owners.claim(name);
        add(claim);
      },
      () => {
        claim.listen(listener);
        return onClose;
      },
      signal,
      () => ({ ownerOf: name }),
    );
  }

  onReconnect(restore: () => Promise<void>): Registration {
    this.#restorers.add(restore);
    return registration(() => this.#restorers.delete(restore));
  }

  /** Calls `listener` each time that the connection is lost, before the names lose their owners. */
  onDisconnect(listener: () => void): Registration {
    this.#disconnectListeners.add(listener);
    return registration(() => this.#disconnectListeners.delete(listener));
  }

  suspend(): void {
    for (const listener of this.#disconnectListeners) listener();
    this.#owners.suspend();
  }

  async restore(): Promise<void> {
    await Promise.all([this.#rules.restore(), this.#owners.restore()]);
  }

  async restoreViews(): Promise<void> {
    await Promise.all(Array.from(this.#restorers, (restore) => restore()));
  }

  close(): void {
    this.#registrations.closeAll();
  }

  dispatch(message: Incoming): void {
    this.#owners.onSignal(message);
    const incoming = new IncomingSignal(message, this.#owners);
    const subscribers = this.#index.find(incoming);
    if (incoming.failure && subscribers.length === 0) this.slot.report(incoming.failure, message);
    if (subscribers.length > 1) subscribers.sort((a, b) => a.order - b.order);
    for (const subscriber of subscribers) {
      try {
        if (subscriber.isOpen) incoming.deliverTo(subscriber);
      } catch (error) {
        this.slot.report(error, message);
      }
    }
    // Spares the views' most frequent signal a second search.
    const hasReachedView = subscribers.some(({ onUnusable }) => onUnusable !== undefined);
    if (hasReachedView && incoming.isUsableChange()) return;
    for (const subscriber of this.#unusableIndex.find(incoming))
      incoming.notifyIfUnusable(subscriber);
  }

  #untilOwnerLeaves(name: string | undefined, onLeft: (text: string) => void): OwnerListener {
    // A unique name that has no owner now will never have one.
    let hasHadOwner = name !== undefined && isFixedName(name);
    let isFirst = true;
    return (owner) => {
      if (hasHadOwner && (owner === null || !isFirst)) {
        const who = name ?? 'the peer';
        onLeft(
          this.slot.isOpen ? `The owner of ${who} has left` : `The connection to ${who} was lost`,
        );
      }
      isFirst = false;
      hasHadOwner ||= owner !== null;
    };
  }

  /** The filters begin and end together. They must have the same sender. */
  async #add(
    filters: readonly Filter[],
    signal: AbortSignal | undefined,
    deliver: Deliver,
    onClose?: () => void,
    onOwnerLeft?: (text: string) => void,
  ): Promise<Registration> {
    const entries = filters.map((filter) => this.#entryOf(filter, deliver));
    const sender = entries[0]!.conditions.find(([key]) => key === 'sender')?.[1];
    if (onOwnerLeft && sender === undefined && !this.slot.isPeer) {
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', 'untilOwnerLeaves: the rule needs a sender');
    }
    const needsOwner = onOwnerLeft !== undefined || (sender !== undefined && !isFixedName(sender));
    let owner: OwnerClaim | undefined;
    const joined = joinSignals(signal, filters[0]!.abortSignal);
    const opening = this.#registrations.open(
      (add) => {
        if (needsOwner) {
          owner = this.#owners.claim(sender);
          add(owner);
        }
        for (const { busConditions } of entries) add(this.#rules.claim(busConditions));
      },
      () => {
        for (const entry of entries) this.#addToIndexes(entry);
        if (onOwnerLeft) owner!.listen(this.#untilOwnerLeaves(sender, onOwnerLeft));
        return () => {
          for (const entry of entries) this.#removeFromIndexes(entry);
          joined.release();
          onClose?.();
        };
      },
      joined.signal,
      () => summaryOf(entries),
    );
    try {
      return await opening;
    } catch (error) {
      joined.release();
      throw error;
    }
  }

  #entryOf({ rule, signatures, sharesBusRule, onUnusable }: Filter, deliver: Deliver): Entry {
    const wanted = conditionsOf(rule);
    // Between peers there is only one possible sender.
    const conditions = this.slot.isPeer ? wanted.filter(([key]) => key !== 'sender') : wanted;
    const order = this.#nextOrder;
    this.#nextOrder++;
    return {
      conditions,
      busConditions: sharesBusRule ? withoutArguments(conditions) : conditions,
      subscriber: { order, signatures, deliver, onUnusable, isOpen: true },
    };
  }

  #addToIndexes({ conditions, subscriber }: Entry): void {
    this.#index.add(conditions, subscriber);
    if (subscriber.onUnusable) this.#unusableIndex.add(withoutArguments(conditions), subscriber);
  }

  #removeFromIndexes({ conditions, subscriber }: Entry): void {
    subscriber.isOpen = false;
    this.#index.delete(conditions, subscriber);
    if (subscriber.onUnusable) this.#unusableIndex.delete(withoutArguments(conditions), subscriber);
  }
}
