import { setEntry } from '../../support/dicts.js';
import type { Variant, Variants } from '../../values/variant.js';
import { descriptorsIn, discard } from '../../values/descriptors/discard.js';
import {
  type Changes,
  entryOf,
  isSameValue,
  type PropertyRef,
  type Snapshot,
  type View,
} from './view.js';

/**
 * Counts interfaces and properties. Without a limit, a service could emit signals and never reply.
 */
const MAX_ENTRIES = 100_000;

/** What the signals so far say about one interface of one object. */
interface SignalledState {
  readonly path: string;
  readonly name: string;
  readonly kind: 'added' | 'removed' | 'changed';
  /** `undefined` where the value has to be fetched. */
  readonly values: Map<string, Variant | undefined>;
}

/** Replaces a value of a snapshot. Descriptors cannot be handed to the program a second time. */
function overrule(variants: Variants, property: string, value: Variant | undefined): void {
  if (descriptorsIn(value).length > 0) return;
  discard(entryOf(variants, property));
  if (value) setEntry(variants, property, value);
  else delete variants[property];
}

/**
 * Records the signals that arrive while a snapshot is being fetched. The snapshot may be newer than
 * they are, or older: a service with a slow getter replies with values that it read earlier.
 */
export class EarlySignals {
  readonly #states = new Map<string, SignalledState>();
  #entries = 0;

  /** False if signals were dropped because of `MAX_ENTRIES`. */
  get isComplete(): boolean {
    return this.#entries < MAX_ENTRIES;
  }

  note(kind: SignalledState['kind'], path: string, name: string, changes: Changes = {}): void {
    if (!this.isComplete) return;
    const key = `${path} ${name}`;
    let state = this.#states.get(key);
    this.#entries -= state ? 1 + state.values.size : 0;
    if (!state || kind !== 'changed') {
      state = { path, name, kind, values: new Map() };
      this.#states.set(key, state);
    }
    for (const [property, variant] of Object.entries(changes)) {
      // A value with descriptors is not kept: they belong to the code that received the signal.
      state.values.set(property, descriptorsIn(variant).length === 0 ? variant : undefined);
    }
    this.#entries += 1 + state.values.size;
  }

  /**
   * Adds and removes interfaces in the snapshot as the signals say. That is safe, since any later
   * addition or removal brings another signal. Returns the properties on which the snapshot and the
   * signals disagree, which have to be fetched again. Until then they stay as the signals left
   * them, so that no value steps back. `loaded` is the view, if the signals were applied to it.
   */
  reconcile(snapshot: Snapshot, loaded: View | undefined): PropertyRef[] {
    const conflicts: PropertyRef[] = [];
    for (const { path, name, kind, values } of this.#states.values()) {
      let variants = entryOf(snapshot[path], name);
      if (kind === 'removed') {
        discard(variants);
        delete snapshot[path]?.[name];
        continue;
      }
      if (!variants && kind === 'added') {
        variants = Object.fromEntries([...values].filter(([, variant]) => variant)) as Variants;
        snapshot[path] ??= {};
        setEntry(snapshot[path], name, variants);
      }
      if (!variants) continue;
      // After an addition, the snapshot may show an earlier object at that path.
      const properties = [...values.keys(), ...(kind === 'added' ? Object.keys(variants) : [])];
      const held = loaded?.variantsOf(path, name);
      for (const property of new Set(properties)) {
        const signalled = values.get(property);
        const listed = entryOf(variants, property);
        if (isSameValue(signalled, listed)) continue;
        conflicts.push([path, name, property]);
        if (held) overrule(variants, property, entryOf(held, property));
        // A first load must not lose a value to an invalidation, or to a signal of the wrong type.
        else if (signalled?.signature === listed?.signature)
          overrule(variants, property, signalled);
      }
    }
    return conflicts;
  }
}
