import { AsyncLocalStorage } from 'node:async_hooks';
import { readableNames } from '../description/lookup.js';
import { closeAll } from '../values/descriptors/received.js';
import { decodedSize } from './call-quota.js';
import { type InterfaceChanges, keyOf, type PropertyValues } from './change-signal-log.js';
import { all, always, andThen, attempt, type Eventually } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import { findFirst } from './object-tree.js';
import type { StoredValue, VariantMap } from './stored-value.js';
import type { Subtree } from './subtree.js';

/** Finds the interface that a change signal is about. Never throws: a failure gives `null`. */
export type FindInterface = () => Eventually<ExportedInterface | undefined | null>;

export function findIn(path: string, subtrees: readonly Subtree[]): FindInterface {
  const report = (error: unknown): null => {
    subtrees[0]!.reportLookUpError(path, error);
    return null;
  };
  return () =>
    attempt<ExportedInterface | undefined | null>(() => findFirst(path, subtrees, true), report);
}

/**
 * The properties whose change signals caused the running getter to run. A getter may itself call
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

/** Collects the property values of one interface for one change signal, which is public. */
export class PropertyReadout {
  /** Set once the interface has been found, so that its getters could run. */
  exported: ExportedInterface | undefined;
  /** Set once it is known that there is no such interface. A `find` that fails does not tell. */
  isAbsent = false;
  /** A property without a value is listed as invalidated. */
  readonly #values = new Map<string, StoredValue | undefined>();
  /** The properties that have a getter, with the value that the program gave to `set`. */
  readonly #computed = new Map<string, StoredValue | undefined>();
  readonly #causes = new Set<string>();

  constructor(
    readonly path: string,
    readonly interfaceName: string,
    public find: FindInterface,
  ) {}

  get hasGetters(): boolean {
    return this.#computed.size > 0;
  }

  /** About how many bytes of the heap its values take. */
  get size(): number {
    let size = 0;
    for (const value of this.#values.values()) {
      if (value) size += value.size + decodedSize(value.variant);
    }
    return size;
  }

  /** Includes a stored value. The readout now owns its descriptors. */
  include(property: string, value: StoredValue | undefined): void {
    replace(this.#values, property, value);
  }

  /** Includes a property whose getter `read` is to run. */
  includeComputed(property: string, fallback?: StoredValue): void {
    const running = causes.getStore();
    if (running?.has(this.#keyOf(property))) {
      closeAll(fallback?.descriptors ?? []);
      return;
    }
    for (const cause of running ?? []) this.#causes.add(cause);
    this.include(property, undefined);
    replace(this.#computed, property, fallback);
  }

  /** Runs the getters. Never throws: a property whose getter fails is left without a value. */
  read(isNewObject: boolean): Eventually<unknown> {
    return andThen(this.find(), (exported) => {
      // A change that was made before a close is still read.
      const hasClosed = isNewObject && exported?.isOpen === false;
      // Behind a closed subtree, another may have the interface.
      this.isAbsent = exported === undefined || (hasClosed && !exported.isInSubtree);
      if (!exported || hasClosed) return;
      this.exported = exported;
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

  /** Returns the values read so far, and the names of the rest, which clients have to `Get`. */
  contents(): { values: VariantMap; invalidated: string[] } {
    const values: VariantMap = new Map();
    const invalidated = [];
    for (const [property, value] of this.#values) {
      if (value) values.set(property, value.variant);
      else invalidated.push(property);
    }
    return { values, invalidated };
  }

  /** For the log. A value with descriptors cannot be sent again: they are closed after the signal. */
  changes(): InterfaceChanges {
    const values: PropertyValues = new Map();
    for (const [property, value] of this.#values) {
      values.set(property, value?.descriptors.length === 0 ? value.variant : undefined);
    }
    return { path: this.path, interfaceName: this.interfaceName, values };
  }

  close(): void {
    for (const value of this.#values.values()) closeAll(value?.descriptors ?? []);
    for (const value of this.#computed.values()) closeAll(value?.descriptors ?? []);
  }

  #readOne(exported: ExportedInterface, property: string): Eventually<void> {
    const getter = exported.implementation.getters.get(property);
    const keep = (value: unknown): void =>
      this.include(property, exported.copy(property, value, 'the getter of'));
    return attempt(
      () => {
        if (!getter) {
          this.include(property, exported.storedCopy(property));
          return;
        }
        return andThen(this.#runGetter(exported, property), keep);
      },
      (error) => {
        // A getter that declares a `call` parameter has none here. If it throws, the signal carries
        // the value that the program gave to `set`.
        const fallback = this.#computed.get(property);
        if (fallback && getter?.length) this.include(property, fallback);
        else exported.reportReadError(property, error);
      },
    );
  }

  #runGetter(exported: ExportedInterface, property: string): unknown {
    const { getters, inScope } = exported.implementation;
    const getter = (): unknown => exported.invoke(getters.get(property)!, [undefined]);
    if (exported.isInSubtree) return inScope(getter);
    return inScope(() => runBecauseOf(new Set(this.#causes).add(this.#keyOf(property)), getter));
  }

  #keyOf(property: string): string {
    return keyOf(this.path, `${this.interfaceName}.${property}`);
  }
}

function replace(map: Map<string, StoredValue | undefined>, key: string, value?: StoredValue) {
  closeAll(map.get(key)?.descriptors ?? []);
  map.set(key, value);
}
