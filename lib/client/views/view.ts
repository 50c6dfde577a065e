import { isDeepStrictEqual } from 'node:util';
import type { ErrorSource } from '../../channel/slot.js';
import { setEntry } from '../../support/dicts.js';
import type { Variant, Variants } from '../../values/variant.js';
import { descriptorsIn } from '../../values/descriptors/discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { SourceRule } from '../signals/rule.js';

/** Values by property name, with `undefined` for a property that is gone. */
export type Changes = Record<string, Variant | undefined>;
/** The properties of a service, by object path and then by interface name. */
export type Snapshot = Record<string, Record<string, Variants>>;

/** A property of an interface of an object. */
export type PropertyRef = readonly [path: string, name: string, property: string];

/** Runs shortly after it is queued, and returns whether the view has to be reloaded. */
export type StaleCheck = () => boolean;
export const ALWAYS_STALE: StaleCheck = () => true;

/** An InterfacesAdded or InterfacesRemoved signal. */
export interface InterfacesSignal {
  /** The path that the signal came from. */
  readonly from: string;
  readonly path: string;
  readonly names: readonly string[];
  readonly isAdded: boolean;
}

/**
 * A local copy of a service's properties. It stores the values and calls the program's listeners.
 */
export interface View {
  /** Which PropertiesChanged signals concern it. */
  readonly propertiesRule: SourceRule;
  /** Which signals of an ObjectManager may concern it. */
  readonly objectsRule: SourceRule;
  /** The call that loads it, to name in a `handlerError`. */
  readonly loadedBy: ErrorSource;
  /**
   * Returns `'apply'` to trust the signal, a check if only a reload can tell, or `undefined` if the
   * signal is not about this view.
   */
  classify(signal: InterfacesSignal): 'apply' | StaleCheck | undefined;
  /** Whether an unusable signal with this first argument may have been about this view. */
  mayConcern(firstArgument: string | undefined): boolean;
  includesProperty(property: string): boolean;
  /** Whether any of these values has another type than the program has described. */
  hasMistyped(name: string, variants: Variants): boolean;
  fetch(object: RemoteObject): Promise<Snapshot>;

  /** The objects and interfaces that the view applies changes to. */
  contents(): [path: string, names: string[]][];
  variantsOf(path: string, name: string): Readonly<Variants> | undefined;
  add(path: string, interfaces: Record<string, Variants>): void;
  remove(path: string, names: readonly string[]): void;
  change(path: string, name: string, changes: Changes): void;
}

/**
 * Reads an own entry only: a service chooses the keys, which may be those of `Object.prototype`.
 */
export const entryOf = <T>(dict: Record<string, T> | undefined, key: string): T | undefined =>
  dict && Object.hasOwn(dict, key) ? dict[key] : undefined;

/** Hyphens are common in the names of properties, though no other member may have one. */
export const PROPERTY_NAME = /^[\w-]+$/;

const isStray = (held: Readonly<Variants> | undefined, key: string): boolean =>
  held?.[key] === undefined && !PROPERTY_NAME.test(key);

/**
 * Whether a signal has a name that is neither legal nor `held`, such as `com.example.Thing.Level`.
 * It may stand for any property.
 */
export function hasStrayName(
  held: Readonly<Variants> | undefined,
  changed: Variants,
  invalidated: readonly string[],
): boolean {
  for (const key in changed) if (isStray(held, key)) return true;
  for (const key of invalidated) if (isStray(held, key)) return true;
  return false;
}

/** Two descriptors never count as the same. */
export function isSameValue(one: Variant | undefined, other: Variant | undefined): boolean {
  return one !== undefined && isDeepStrictEqual(one, other) && descriptorsIn(one).length === 0;
}

/**
 * Makes a view equal to a snapshot. Only the differences are applied, so listeners see only those.
 */
export function replaceContents(view: View, snapshot: Snapshot): void {
  for (const [path, names] of view.contents()) {
    const gone = names.filter((name) => !entryOf(snapshot[path], name));
    if (gone.length > 0) view.remove(path, gone);
  }
  for (const [path, interfaces] of Object.entries(snapshot)) {
    for (const [name, variants] of Object.entries(interfaces)) {
      const current = view.variantsOf(path, name);
      if (!current) continue;
      delete interfaces[name];
      view.change(path, name, differences(current, variants));
    }
    if (Object.keys(interfaces).length > 0) view.add(path, interfaces);
  }
}

function differences(current: Readonly<Variants>, variants: Variants): Changes {
  const changes: Changes = {};
  for (const key of Object.keys(current)) {
    if (!Object.hasOwn(variants, key)) setEntry(changes, key, undefined);
  }
  for (const [key, variant] of Object.entries(variants)) {
    if (!isSameValue(entryOf(current, key), variant)) setEntry(changes, key, variant);
  }
  return changes;
}
