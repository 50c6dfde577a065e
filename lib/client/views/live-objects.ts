import { EventEmitter } from 'node:events';
import type { ErrorSource } from '../../channel/slot.js';
import { ignore } from '../../support/callbacks.js';
import { standardError } from '../../values/errors.js';
import { safeEmit } from '../../support/events.js';
import type { Registration } from '../../support/registration.js';
import { checkDescription } from '../../description/define.js';
import type { InterfaceDescription } from '../../description/description.js';
import { OBJECT_MANAGER_INTERFACE } from '../../values/standard-names.js';
import { discard } from '../../values/discard.js';
import { Follower } from './follower.js';
import { type HeldEvent, LiveObjectsOf } from './live-objects-of.js';
import { type Interfaces, ObjectTable } from './object-table.js';
import { describedValues, type PropertyValues } from '../property-values.js';
import type { RemoteObject } from '../remote-object.js';
import type { Announcement, Changes, Doubt, Variants } from './view.js';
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
  readonly #follower: Follower;
  readonly #table: ObjectTable;
  readonly #parts = new Map<InterfaceDescription, LiveObjectsOf>();
  readonly #tell = safeEmit(this);

  static {
    printAs(this.prototype, 'LiveObjects', (view) => ({
      ...view.#follower.summary,
      objects: Object.keys(view.objects).length,
    }));
  }

  /** @internal */
  static async open(object: RemoteObject): Promise<LiveObjects> {
    const view = new LiveObjects(object);
    await view.#follower.start();
    return view;
  }

  private constructor(object: unknown) {
    super();
    const manager = object as RemoteObject;
    this.#follower = new Follower(manager, {
      // Any path: some services manage objects that are not below the manager.
      propertiesRule: {},
      objectsRule: {},
      judge: (announcement) => this.#judge(manager.path, announcement),
      loadedBy: LOADED_BY,
      mayConcern: () => true,
      follows: () => true,
      hasMistyped: (name, variants) =>
        [...this.#parts.values()].some((part) => LiveObjectsOf.hasMistyped(part, name, variants)),
      fetch: (owned) =>
        owned.ask(OBJECT_MANAGER_INTERFACE, 'GetManagedObjects', '', [], 'a{oa{sa{sv}}}'),
      contents: () => Object.entries(this.objects).map(([at, each]) => [at, Object.keys(each)]),
      variantsOf: (path, name) => this.#table.variantsOf(path, name),
      add: (path, interfaces) => this.#add(path, interfaces),
      remove: (path, names) => this.#remove(path, names),
      change: (path, name, changes) => this.#change(path, name, changes),
    });
    this.#table = new ObjectTable((limit) => {
      const error = standardError('LimitsExceeded', `A live view holds at most ${limit} entries`);
      this.#follower.report(error, LOADED_BY);
    });
  }

  /** Property values by path, interface and name. It is empty while the service is away. */
  get objects(): Readonly<Record<string, Interfaces>> {
    return this.#table.objects;
  }

  /** The unique name of the service, or `null` while it is away. Between peers it is `''`. */
  get owner(): string | null {
    return this.#follower.owner;
  }

  /** The typed properties that an object has now, or `undefined` if it lacks the interface. */
  get<D extends InterfaceDescription>(path: string, description: D): PropertyValues<D> | undefined {
    const checked = checkDescription(description);
    const variants = this.#table.variantsOf(path, checked.name);
    const reading = { description: checked, isTyped: true, report: ignore, drop: ignore };
    return variants && (describedValues(reading, variants) as PropertyValues<D>);
  }

  /** The objects that have one interface, typed. A description always gives the same one. */
  of<D extends InterfaceDescription>(description: D): LiveObjectsOf<D> {
    let part = this.#parts.get(description);
    if (!part) {
      const checked = checkDescription(description);
      this.#parts.set(description, (part = new LiveObjectsOf(checked, this.#follower)));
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
    return this.#follower.reload();
  }

  /** Stops following the service. `objects` stays as it is. */
  close(): void {
    this.#follower.close();
  }

  /** Calls `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  #judge(
    manager: string,
    { from, path, names, isAdded }: Announcement,
  ): 'believe' | Doubt | undefined {
    if (from === manager) return 'believe';
    const isBelow = manager === '/' || path.startsWith(`${manager}/`);
    if (!isBelow && !(path in this.objects)) return undefined;
    // Some services announce an object from its own path.
    if (from === path) return 'believe';
    // It is another manager's, whose objects ours may or may not list.
    return () =>
      names.some((name) => (this.#table.variantsOf(path, name) !== undefined) !== isAdded);
  }

  #add(path: string, interfaces: Record<string, Variants>): void {
    if (this.#follower.isClosed) return discard(interfaces);
    const updates = Object.keys(interfaces).map((name) => {
      // An interface that is announced again loses the properties that it then lacks.
      const known = Object.keys(this.#table.variantsOf(path, name) ?? {});
      return [name, Object.fromEntries(known.map((key) => [key, undefined]))] as const;
    });
    const added = this.#table.add(path, interfaces);
    if (!added) return;
    const events: HeldEvent[] = [(report) => this.#tell('added', [path, added], report)];
    for (const [name, lost] of updates) {
      const variants = this.#table.variantsOf(path, name);
      this.#updateParts(path, name, variants && { ...lost, ...variants }, events);
    }
    this.#emit(events, { path, interface: OBJECT_MANAGER_INTERFACE, member: 'InterfacesAdded' });
  }

  #remove(path: string, names: readonly string[]): void {
    if (this.#follower.isClosed) return;
    const removed = this.#table.remove(path, names);
    if (removed.length === 0) return;
    const events: HeldEvent[] = [(report) => this.#tell('removed', [path, removed], report)];
    for (const name of removed) this.#updateParts(path, name, undefined, events);
    this.#emit(events, { path, interface: OBJECT_MANAGER_INTERFACE, member: 'InterfacesRemoved' });
  }

  #change(path: string, name: string, variants: Changes): void {
    const changed = !this.#follower.isClosed && this.#table.change(path, name, variants);
    if (!changed) return discard(variants);
    const events: HeldEvent[] = [(report) => this.#tell('changed', [path, name, changed], report)];
    this.#updateParts(path, name, variants, events);
    this.#emit(events, { path, interface: name, member: 'PropertiesChanged' });
  }

  #updateParts(
    path: string,
    name: string,
    variants: Changes | undefined,
    events: HeldEvent[],
  ): void {
    for (const part of this.#parts.values())
      LiveObjectsOf.update(part, path, name, variants, events);
  }

  #emit(events: readonly HeldEvent[], source: ErrorSource): void {
    const report = (error: unknown): void => this.#follower.report(error, source);
    for (const tell of events) {
      if (!this.#follower.isClosed) tell(report);
    }
  }
}
