import { EventEmitter } from 'node:events';
import { ignore } from '../support/callbacks.js';
import { standardError } from '../values/errors.js';
import { emitSafely } from '../support/events.js';
import type { Registration } from '../support/registration.js';
import { checkDescription } from '../description/define.js';
import type { InterfaceDescription } from '../description/description.js';
import { OBJECT_MANAGER_INTERFACE, PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { Values } from '../values/types.js';
import type { Variant } from '../values/variant.js';
import { discard } from './discard.js';
import { Follower } from './follower.js';
import { type Interfaces, ObjectTable } from './object-table.js';
import { describedValues, type PropertyValues } from './property-values.js';
import type { RemoteObject } from './remote-object.js';

/** The events of `LiveObjects`. `objects` already shows the change when one fires. */
export interface LiveObjectsEvents {
  /** An object is new, or has more interfaces. `interfaces` has the new ones. */
  added: [path: string, interfaces: Interfaces];
  /** An object has lost these interfaces. With its last one it leaves `objects`. */
  removed: [path: string, interfaceNames: string[]];
  /** Properties have changed. One that is no longer there is `undefined`. */
  changed: [path: string, interfaceName: string, changed: Record<string, unknown>];
}

/** The objects of an ObjectManager, kept current. */
export class LiveObjects extends EventEmitter<LiveObjectsEvents> implements Registration {
  readonly #object: RemoteObject;
  readonly #follower: Follower;
  readonly #table: ObjectTable;
  #handle: Registration | undefined;

  /** @internal */
  static async open(object: RemoteObject): Promise<LiveObjects> {
    const view = new LiveObjects(object);
    await view.#start();
    return view;
  }

  private constructor(object: unknown) {
    super();
    this.#object = object as RemoteObject;
    this.#follower = new Follower(this.#object);
    this.#table = new ObjectTable((limit) => {
      this.#report(standardError('LimitsExceeded', `A live view holds at most ${limit} entries`));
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
    return variants && (describedValues(checked, variants, ignore, ignore) as PropertyValues<D>);
  }

  /** Stops following the service. `objects` stays as it is. */
  close(): void {
    this.#handle?.close();
  }

  /** Calls `close` at the end of a `using` block. */
  [Symbol.dispose](): void {
    this.close();
  }

  async #start(): Promise<void> {
    const { path } = this.#object;
    const manager = { path, interface: OBJECT_MANAGER_INTERFACE };
    this.#handle = await this.#follower.start({
      signals: [
        {
          rule: { ...manager, member: 'InterfacesAdded' },
          signature: 'oa{sa{sv}}',
          apply: ([at, interfaces]: Values<'oa{sa{sv}}'>) => this.#add(at, interfaces),
        },
        {
          rule: { ...manager, member: 'InterfacesRemoved' },
          signature: 'oas',
          apply: ([at, names]: Values<'oas'>) => this.#remove(at, names),
        },
        {
          // Any path: some services manage objects that are not below the manager.
          rule: { interface: PROPERTIES_INTERFACE, member: 'PropertiesChanged' },
          signature: 'sa{sv}as',
          apply: (body: Values<'sa{sv}as'>, at) => this.#onChanged(at, body),
        },
      ],
      fetch: (atOwner) =>
        atOwner.ask(OBJECT_MANAGER_INTERFACE, 'GetManagedObjects', '', [], 'a{oa{sa{sv}}}'),
      fill: (objects) => {
        for (const [at, interfaces] of Object.entries(objects)) this.#add(at, interfaces);
      },
      clear: () => {
        for (const [at, each] of Object.entries(this.objects)) this.#remove(at, Object.keys(each));
      },
    });
  }

  #add(path: string, interfaces: Record<string, Record<string, Variant>>): void {
    if (this.#follower.isClosed) return discard(interfaces);
    const added = this.#table.add(path, interfaces);
    if (added) this.#emit('added', path, added);
  }

  #remove(path: string, names: string[]): void {
    if (this.#follower.isClosed) return;
    const removed = this.#table.remove(path, names);
    if (removed.length > 0) this.#emit('removed', path, removed);
  }

  #onChanged(path: string, [name, changed, invalidated]: Values<'sa{sv}as'>): void {
    if (!this.#table.variantsOf(path, name)) return discard(changed);
    for (const key of invalidated) {
      this.#follower.refetch(path, name, key, (value) =>
        this.#change(path, name, { [key]: value }),
      );
    }
    this.#change(path, name, changed);
  }

  #change(path: string, name: string, variants: Record<string, Variant | undefined>): void {
    if (this.#follower.isClosed || !this.#table.variantsOf(path, name)) return discard(variants);
    const changed = this.#table.change(path, name, variants);
    if (Object.keys(changed).length > 0) this.#emit('changed', path, name, changed);
  }

  #emit<Event extends keyof LiveObjectsEvents>(event: Event, ...args: LiveObjectsEvents[Event]) {
    emitSafely(this, event, args, (error) => this.#report(error));
  }

  #report(error: unknown): void {
    this.#object.client.link.report(error, { path: this.#object.path });
  }
}
