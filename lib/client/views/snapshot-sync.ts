import { Timer } from '../../addon/timers.js';
import { now, race, sleep } from '../../addon/waiting.js';
import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import type { Values } from '../../values/types.js';
import type { Variant } from '../../values/variant.js';
import { discard } from '../../values/descriptors/discard.js';
import type { RemoteObject } from '../remote-object.js';
import { EarlySignals } from './early-signals.js';
import { Refetches } from './refetches.js';
import { isMissingObject, isTransient, isUnexplained, isUnimplemented } from './error-kinds.js';
import { Throttle } from './throttle.js';
import {
  hasStrayName,
  type InterfacesSignal,
  ALWAYS_STALE,
  type StaleCheck,
  type PropertyRef,
  replaceContents,
  type Snapshot,
  type View,
} from './view.js';

/** Milliseconds before a view is loaded again. It doubles with each failure. */
const RELOAD_DELAY = 50;
const MAX_RETRIES = 10;
/** Caps the queued staleness checks. One positive check already forces a reload. */
const MAX_STALE_CHECKS = 1000;
/** Milliseconds for an object to appear: many services take their name first, and export later. */
const EXPORT_GRACE_PERIOD = 750;

/**
 * Keeps a view in sync with one owner of the bus name: it loads a snapshot, and then applies
 * signals. It reloads whenever a reply may be older than a signal, or a call has failed.
 */
export class SnapshotSync {
  /** The first load. It does not reject once the owner or the connection is gone. */
  readonly loaded: Promise<void>;

  readonly #view: View;
  readonly #object: RemoteObject;
  readonly #onChange: () => void;
  readonly #refetches: Refetches;
  readonly #calls = new AbortController();
  readonly #timer = new Timer(() => this.#reloadIfStale());
  /** Reloads after an unusable signal. Throttled, since a service may send one for every load. */
  readonly #throttledReload = new Throttle(() => this.#queueStaleCheck(ALWAYS_STALE));
  /** The latest load. It never rejects. */
  #loading: Promise<unknown> | undefined;
  /** The load that `reload()` has queued, until it begins. */
  #queuedReload: Promise<void> | undefined;
  /** Set while a load is under way. */
  #earlySignals: EarlySignals | undefined;
  readonly #staleChecks: StaleCheck[] = [];
  #state: 'new' | 'loaded' | 'failed' | 'stopped' = 'new';
  #hasEverLoaded = false;
  #failures = 0;

  /** `onChange` runs after each reply has been applied to the view. */
  constructor(view: View, object: RemoteObject, owner: string, onChange: () => void) {
    this.#view = view;
    this.#object = object.ownedBy(owner, this.#calls.signal);
    this.#onChange = onChange;
    this.#refetches = new Refetches(this.#object, this.#onRefetched);
    this.loaded = this.#load(() => this.#fetchOnceExported()).then(ignore);
  }

  /** Loads again. It waits for a running load first, whose snapshot may be older than a change. */
  reload(): Promise<void> {
    this.#queuedReload ??= this.#loadNext();
    return this.#queuedReload;
  }

  /** Also aborts the pending calls, which would keep the process alive. */
  stop(): void {
    this.#state = 'stopped';
    this.#timer.stop();
    this.#throttledReload.stop();
    this.#calls.abort();
  }

  onChanged(path: string, [name, changed, invalidated]: Values<'sa{sv}as'>): void {
    this.#earlySignals?.note('changed', path, name, {
      ...Object.fromEntries(invalidated.map((property) => [property, undefined])),
      ...changed,
    });
    const held = this.#view.variantsOf(path, name);
    const isOfInterest = held !== undefined || this.#earlySignals !== undefined;
    if (isOfInterest && hasStrayName(held, changed, invalidated)) this.onUnusable();
    if (!this.#admitSignal() || !held) {
      discard(changed);
      return;
    }
    this.#refetches.supersede(path, name, changed);
    if (this.#view.hasMistyped(name, changed)) this.onUnusable();
    this.#view.change(path, name, changed);
    for (const property of invalidated) void this.#refetch([path, name, property]);
  }

  onAdded(from: string, [path, interfaces]: Values<'oa{sa{sv}}'>): void {
    const names = Object.keys(interfaces);
    if (!this.#shouldApply({ from, path, names, isAdded: true })) {
      discard(interfaces);
      return;
    }
    for (const name of names) {
      this.#earlySignals?.note('added', path, name, interfaces[name]);
      this.#refetches.supersede(path, name);
      if (this.#view.hasMistyped(name, interfaces[name]!)) this.onUnusable();
    }
    if (this.#admitSignal()) this.#view.add(path, interfaces);
    else discard(interfaces);
  }

  onRemoved(from: string, [path, names]: Values<'oas'>): void {
    if (!this.#shouldApply({ from, path, names, isAdded: false })) return;
    for (const name of names) {
      this.#earlySignals?.note('removed', path, name);
      this.#refetches.supersede(path, name);
    }
    if (this.#admitSignal()) this.#view.remove(path, names);
  }

  /** Schedules a reload: a signal shows that something has changed, but not what. */
  onUnusable(): void {
    if (!this.#hasEnded) this.#throttledReload.request();
  }

  #shouldApply(signal: InterfacesSignal): boolean {
    const verdict = this.#view.classify(signal);
    if (typeof verdict === 'function') this.#queueStaleCheck(verdict);
    return verdict === 'apply';
  }

  /**
   * Whether a signal can be applied now. If no snapshot has loaded, it also schedules a reload,
   * since a service that emits signals may now be ready to reply.
   */
  #admitSignal(): boolean {
    if (this.#state === 'loaded') return true;
    this.#queueStaleCheck(() => this.#state !== 'loaded');
    return this.#state === 'failed';
  }

  async #refetch(ref: PropertyRef): Promise<void> {
    if (this.#view.includesProperty(ref[2])) await this.#refetches.request(ref);
  }

  readonly #onRefetched = (
    [path, name, property]: PropertyRef,
    value?: Variant,
    error?: unknown,
  ) => {
    if (this.#hasEnded) {
      discard(value);
      return;
    }
    if (isTransient(error)) this.#queueStaleCheck(ALWAYS_STALE);
    // The service does not implement Get. The property may still exist, so a reload looks for it.
    if (isUnimplemented(error)) this.onUnusable();
    if (isUnexplained(error)) {
      this.#object.at(path).report(error, { interface: name, member: property });
    }
    this.#view.change(path, name, { [property]: value });
    this.#onChange();
  };

  get #hasEnded(): boolean {
    return this.#state === 'stopped' || !this.#object.isConnected;
  }

  #queueStaleCheck(check: StaleCheck): void {
    if (this.#hasEnded || this.#staleChecks.length === MAX_STALE_CHECKS) return;
    this.#staleChecks.push(check);
    if (this.#staleChecks.length === 1 && !this.#earlySignals) this.#timer.start(RELOAD_DELAY);
  }

  #reloadIfStale(): void {
    const checks = this.#staleChecks.splice(0);
    if (this.#failures === 0 && !checks.some((isStale) => isStale())) return;
    this.#load().catch((error: unknown) => {
      if (this.#failures === 1) this.#object.report(error, this.#view.loadedBy);
    });
  }

  async #loadNext(): Promise<void> {
    do {
      await this.#loading;
    } while (this.#earlySignals);
    this.#queuedReload = undefined;
    if (this.#hasEnded) return;
    await Promise.all(await this.#load());
  }

  /**
   * Resolves with a pending Get for each property on which the snapshot and the signals disagree.
   */
  #load(fetch = () => this.#view.fetch(this.#object)): Promise<Promise<void>[]> {
    this.#timer.stop();
    this.#staleChecks.length = 0;
    const loading = this.#fetchAndApply(fetch);
    this.#loading = loading.catch(ignore);
    return loading;
  }

  async #fetchAndApply(fetch: () => Promise<Snapshot>): Promise<Promise<void>[]> {
    const early = new EarlySignals();
    this.#earlySignals = early;
    try {
      return this.#applySnapshot(await fetch(), early).map((ref) => this.#refetch(ref));
    } catch (error) {
      if (!this.#hasEnded && this.#onLoadFailed(error)) throw error;
      return [];
    } finally {
      this.#earlySignals = undefined;
      if (this.#staleChecks.length > 0 && !this.#hasEnded) this.#timer.start(RELOAD_DELAY);
    }
  }

  /** Retries for a short while if the object does not exist yet. */
  async #fetchOnceExported(): Promise<Snapshot> {
    const deadline = now() + Math.min(EXPORT_GRACE_PERIOD, this.#object.settings.timeout);
    for (let delay = RELOAD_DELAY; ; delay *= 2) {
      const isLast = now() >= deadline;
      try {
        return await this.#view.fetch(this.#object);
      } catch (error) {
        if (isLast || !isMissingObject(error)) throw error;
      }
      await race(sleep(Math.max(0, Math.min(delay, deadline - now()))), this.#calls.signal);
    }
  }

  /** Returns the properties on which the snapshot and the early signals disagree. */
  #applySnapshot(snapshot: Snapshot, early: EarlySignals): PropertyRef[] {
    if (this.#hasEnded) {
      discard(snapshot);
      return [];
    }
    const conflicts = early.reconcile(snapshot, this.#state === 'loaded' ? this.#view : undefined);
    this.#state = 'loaded';
    this.#hasEverLoaded = true;
    this.#failures = 0;
    if (!early.isComplete) this.#queueStaleCheck(ALWAYS_STALE);
    this.#replace(snapshot);
    return conflicts;
  }

  #replace(snapshot: Snapshot): void {
    this.#refetches.supersedeAll();
    replaceContents(this.#view, snapshot);
    this.#onChange();
  }

  /** Schedules a retry if one may help. Returns whether the error should be reported. */
  #onLoadFailed(error: unknown): boolean {
    // A removed object is not an error, and InterfacesAdded will tell when it is back.
    const isRemoved = this.#hasEverLoaded && isMissingObject(error);
    this.#failures = isRemoved ? 0 : this.#failures + 1;
    if (!isRemoved && this.#failures <= MAX_RETRIES && !isStandardError(error, 'AccessDenied')) {
      this.#timer.start(RELOAD_DELAY * 2 ** (this.#failures - 1));
    }
    if (this.#state === 'new' || !isTransient(error)) {
      this.#state = 'failed';
      this.#replace({});
    }
    return !isRemoved;
  }
}
