import { Timer } from '../../addon/timers.js';
import { now, race, sleep } from '../../addon/waiting.js';
import { ignore } from '../../support/callbacks.js';
import { isStandardError } from '../../values/errors.js';
import type { Values } from '../../values/types.js';
import type { Variant } from '../../values/variant.js';
import { discard } from '../../values/discard.js';
import type { RemoteObject } from '../remote-object.js';
import { EarlySignals } from './early-signals.js';
import { Refetches } from './refetches.js';
import { isAbsent, isAnyOf, mayPass } from './refusals.js';
import { Throttle } from './throttle.js';
import {
  type Announcement,
  CERTAINLY,
  type Doubt,
  type Place,
  replaceContents,
  type Snapshot,
  type View,
} from './view.js';

/** Milliseconds before a view is loaded again. It doubles with each failure. */
const RELOAD_DELAY = 50;
const MAX_RETRIES = 10;
/** One doubt that holds is enough for a reload, so the rest of a burst can go unexamined. */
const MAX_DOUBTS = 1000;
/** Milliseconds for an object to appear: many services take their name first, and export later. */
const GRACE = 750;

/**
 * Keeps a view equal to what one owner has, from a snapshot and the signals after it. Whenever an
 * answer may be older than a signal, or could not be had, it asks again.
 */
export class Mirror {
  /** The first load. It does not reject once the owner or the connection is gone. */
  readonly loaded: Promise<void>;

  readonly #view: View;
  readonly #object: RemoteObject;
  readonly #onChange: () => void;
  readonly #refetches: Refetches;
  readonly #calls = new AbortController();
  readonly #timer = new Timer(() => this.#settleDoubts());
  /** For signals that cannot be used. A service may send nothing else, or one for each load. */
  readonly #distrust = new Throttle(() => this.#doubt(CERTAINLY));
  /** The latest load. It never rejects. */
  #loading: Promise<unknown> | undefined;
  /** The load that the program has asked for, until it begins. */
  #requested: Promise<void> | undefined;
  /** Set while a load is under way. */
  #early: EarlySignals | undefined;
  readonly #doubts: Doubt[] = [];
  #state: 'new' | 'loaded' | 'refused' | 'stopped' = 'new';
  #hasEverLoaded = false;
  #failures = 0;

  /** `onChange` runs after each answer has gone into the view. */
  constructor(view: View, object: RemoteObject, owner: string, onChange: () => void) {
    this.#view = view;
    this.#object = object.ownedBy(owner, this.#calls.signal);
    this.#onChange = onChange;
    this.#refetches = new Refetches(this.#object, this.#onRefetched);
    this.loaded = this.#load(() => this.#fetchPatiently()).then(ignore);
  }

  /** Loads anew, after any load that is under way, since that may have been read before a change. */
  reload(): Promise<void> {
    this.#requested ??= this.#loadNext();
    return this.#requested;
  }

  /** Ends its calls, which would hold the process. */
  stop(): void {
    this.#state = 'stopped';
    this.#timer.stop();
    this.#distrust.stop();
    this.#calls.abort();
  }

  onChanged(path: string, [name, changed, invalidated]: Values<'sa{sv}as'>): void {
    this.#early?.note('changed', path, name, {
      ...Object.fromEntries(invalidated.map((property) => [property, undefined])),
      ...changed,
    });
    if (!this.#takesSignal() || !this.#view.variantsOf(path, name)) return discard(changed);
    this.#refetches.supersede(path, name, changed);
    if (this.#view.hasMistyped(name, changed)) this.onUnusable();
    this.#view.change(path, name, changed);
    for (const property of invalidated) void this.#refetch([path, name, property]);
  }

  onAdded(from: string, [path, interfaces]: Values<'oa{sa{sv}}'>): void {
    const names = Object.keys(interfaces);
    if (!this.#believes({ from, path, names, isAdded: true })) return discard(interfaces);
    for (const name of names) {
      this.#early?.note('added', path, name, interfaces[name]);
      this.#refetches.supersede(path, name);
      if (this.#view.hasMistyped(name, interfaces[name]!)) this.onUnusable();
    }
    if (this.#takesSignal()) this.#view.add(path, interfaces);
    else discard(interfaces);
  }

  onRemoved(from: string, [path, names]: Values<'oas'>): void {
    if (!this.#believes({ from, path, names, isAdded: false })) return;
    for (const name of names) {
      this.#early?.note('removed', path, name);
      this.#refetches.supersede(path, name);
    }
    if (this.#takesSignal()) this.#view.remove(path, names);
  }

  /** Something has changed, and the signal does not tell what. */
  onUnusable(): void {
    if (!this.#isOver) this.#distrust.request();
  }

  #believes(announcement: Announcement): boolean {
    const verdict = this.#view.judge(announcement);
    if (typeof verdict === 'function') this.#doubt(verdict);
    return verdict === 'believe';
  }

  /** A service that has given no snapshot and sends a signal may be ready to give one. */
  #takesSignal(): boolean {
    if (this.#state === 'loaded') return true;
    this.#doubt(() => this.#state !== 'loaded');
    return this.#state === 'refused';
  }

  async #refetch(place: Place): Promise<void> {
    if (this.#view.follows(place[2])) await this.#refetches.request(place);
  }

  readonly #onRefetched = ([path, name, property]: Place, value?: Variant, error?: unknown) => {
    if (this.#isOver) return discard(value);
    if (mayPass(error)) this.#doubt(CERTAINLY);
    // It is Get that does not work, so the property may well be there.
    if (isAnyOf(error, 'UnknownMethod', 'NotSupported', 'InvalidSignature')) this.onUnusable();
    this.#view.change(path, name, { [property]: value });
    this.#onChange();
  };

  get #isOver(): boolean {
    return this.#state === 'stopped' || !this.#object.isConnected;
  }

  #doubt(doubt: Doubt): void {
    if (this.#isOver || this.#doubts.length === MAX_DOUBTS) return;
    if (this.#doubts.push(doubt) === 1 && !this.#early) this.#timer.start(RELOAD_DELAY);
  }

  #settleDoubts(): void {
    const doubts = this.#doubts.splice(0);
    if (this.#failures === 0 && !doubts.some((holds) => holds())) return;
    this.#load().catch((error: unknown) => {
      if (this.#failures === 1) this.#object.report(error, this.#view.loadedBy);
    });
  }

  async #loadNext(): Promise<void> {
    do await this.#loading;
    while (this.#early);
    this.#requested = undefined;
    if (this.#isOver) return;
    await Promise.all(await this.#load());
  }

  /** Gives the fetches of the properties on which the snapshot and the signals disagree. */
  #load(fetch = () => this.#view.fetch(this.#object)): Promise<Promise<void>[]> {
    this.#timer.stop();
    this.#doubts.length = 0;
    const loading = this.#fillFrom(fetch);
    this.#loading = loading.catch(ignore);
    return loading;
  }

  async #fillFrom(fetch: () => Promise<Snapshot>): Promise<Promise<void>[]> {
    const early = (this.#early = new EarlySignals());
    try {
      return this.#fill(await fetch(), early).map((place) => this.#refetch(place));
    } catch (error) {
      if (!this.#isOver && this.#onRefusal(error)) throw error;
      return [];
    } finally {
      this.#early = undefined;
      if (this.#doubts.length > 0 && !this.#isOver) this.#timer.start(RELOAD_DELAY);
    }
  }

  async #fetchPatiently(): Promise<Snapshot> {
    const deadline = now() + Math.min(GRACE, this.#object.settings.timeout);
    for (let delay = RELOAD_DELAY; ; delay *= 2) {
      const isLast = now() >= deadline;
      try {
        return await this.#view.fetch(this.#object);
      } catch (error) {
        if (isLast || !isAbsent(error)) throw error;
      }
      await race(sleep(Math.max(0, Math.min(delay, deadline - now()))), this.#calls.signal);
    }
  }

  /** Gives the properties that are in dispute. */
  #fill(snapshot: Snapshot, early: EarlySignals): Place[] {
    if (this.#isOver) {
      discard(snapshot);
      return [];
    }
    this.#state = 'loaded';
    this.#hasEverLoaded = true;
    this.#failures = 0;
    if (!early.isComplete) this.#doubt(CERTAINLY);
    const disputed = early.reconcile(snapshot);
    this.#replace(snapshot);
    return disputed;
  }

  #replace(snapshot: Snapshot): void {
    this.#refetches.supersedeAll();
    replaceContents(this.#view, snapshot);
    this.#onChange();
  }

  /** True if it is a failure. */
  #onRefusal(error: unknown): boolean {
    // An object that has been removed is no fault, and its return will be announced.
    const isRemoved = this.#hasEverLoaded && isAbsent(error);
    this.#failures = isRemoved ? 0 : this.#failures + 1;
    if (!isRemoved && this.#failures <= MAX_RETRIES && !isStandardError(error, 'AccessDenied')) {
      this.#timer.start(RELOAD_DELAY * 2 ** (this.#failures - 1));
    }
    if (this.#state === 'new' || !mayPass(error)) {
      this.#state = 'refused';
      this.#replace({});
    }
    return !isRemoved;
  }
}
