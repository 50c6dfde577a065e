import { setEntry } from '../../support/dicts.js';
import type { Variant } from '../../values/variant.js';
import { descriptorsIn, discard } from '../../values/discard.js';
import {
  type Changes,
  entryOf,
  isSameValue,
  type Place,
  type Snapshot,
  type Variants,
} from './view.js';

/** Interfaces and properties together. A service could otherwise announce for ever, and not answer. */
const MAX_ENTRIES = 100_000;

/** The last that was announced of one interface of one object. */
interface News {
  readonly path: string;
  readonly name: string;
  readonly kind: 'added' | 'removed' | 'changed';
  /** `undefined` where the value has to be fetched. */
  readonly values: Map<string, Variant | undefined>;
}

/**
 * What a service announces while a snapshot is on its way. The snapshot may be newer than that, or
 * older: a service with a slow getter answers with what it read before it waited.
 */
export class EarlySignals {
  readonly #news = new Map<string, News>();
  #entries = 0;

  /** False if there was too much to remember. */
  get isComplete(): boolean {
    return this.#entries < MAX_ENTRIES;
  }

  note(kind: News['kind'], path: string, name: string, changes: Changes = {}): void {
    if (!this.isComplete) return;
    const key = `${path} ${name}`;
    let news = this.#news.get(key);
    this.#entries -= news ? 1 + news.values.size : 0;
    if (!news || kind !== 'changed') {
      this.#news.set(key, (news = { path, name, kind, values: new Map() }));
    }
    for (const [property, variant] of Object.entries(changes)) {
      // Its descriptors belong to whoever got the signal.
      news.values.set(property, descriptorsIn(variant).length === 0 ? variant : undefined);
    }
    this.#entries += 1 + news.values.size;
  }

  /**
   * Corrects which interfaces the snapshot has, since a later addition or removal would be announced
   * again. Gives the properties on which it and the signals disagree.
   */
  reconcile(snapshot: Snapshot): Place[] {
    const disputed: Place[] = [];
    for (const { path, name, kind, values } of this.#news.values()) {
      let variants = entryOf(snapshot[path], name);
      if (kind === 'removed') {
        discard(variants);
        delete snapshot[path]?.[name];
        continue;
      }
      if (!variants && kind === 'added') {
        variants = Object.fromEntries([...values].filter(([, variant]) => variant)) as Variants;
        setEntry((snapshot[path] ??= {}), name, variants);
      }
      if (!variants) continue;
      // After an addition, the snapshot may show an earlier object at that path.
      const properties = [...values.keys(), ...(kind === 'added' ? Object.keys(variants) : [])];
      for (const property of new Set(properties)) {
        if (isSameValue(values.get(property), entryOf(variants, property))) continue;
        disputed.push([path, name, property]);
      }
    }
    return disputed;
  }
}
