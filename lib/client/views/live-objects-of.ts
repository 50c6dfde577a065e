import { EventEmitter } from 'node:events';
import type { InterfaceDescription } from '../../description/description.js';
import { safeEmit } from '../../support/events.js';
import { registration, type Registration } from '../../support/registration.js';
import type { Variant, Variants } from '../../values/variant.js';
import type { OwnerTracker } from './owner-tracker.js';
import { ignore, type Report } from '../../support/callbacks.js';
import {
  applyChanges,
  type PropertyValues,
  describedChanges,
  isMistyped,
  type PropertyReader,
} from '../property-values.js';
import { ObjectTracker } from './object-tracker.js';
import { closedError, checkUntilOptions, type Truthy, type UntilOptions } from './waits.js';
import { printAs } from '../../support/printing.js';

type ValuesByPath<D extends InterfaceDescription> = Readonly<
  Record<string, Readonly<PropertyValues<D>>>
>;

/** The events of `LiveObjectsOf`. `objects` already shows the change when one fires. */
export interface LiveObjectsOfEvents<D extends InterfaceDescription> {
  /** An object has gained the interface. */
  added: [path: string, values: Readonly<PropertyValues<D>>];
  /** A property that is gone is `undefined` in `changed`. `previous` has all the values as they were. */
  changed: [path: string, changed: PropertyValues<D>, previous: PropertyValues<D>];
  /** An object has lost the interface. */
  removed: [path: string, lastValues: Readonly<PropertyValues<D>>];
}

/**
 * @internal Emits an event. It is deferred until the view and all its typed parts show the change.
 */
export type DeferredEvent = (report: Report) => void;

/** The objects of an ObjectManager that have one interface, with their typed properties. */
export class LiveObjectsOf<D extends InterfaceDescription = InterfaceDescription>
  extends EventEmitter<LiveObjectsOfEvents<D>>
  implements Registration
{
  readonly #description: InterfaceDescription;
  readonly #ownerTracker: OwnerTracker;
  readonly #emitSafely = safeEmit(this);
  readonly #objects: Record<string, Record<string, unknown>> = {};
  readonly #trackers = new Set<Pick<ObjectTracker<unknown>, 'retest'>>();

  static {
    printAs(this.prototype, 'LiveObjectsOf', (view: LiveObjectsOf) => ({
      ...view.#ownerTracker.summary,
      interface: view.#description.name,
      objects: Object.keys(view.objects).length,
    }));
  }

  /** @internal */
  constructor(description: InterfaceDescription, ownerTracker: OwnerTracker) {
    super();
    this.#description = description;
    this.#ownerTracker = ownerTracker;
  }

  /**
   * @internal Applies a change, unless it is for another interface. No `variants` means that it was
   * removed.
   */
  static update(
    view: LiveObjectsOf,
    path: string,
    name: string,
    variants: Readonly<Record<string, Variant | undefined>> | undefined,
    events: DeferredEvent[],
  ): void {
    if (name !== view.#description.name) return;
    const known = view.#objects[path];
    if (!variants) {
      delete view.#objects[path];
      if (!known) return;
      events.push((report) => view.#emitSafely('removed', [path, known], report));
      view.#retestLater(path, events);
      return;
    }
    const values = known ?? {};
    if (!known) view.#objects[path] = values;
    const reader: PropertyReader = {
      description: view.#description,
      isTyped: true,
      report: (error, source) => view.#ownerTracker.report(error, { path, ...source }),
      // The untyped view keeps what is left out here, descriptors included.
      drop: ignore,
    };
    const changed = describedChanges(reader, values, variants);
    if (!known) events.push((report) => view.#emitSafely('added', [path, values], report));
    else if (changed && view.listenerCount('changed') > 0) {
      const previous = { ...values };
      events.push((report) => view.#emitSafely('changed', [path, changed, previous], report));
    }
    if (changed) applyChanges(values, changed);
    if (changed || !known) view.#retestLater(path, events);
  }

  /** @internal */
  static hasMistyped(view: LiveObjectsOf, name: string, variants: Variants): boolean {
    const description = view.#description;
    if (name !== description.name) return false;
    return Object.keys(variants).some((key) => isMistyped(description, key, variants[key]!));
  }

  /** The values by path. Always the same object, which is empty while the service is away. */
  get objects(): ValuesByPath<D> {
    return this.#objects as ValuesByPath<D>;
  }

  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  get owner(): string | null {
    return this.#ownerTracker.owner;
  }

  /**
   * Runs `test` now and after each change, and resolves with its first truthy result.
   *
   * `test` cannot be async. The wait continues across restarts of the service and reconnects. It
   * rejects with `Timeout` at a given `timeout`, and with `Disconnected` once the view is closed.
   */
  until<T>(test: (objects: ValuesByPath<D>) => T, options?: UntilOptions): Promise<Truthy<T>> {
    return this.#ownerTracker.waits.until(this.objects, test, options);
  }

  /**
   * Runs `callback` each time that an object begins to pass `test`, and at once for those that pass
   * now. `ended` aborts when that object fails the test or is gone, and when the tracking is closed.
   *
   * - `test` runs for every object at first, and then for each one that changes, so it should
   *   depend only on its arguments. It cannot be async. If it throws, the object has failed it.
   * - For objects that already pass, `callback` runs before `track` returns. `values` stays
   *   current.
   * - `ended` also aborts when the service exits or is replaced, and when the view or the bus
   *   closes.
   * - An error from `test` or `callback` is a `handlerError` with the object's `path`, unless it is
   *   only the abort of `ended`. A failed callback is not retried.
   */
  track(
    test: (values: Readonly<PropertyValues<D>>, path: string) => unknown,
    callback: (path: string, values: Readonly<PropertyValues<D>>, ended: AbortSignal) => unknown,
  ): Registration {
    return this.#startTracker(new ObjectTracker(test, callback, this.#report));
  }

  /**
   * Resolves with the first object that passes `test`, now or later.
   *
   * `test` cannot be async. The wait rejects with what `test` throws, with `Timeout` at a given
   * `timeout`, and with `Disconnected` once the view is closed.
   */
  async waitFor(
    test: (values: Readonly<PropertyValues<D>>, path: string) => unknown,
    options?: UntilOptions,
  ): Promise<[path: string, values: Readonly<PropertyValues<D>>]> {
    type Found = [string, Readonly<PropertyValues<D>>];
    let found: Found | undefined;
    let failure: { error: unknown } | undefined;
    let wake = ignore;
    const onPass = (path: string, values: Found[1]): void => {
      found = [path, values];
      tracker.close();
      wake();
    };
    const onError = (error: unknown): void => {
      failure = { error };
      tracker.close();
      wake();
    };
    const tracker: ObjectTracker<Found[1]> = new ObjectTracker(test, onPass, onError);
    const limit = checkUntilOptions(options);
    const tracking = this.#startTracker(tracker, () => wake());
    try {
      if (!found && !failure && !this.#ownerTracker.isClosed) {
        await limit(
          new Promise<void>((resolve) => {
            wake = resolve;
          }),
        );
      }
    } finally {
      tracking.close();
    }
    if (failure) throw failure.error;
    if (!found) throw closedError();
    return found;
  }

  /** Reloads the whole view that this is a part of, and resolves when it is current. */
  reload(): Promise<void> {
    return this.#ownerTracker.reload();
  }

  /** Closes the whole view that this is a part of. `objects` stays as it is. */
  close(): void {
    this.#ownerTracker.close();
  }

  /** Calls `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  readonly #report = (error: unknown, path: string): void => {
    this.#ownerTracker.report(error, { path, interface: this.#description.name });
  };

  /**
   * Has `tracker` test every object, and then each that changes, until it or the view is closed.
   */
  #startTracker(tracker: ObjectTracker<Readonly<PropertyValues<D>>>, onEnd = ignore): Registration {
    const handle = registration(() => {
      stopListening();
      this.#trackers.delete(tracker);
      tracker.close();
      onEnd();
    });
    const stopListening = this.#ownerTracker.onClose(() => handle.close());
    this.#trackers.add(tracker);
    for (const path of Object.keys(this.objects)) tracker.retest(path, this.objects[path]);
    return handle;
  }

  #retestLater(path: string, events: DeferredEvent[]): void {
    // A tracker that starts before these events run sees the change in its first pass.
    for (const tracker of this.#trackers) {
      events.push(() => tracker.retest(path, this.#objects[path]));
    }
  }
}
