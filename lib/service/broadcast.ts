import { setEntry } from '../support/dicts.js';
import { closeAll } from '../values/descriptors.js';
import type { InterfaceDescription } from '../description/description.js';
import { readableNames } from '../description/lookup.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { Announced } from './journal.js';
import type { Variants } from './property-access.js';
import type { StoredValue } from './stored-value.js';

/** An interface at a path. A subtree may still be looking for it, and may find none. */
export interface Target {
  readonly path: string;
  readonly description: InterfaceDescription;
  readonly found: Eventually<Exported | undefined>;
}

/** Where the value of a change comes from. `getter` falls back on the stored one if it is too slow. */
export type Source = 'stored' | 'getter' | 'getterOnly';

/** The values of one interface for one signal, which anyone can hear. */
export class Broadcast {
  /** False once it is known that there is no such object. */
  exists = true;
  readonly #values = new Map<string, StoredValue>();
  #isClosed = false;

  /** Without `changes`, it is of a new object. */
  constructor(
    readonly target: Target,
    private readonly changes?: ReadonlyMap<string, Source>,
  ) {}

  /** Never fails: what does is left without a value. */
  read(): Eventually<unknown> {
    return andThen(this.target.found, (exported) => {
      if (this.#isClosed) return;
      if (!exported?.isOpen) return void (this.exists = false);
      // Behind `authorize`, the only public values are those whose changes are broadcast anyway.
      const isAllPublic = !this.changes && !exported.implementation.authorize;
      const reads = [];
      for (const name of this.#names()) {
        if (!isAllPublic && exported.description.properties[name]!.emitsChanged !== true) continue;
        reads.push(this.#readOne(exported, name, this.changes?.get(name) ?? 'getterOnly'));
      }
      return all(reads);
    });
  }

  /** The values that there are by now, and the names of the rest, which clients have to ask for. */
  contents(): [values: Variants, missing: string[]] {
    const values: Variants = {};
    const missing = [];
    for (const name of this.#names()) {
      const value = this.#values.get(name);
      if (value) setEntry(values, name, value.variant);
      else missing.push(name);
    }
    return [values, missing];
  }

  recordIn(entry: Announced): void {
    entry.isAdded ||= !this.changes;
    for (const name of this.#names()) {
      const value = this.#values.get(name);
      // Descriptors are closed with the signal.
      if (value?.descriptors.length === 0) entry.values.set(name, value.variant);
      else entry.values.delete(name);
    }
  }

  close(): void {
    this.#isClosed = true;
    for (const { descriptors } of this.#values.values()) closeAll(descriptors);
  }

  #names(): Iterable<string> {
    return this.changes?.keys() ?? readableNames(this.target.description);
  }

  #readOne(exported: Exported, name: string, source: Source): Eventually<void> {
    return attempt(
      () => {
        const isComputed = source !== 'stored' && exported.implementation.getters.has(name);
        if (!isComputed || source === 'getter') this.#keep(name, exported.lend(name));
        if (!isComputed) return;
        return andThen(exported.computeForAll(name), (value) => {
          if (this.#isClosed) return;
          this.#keep(name, exported.copy(name, value, 'the getter of'));
        });
      },
      (error) => {
        // A getter that cannot do without a caller leaves it at what the program has `set`.
        if (source === 'getter' && exported.implementation.getters.get(name)?.length) return;
        this.#keep(name, undefined);
        exported.reportRead(name, error);
      },
    );
  }

  #keep(name: string, value: StoredValue | undefined): void {
    const previous = this.#values.get(name);
    if (previous) closeAll(previous.descriptors);
    if (value) this.#values.set(name, value);
    else this.#values.delete(name);
  }
}
