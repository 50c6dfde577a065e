import { Timer } from '../../addon/timers.js';
import { isStandardError } from '../../values/errors.js';
import type { Values } from '../../values/types.js';
import type { Variant } from '../../values/variant.js';
import { discard } from '../../values/discard.js';
import type { RemoteObject } from '../remote-object.js';
import { EarlySignals } from './early-signals.js';
import { Refetches } from './refetches.js';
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

/** Such a failure says nothing about what the service has. */
const mayPass = (error: unknown): boolean =>
  isStandardError(error, 'NoReply') || isStandardError(error, 'LimitsExceeded');

/** What the various libraries answer for an object or an interface that is not there. */
const ABSENT = ['UnknownObject', 'UnknownInterface', 'UnknownMethod', 'InvalidArgs'] as const;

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
  readonly #timer = new Timer(() => this.#reload());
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
    this.loaded = this.#load();
  }

  /** Ends its calls, which would hold the process. */
  stop(): void {
    this.#state = 'stopped';
    this.#timer.stop();
    this.#calls.abort();
  }

  onChanged(path: string, [name, changed, invalidated]: Values<'sa{sv}as'>): void {
    this.#early?.note('changed', path, name, {
      ...Object.fromEntries(invalidated.map((property) => [property, undefined])),
      ...changed,
    });
    if (!this.#takesSignal() || !this.#view.variantsOf(path, name)) return discard(changed);
    this.#refetches.supersede(path, name, changed);
    this.#view.change(path, name, changed);
    for (const property of invalidated) this.#refetch([path, name, property]);
  }

  onAdded(from: string, [path, interfaces]: Values<'oa{sa{sv}}'>): void {
    const names = Object.keys(interfaces);
    if (!this.#believes({ from, path, names, isAdded: true })) return discard(interfaces);
    for (const name of names) {
      this.#early?.note('added', path, name, interfaces[name]);
      this.#refetches.supersede(path, name);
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

  #refetch(place: Place): void {
    if (this.#view.follows(place[2])) this.#refetches.request(place);
  }

  readonly #onRefetched = ([path, name, property]: Place, value?: Variant, error?: unknown) => {
    if (this.#isOver) return discard(value);
    if (mayPass(error)) this.#doubt(CERTAINLY);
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

  #reload(): void {
    const doubts = this.#doubts.splice(0);
    if (this.#failures === 0 && !doubts.some((holds) => holds())) return;
    this.#load().catch((error: unknown) => this.#object.report(error));
  }

  /** Rejects with the first of a run of failures. */
  async #load(): Promise<void> {
    const early = (this.#early = new EarlySignals());
    try {
      this.#fill(await this.#view.fetch(this.#object), early);
    } catch (error) {
      if (!this.#isOver && this.#onRefusal(error)) throw error;
    } finally {
      this.#early = undefined;
      if (this.#doubts.length > 0 && !this.#isOver) this.#timer.start(RELOAD_DELAY);
    }
  }

  #fill(snapshot: Snapshot, early: EarlySignals): void {
    if (this.#isOver) return discard(snapshot);
    this.#state = 'loaded';
    this.#hasEverLoaded = true;
    this.#failures = 0;
    if (!early.isComplete) this.#doubt(CERTAINLY);
    const disputed = early.reconcile(snapshot);
    this.#replace(snapshot);
    for (const place of disputed) this.#refetch(place);
  }

  #replace(snapshot: Snapshot): void {
    this.#refetches.supersedeAll();
    replaceContents(this.#view, snapshot);
    this.#onChange();
  }

  /** True if the program should hear of it. */
  #onRefusal(error: unknown): boolean {
    // An object that has been removed is no fault, and its return will be announced.
    const isRemoved = this.#hasEverLoaded && ABSENT.some((kind) => isStandardError(error, kind));
    this.#failures = isRemoved ? 0 : this.#failures + 1;
    // Many services take their name first, and export their objects a moment later.
    if (!isRemoved && this.#failures <= MAX_RETRIES && !isStandardError(error, 'AccessDenied')) {
      this.#timer.start(RELOAD_DELAY * 2 ** (this.#failures - 1));
    }
    if (this.#state === 'new' || !mayPass(error)) {
      this.#state = 'refused';
      this.#replace({});
    }
    return this.#failures === 1;
  }
}
