import { AsyncLocalStorage } from 'node:async_hooks';
import { readableNames } from '../description/lookup.js';
import { closeAll } from '../values/descriptors.js';
import { type Entry, keyOf, setIfNewer } from './announcement-log.js';
import { all, always, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { StoredValue, Variants } from './stored-value.js';

/** Finds the interface to announce. It never fails. */
export type Find = () => Eventually<Exported | undefined>;

/**
 * The properties whose announcements have led to the running getter. A getter may itself call
 * `set`, and running it again for that would never end. Only its async context can tell such a
 * `set` from one that the rest of the program makes meanwhile.
 */
const causes = new AsyncLocalStorage<Set<string>>();
let runningGetters = 0;

function runBecauseOf(properties: Set<string>, getter: () => unknown): unknown {
  runningGetters++;
  return always(
    () => causes.run(properties, getter),
    () => {
      properties.clear();
      runningGetters--;
      // While it is enabled, it slows down every promise of the thread.
      if (runningGetters === 0) causes.disable();
    },
  );
}

/** The property values of one interface for one signal, which anyone can hear. */
export class Broadcast {
  /** Set once the interface has been found. */
  exported: Exported | undefined;
  /** Whether it was still open then, so that its getters could run. */
  isRead = false;
  /** The properties that a later signal has invalidated. They are invalidated again. */
  readonly #outdated = new Set<string>();
  /** A property that has no value is announced by name. */
  readonly #values = new Map<string, StoredValue | undefined>();
  /** The properties that have a getter, with the value that the program gave to `set`. */
  readonly #computed = new Map<string, StoredValue | undefined>();
  readonly #causes = new Set<string>();

  constructor(
    readonly path: string,
    readonly name: string,
    public find: Find,
  ) {}

  /** Includes a stored value, which now belongs to the broadcast. */
  include(property: string, value: StoredValue | undefined): void {
    replace(this.#values, property, value);
  }

  /** Includes what the getter is going to give. */
  includeComputed(property: string, fallback?: StoredValue): void {
    const running = causes.getStore();
    if (running?.has(this.#keyOf(property))) return closeAll(fallback?.descriptors ?? []);
    for (const cause of running ?? []) this.#causes.add(cause);
    this.include(property, undefined);
    replace(this.#computed, property, fallback);
  }

  /** Notes that a later signal has invalidated a property, which may have come or gone with it. */
  outdate(property: string): void {
    this.#outdated.add(property);
    const isKept = this.#values.has(property) && this.exported!.has(property);
    if (!isKept) this.include(property, undefined);
  }

  /** Runs the getters. A property whose getter fails is left without a value. */
  read(isNewObject: boolean): Eventually<unknown> {
    return andThen(this.find(), (exported) => {
      this.exported = exported;
      if (!exported?.isOpen) return;
      this.isRead = true;
      // Behind `authorize`, the only public values are those whose changes are broadcast anyway.
      const isAllPublic = isNewObject && !exported.implementation.authorize;
      const { properties } = exported.description;
      const names = isNewObject ? readableNames(exported.served) : [...this.#computed.keys()];
      const reads = names.map((property) => {
        this.include(property, undefined);
        if (!exported.has(property)) return;
        if (!isAllPublic && properties[property]?.emitsChanged !== true) return;
        return this.#readOne(exported, property);
      });
      return all(reads);
    });
  }

  /** The values that there are by now, and the names of the rest, which clients have to ask for. */
  contents(): [values: Variants, invalidated: string[]] {
    const values: Variants = new Map();
    const invalidated = [];
    for (const [property, value] of this.#values) {
      if (value) values.set(property, value.variant);
      if (!value || this.#outdated.has(property)) invalidated.push(property);
    }
    return [values, invalidated];
  }

  /** Notes the values of these properties as announced. */
  recordIn(entry: Entry, time: number, properties: Iterable<string> = this.#values.keys()): void {
    for (const property of properties) {
      if (this.#outdated.has(property)) continue;
      const stored = this.#values.get(property);
      // Descriptors are closed after the signal.
      const value = stored?.descriptors.length === 0 ? stored.variant : undefined;
      setIfNewer(entry.properties, property, { time, value });
    }
  }

  close(): void {
    for (const value of this.#values.values()) closeAll(value?.descriptors ?? []);
    for (const value of this.#computed.values()) closeAll(value?.descriptors ?? []);
  }

  #readOne(exported: Exported, property: string): Eventually<void> {
    const getter = exported.implementation.getters.get(property);
    const keep = (value: unknown): void =>
      this.include(property, exported.copy(property, value, 'the getter of'));
    return attempt(
      () => {
        if (!getter) return this.include(property, exported.storedCopy(property));
        return andThen(this.#runGetter(exported, property), keep);
      },
      (error) => {
        // A getter that cannot do without a caller leaves it at what the program has `set`.
        const fallback = this.#computed.get(property);
        if (fallback && getter?.length) this.include(property, fallback);
        else exported.reportRead(property, error);
      },
    );
  }

  #runGetter(exported: Exported, property: string): unknown {
    const { getters, inScope } = exported.implementation;
    const getter = (): unknown => exported.invoke(getters.get(property)!, [undefined]);
    if (exported.isInSubtree) return inScope(getter);
    return inScope(() => runBecauseOf(new Set(this.#causes).add(this.#keyOf(property)), getter));
  }

  #keyOf(property: string): string {
    return keyOf(this.path, `${this.name}.${property}`);
  }
}

function replace(map: Map<string, StoredValue | undefined>, key: string, value?: StoredValue) {
  closeAll(map.get(key)?.descriptors ?? []);
  map.set(key, value);
}
