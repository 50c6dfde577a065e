import { setEntry } from '../../support/dicts.js';
import type { Variant } from '../../values/variant.js';

/** The interfaces of one object, each with the values of its properties. */
export type Interfaces = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** Counts interfaces and properties. Without a limit, a service could add them for ever. */
const MAX_ENTRIES = 1_000_000;

interface Properties {
  readonly values: Record<string, unknown>;
  /** The same values as variants, in an object without a prototype. */
  readonly variants: Record<string, Variant>;
}

/** @internal The objects, interfaces and property values that a `LiveObjects` stores. */
export class ObjectTable {
  readonly objects: Record<string, Record<string, Record<string, unknown>>> = {};
  readonly #properties = new Map<string, Map<string, Properties>>();
  readonly #onFull: (limit: number) => void;
  #entries = 0;
  #wasFull = false;

  constructor(
    onFull: (limit: number) => void,
    private readonly limit = MAX_ENTRIES,
  ) {
    this.#onFull = onFull;
  }

  variantsOf(path: string, name: string): Readonly<Record<string, Variant>> | undefined {
    return this.#properties.get(path)?.get(name)?.variants;
  }

  /** Returns the interfaces that were added, if any. One that was already there is replaced. */
  add(path: string, interfaces: Record<string, Record<string, Variant>>): Interfaces | undefined {
    let added: Record<string, Record<string, unknown>> | undefined;
    this.remove(path, Object.keys(interfaces));
    for (const [name, variants] of Object.entries(interfaces)) {
      if (!this.#reserve()) break;
      const properties = { values: {}, variants: Object.create(null) as Properties['variants'] };
      const byInterface = this.#properties.get(path) ?? new Map<string, Properties>();
      byInterface.set(name, properties);
      this.#properties.set(path, byInterface);
      this.objects[path] ??= {};
      setEntry(this.objects[path], name, properties.values);
      added ??= {};
      setEntry(added, name, properties.values);
      this.change(path, name, variants);
    }
    return added;
  }

  /** Returns the names of the interfaces that were removed. */
  remove(path: string, names: readonly string[]): string[] {
    const interfaces = this.#properties.get(path);
    if (!interfaces) return [];
    const removed = names.filter((name) => {
      const properties = interfaces.get(name);
      if (!properties) return false;
      this.#entries -= 1 + Object.keys(properties.variants).length;
      delete this.objects[path]![name];
      return interfaces.delete(name);
    });
    if (interfaces.size === 0) {
      this.#properties.delete(path);
      delete this.objects[path];
    }
    return removed;
  }

  /** `undefined` removes a property. Returns the values that changed, if any. */
  change(path: string, name: string, updates: Record<string, Variant | undefined>) {
    let changed: Record<string, unknown> | undefined;
    const properties = this.#properties.get(path)?.get(name);
    if (!properties) return undefined;
    const { values, variants } = properties;
    for (const key of Object.keys(updates)) {
      const variant = updates[key];
      const isKnown = variants[key] !== undefined;
      if (variant && (isKnown || this.#reserve())) {
        variants[key] = variant;
        setEntry(values, key, variant.value);
      } else if (!variant && isKnown) {
        this.#entries--;
        delete variants[key];
        delete values[key];
      } else {
        continue;
      }
      changed ??= {};
      setEntry(changed, key, variant?.value);
    }
    return changed;
  }

  #reserve(): boolean {
    const isFull = this.#entries === this.limit;
    if (!isFull) this.#entries++;
    else if (!this.#wasFull) this.#onFull(this.limit);
    this.#wasFull = isFull;
    return !isFull;
  }
}
