import { isDeepStrictEqual } from 'node:util';
import type { ErrorSource } from '../../channel/slot.js';
import { setEntry } from '../../support/dicts.js';
import type { Variant } from '../../values/variant.js';
import { descriptorsIn } from '../../values/discard.js';
import type { RemoteObject } from '../remote-object.js';
import type { SourceRule } from '../signals/rule.js';

/** By property. */
export type Variants = Record<string, Variant>;
/** By property, with `undefined` for one that is gone. */
export type Changes = Record<string, Variant | undefined>;
/** By path and interface. */
export type Snapshot = Record<string, Record<string, Variants>>;

/** A property of an interface of an object. */
export type Place = readonly [path: string, name: string, property: string];

/** Says, a moment after it was raised, whether the view has to be loaded again. */
export type Doubt = () => boolean;
export const CERTAINLY: Doubt = () => true;

/** An InterfacesAdded or InterfacesRemoved. */
export interface Announcement {
  /** The path that the signal came from. */
  readonly from: string;
  readonly path: string;
  readonly names: readonly string[];
  readonly isAdded: boolean;
}

/** A copy of something that a service has. It holds values, and tells the program of changes. */
export interface View {
  /** Which PropertiesChanged signals concern it. */
  readonly propertiesRule: SourceRule;
  /** Which signals of an ObjectManager may concern it. */
  readonly objectsRule: SourceRule;
  /** The call that loads it, to name in a `handlerError`. */
  readonly loadedBy: ErrorSource;
  /** Whether the view takes it for true, should ask the service, or is not concerned. */
  judge(announcement: Announcement): 'believe' | Doubt | undefined;
  /** Whether a signal that it cannot use may have been about it. */
  mayConcern(firstArgument: string | undefined): boolean;
  follows(property: string): boolean;
  /** Whether any of these values has another type than the program has described. */
  hasMistyped(name: string, variants: Variants): boolean;
  fetch(object: RemoteObject): Promise<Snapshot>;

  /** The interfaces that it takes changes for. */
  contents(): [path: string, names: string[]][];
  variantsOf(path: string, name: string): Readonly<Variants> | undefined;
  add(path: string, interfaces: Record<string, Variants>): void;
  remove(path: string, names: readonly string[]): void;
  change(path: string, name: string, changes: Changes): void;
}

/** A service chooses the keys, which may be those of `Object.prototype`. */
export const entryOf = <T>(dict: Record<string, T> | undefined, key: string): T | undefined =>
  dict && Object.hasOwn(dict, key) ? dict[key] : undefined;

/** Two descriptors never count as the same. */
export function isSameValue(one: Variant | undefined, other: Variant | undefined): boolean {
  return one !== undefined && isDeepStrictEqual(one, other) && descriptorsIn(one).length === 0;
}

/** Makes a view equal to a snapshot, by way of the differences alone. */
export function replaceContents(view: View, snapshot: Snapshot): void {
  for (const [path, names] of view.contents()) {
    const gone = names.filter((name) => !entryOf(snapshot[path], name));
    if (gone.length > 0) view.remove(path, gone);
  }
  for (const [path, interfaces] of Object.entries(snapshot)) {
    for (const [name, variants] of Object.entries(interfaces)) {
      const held = view.variantsOf(path, name);
      if (!held) continue;
      delete interfaces[name];
      view.change(path, name, differences(held, variants));
    }
    if (Object.keys(interfaces).length > 0) view.add(path, interfaces);
  }
}

function differences(held: Readonly<Variants>, variants: Variants): Changes {
  const changes: Changes = {};
  for (const key of Object.keys(held)) {
    if (!Object.hasOwn(variants, key)) setEntry(changes, key, undefined);
  }
  for (const [key, variant] of Object.entries(variants)) {
    if (!isSameValue(entryOf(held, key), variant)) setEntry(changes, key, variant);
  }
  return changes;
}
