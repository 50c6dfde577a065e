import { EventEmitter } from 'node:events';
import type { Variants } from '../../values/variant.js';
import type { ErrorSource } from '../../channel/slot.js';
import { ignore } from '../../support/callbacks.js';
import { standardError } from '../../values/errors.js';
import { safeEmit } from '../../support/events.js';
import type { Registration } from '../../support/registration.js';
import { checkDescription } from '../../description/define.js';
import type { InterfaceDescription } from '../../description/description.js';
import { OBJECT_MANAGER_INTERFACE } from '../../values/standard-names.js';
import { discard } from '../../values/descriptors/discard.js';
import { OwnerTracker } from './owner-tracker.js';
import { type DeferredEvent, LiveObjectsOf } from './live-objects-of.js';
import { type Interfaces, ObjectTable } from './object-table.js';
import { describedValues, type PropertyValues } from '../property-values.js';
import type { RemoteObject } from '../remote-object.js';
import type { InterfacesSignal, Changes, StaleCheck } from './view.js';
import { printAs } from '../../support/printing.js';

const LOADED_BY = { interface: OBJECT_MANAGER_INTERFACE, member: 'GetManagedObjects' };

/** The events of `LiveObjects`. `objects` already shows the change when one fires. */
export interface LiveObjectsEvents {
  /** An object is new, or has more interfaces. `interfaces` has the new ones. */
  added: [path: string, interfaces: Interfaces];
  /** An object has lost these interfaces. With its last one it leaves `objects`. */
  removed: [path: string, interfaceNames: string[]];
  /** Properties have changed. One that is no longer there is `undefined`. */
  changed: [path: string, interfaceName: string, changed: Record<string, unknown>];
}

/**
 * The objects of an ObjectManager, kept current.
 *
 * It activates the service, reloads and fetches invalidated properties as {@link LiveProperties}
 * does.
 *
 * Some services emit `InterfacesAdded` and `InterfacesRemoved` from the object's path instead of
 * the manager's. The view accepts both.
 */
export class LiveObjects extends EventEmitter<LiveObjectsEvents> implements Registration {
  readonly #ownerTracker: OwnerTracker;
  readonly #table: ObjectTable;
  readonly #parts = new Map<InterfaceDescription, LiveObjectsOf>();
  readonly #emitSafely = safeEmit(this);

  static {
    printAs(this.prototype, 'LiveObjects', (view) => ({
      ...view.#ownerTracker.summary,
      objects: Object.keys(view.objects).length,
    }));
  }

  /** @internal */
  static async open(object: RemoteObject): Promise<LiveObjects> {
    const view = new LiveObjects(object);
    await view.#ownerTracker.start();
    return view;
  }

  private constructor(object: unknown) {
    super();
    const manager = object as RemoteObject;
    this.#ownerTracker = new OwnerTracker(manager, {
      // Any path: some services manage objects that are not below the manager.
      propertiesRule: {},
      objectsRule: {},
      classify: (signal) => this.#classify(manager.path, signal),
      loadedBy: LOADED_BY,
      mayConcern: () => true,
      includesProperty: () => true,
      hasMistyped: (name, variants) => this.#hasMistyped(name, variants),
      fetch: (owned) =>
        owned.callForReply(OBJECT_MANAGER_INTERFACE, 'GetManagedObjects', '', [], 'a{oa{sa{sv}}}'),
      contents: () => Object.entries(this.objects).map(([at, each]) => [at, Object.keys(each)]),
      variantsOf: (path, name) => this.#table.variantsOf(path, name),
      add: (path, interfaces) => this.#add(path, interfaces),
      remove: (path, names) => this.#remove(path, names),
      change: (path, name, changes) => this.#change(path, name, changes),
    });
    this.#table = new ObjectTable((limit) => {
      const error = standardError('LimitsExceeded', `A live view holds at most ${limit} entries`);
      this.#ownerTracker.report(error, LOADED_BY);
    });
  }

  /** Property values by path, interface and name. It is empty while the service is away. */
  get objects(): Readonly<Record<string, Interfaces>> {
    return this.#table.objects;
  }

  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  get owner(): string | null {
    return this.#ownerTracker.owner;
  }

  /** The typed properties that an object has now, or `undefined` if it lacks the interface. */
  get<D extends InterfaceDescription>(path: string, description: D): PropertyValues<D> | undefined {
    const checked = checkDescription(description);
    const variants = this.#table.variantsOf(path, checked.name);
    const reader = { description: checked, isTyped: true, report: ignore, drop: ignore };
    return variants && (describedValues(reader, variants) as PropertyValues<D>);
  }

  /**
   * The objects that have one interface, typed. It always returns the same view for a description.
   */
  of<D extends InterfaceDescription>(description: D): LiveObjectsOf<D> {
    let part = this.#parts.get(description);
    if (!part) {
      const checked = checkDescription(description);
      part = new LiveObjectsOf(checked, this.#ownerTracker);
      this.#parts.set(description, part);
      for (const path of Object.keys(this.objects)) {
        const variants = this.#table.variantsOf(path, checked.name);
        LiveObjectsOf.update(part, path, checked.name, variants, []);
      }
    }
    return part;
  }

  /**
   * Asks the service again, and resolves when the view is current. For changes without a signal.
   *
   * Listeners are told of the differences. It rejects if the load fails.
   */
  reload(): Promise<void> {
    return this.#ownerTracker.reload();
  }

  /** Stops following the service. `objects` stays as it is. */
  close(): void {
    this.#ownerTracker.close();
  }

  /** Calls `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  #classify(
    manager: string,
    { from, path, names, isAdded }: InterfacesSignal,
  ): 'apply' | StaleCheck | undefined {
    if (from === manager) return 'apply';
    const isBelow = manager === '/' || path.startsWith(`${manager}/`);
    if (!isBelow && !(path in this.objects)) return undefined;
    // Some services emit the signal from the object's own path instead of the manager's.
    if (from === path) return 'apply';
    // The signal is from another ObjectManager. Ours may list that object too: only a reload tells.
    return () =>
      names.some((name) => (this.#table.variantsOf(path, name) !== undefined) !== isAdded);
  }

  #hasMistyped(name: string, variants: Variants): boolean {
    for (const part of this.#parts.values()) {
      if (LiveObjectsOf.hasMistyped(part, name, variants)) return true;
    }
    return false;
  }

  #add(path: string, interfaces: Record<string, Variants>): void {
    if (this.#ownerTracker.isClosed) {
      discard(interfaces);
      return;
    }
    const updates = Object.keys(interfaces).map((name) => {
      // An interface that is added again loses the properties that the new signal leaves out.
      const known = Object.keys(this.#table.variantsOf(path, name) ?? {});
      return [name, Object.fromEntries(known.map((key) => [key, undefined]))] as const;
    });
    const added = this.#table.add(path, interfaces);
    if (!added) return;
    const events: DeferredEvent[] = [(report) => this.#emitSafely('added', [path, added], report)];
    for (const [name, lost] of updates) {
      const variants = this.#table.variantsOf(path, name);
      this.#updateParts(path, name, variants && { ...lost, ...variants }, events);
    }
    this.#emit(events, { path, interface: OBJECT_MANAGER_INTERFACE, member: 'InterfacesAdded' });
  }

  #remove(path: string, names: readonly string[]): void {
    if (this.#ownerTracker.isClosed) return;
    const removed = this.#table.remove(path, names);
    if (removed.length === 0) return;
    const events: DeferredEvent[] = [
      (report) => this.#emitSafely('removed', [path, removed], report),
    ];
    for (const name of removed) this.#updateParts(path, name, undefined, events);
    this.#emit(events, { path, interface: OBJECT_MANAGER_INTERFACE, member: 'InterfacesRemoved' });
  }

  #change(path: string, name: string, variants: Changes): void {
    const changed = !this.#ownerTracker.isClosed && this.#table.change(path, name, variants);
    if (!changed) {
      discard(variants);
      return;
    }
    const events: DeferredEvent[] = [
      (report) => this.#emitSafely('changed', [path, name, changed], report),
    ];
    this.#updateParts(path, name, variants, events);
    this.#emit(events, { path, interface: name, member: 'PropertiesChanged' });
  }

  #updateParts(
    path: string,
    name: string,
    variants: Changes | undefined,
    events: DeferredEvent[],
  ): void {
    for (const part of this.#parts.values()) {
      LiveObjectsOf.update(part, path, name, variants, events);
    }
  }

  #emit(events: readonly DeferredEvent[], source: ErrorSource): void {
    const report = (error: unknown): void => this.#ownerTracker.report(error, source);
    for (const emitEvent of events) {
      if (!this.#ownerTracker.isClosed) emitEvent(report);
    }
  }
}
