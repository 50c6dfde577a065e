import { invalidState } from '../support/options.js';
import { PathTree } from '../values/path-tree.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import { andThen, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { ObjectManager } from './object-manager.js';
import type { Subtree } from './subtree.js';

export interface ExportedObject {
  readonly interfaces: Map<string, Exported>;
  manager: ObjectManager | undefined;
}

const NO_SUBTREES: readonly Subtree[] = [];

/** What is exported, by path. */
export class ObjectTree {
  /** Whether anyone has asked for managed objects, and so may be keeping a copy of them. */
  isWatched = false;
  readonly #objects = new PathTree<ExportedObject>();
  readonly #prefixes = new PathTree<Subtree[]>();
  #subtrees = 0;

  add(exported: Exported): void {
    const { path, description } = exported;
    if (this.exportAt(path, description.name)) throw taken(path, description.name);
    this.#at(path).interfaces.set(description.name, exported);
  }

  remove({ path, description }: Exported): void {
    this.#at(path).interfaces.delete(description.name);
    this.#prune(path);
  }

  addManager(manager: ObjectManager): void {
    if (this.#objects.get(manager.path)?.manager)
      throw taken(manager.path, OBJECT_MANAGER_INTERFACE);
    this.#at(manager.path).manager = manager;
  }

  removeManager({ path }: ObjectManager): void {
    this.#at(path).manager = undefined;
    this.#prune(path);
  }

  addSubtree(subtree: Subtree): void {
    const { prefix, description } = subtree;
    const others = this.#prefixes.get(prefix) ?? [];
    if (others.some((each) => each.description.name === description.name)) {
      throw taken(prefix, `A subtree of ${description.name}`);
    }
    this.#prefixes.set(prefix, [...others, subtree]);
    this.#subtrees++;
  }

  removeSubtree(subtree: Subtree): void {
    const others = this.#prefixes.get(subtree.prefix)!.filter((each) => each !== subtree);
    if (others.length > 0) this.#prefixes.set(subtree.prefix, others);
    else this.#prefixes.delete(subtree.prefix);
    this.#subtrees--;
  }

  /** Without the interfaces of subtrees. */
  objectAt(path: string): ExportedObject | undefined {
    return this.#objects.get(path);
  }

  exportAt(path: string, name: string): Exported | undefined {
    return this.#objects.get(path)?.interfaces.get(name);
  }

  /** True for the root, and for any path with an export or a prefix at or below it. */
  has(path: string): boolean {
    return this.#objects.has(path) || this.#prefixes.has(path);
  }

  childNames(path: string): string[] {
    return [...this.#objects.childNames(path), ...this.#prefixes.childNames(path)];
  }

  /** The managers that announce the object at `path`. */
  managersOf(path: string): ObjectManager[] {
    return this.#objects.above(path).flatMap(([, { manager }]) => manager ?? []);
  }

  /** The managers that announce any of the paths within `prefix`. */
  managersAround(prefix: string): ObjectManager[] {
    const within = [this.objectAt(prefix), ...this.#objects.below(prefix).map(([, each]) => each)];
    return [...this.managersOf(prefix), ...within.flatMap((each) => each?.manager ?? [])];
  }

  exportsBelow(path: string): Exported[] {
    return this.#objects.below(path).flatMap(([, { interfaces }]) => [...interfaces.values()]);
  }

  /** The subtrees that may have an object at `path`, nearest first. With `name`, of that interface. */
  subtreesAt(path: string, name?: string): readonly Subtree[] {
    if (this.#subtrees === 0) return NO_SUBTREES;
    const above = this.#prefixes.above(path).flatMap(([, each]) => each);
    const all = [...(this.#prefixes.get(path) ?? []), ...above];
    return name === undefined ? all : all.filter(({ description }) => description.name === name);
  }

  /** The subtrees that may have objects at or below `path`. */
  subtreesAround(path: string): Subtree[] {
    const nodes = [...this.#prefixes.above(path), ...this.#prefixes.below(path)];
    return [...(this.#prefixes.get(path) ?? []), ...nodes.flatMap(([, each]) => each)];
  }

  /** One interface at a path. An export wins, and then the nearest subtree that has it. */
  find(path: string, name: string): Eventually<Exported | undefined> {
    return this.exportAt(path, name) ?? findFirst(path, this.subtreesAt(path, name));
  }

  /** The object at `path`, with the interfaces that subtrees were found to have there. */
  objectWith(path: string, found: (Exported | undefined)[]): ExportedObject | undefined {
    const object = this.#objects.get(path);
    const interfaces = new Map(object?.interfaces);
    for (const each of found) {
      if (!each?.isOpen || interfaces.has(each.description.name)) continue;
      interfaces.set(each.description.name, each);
    }
    return interfaces.size > 0 ? { interfaces, manager: object?.manager } : object;
  }

  #at(path: string): ExportedObject {
    const object = this.#objects.get(path) ?? { interfaces: new Map(), manager: undefined };
    this.#objects.set(path, object);
    return object;
  }

  #prune(path: string): void {
    const { interfaces, manager } = this.#at(path);
    if (interfaces.size === 0 && !manager) this.#objects.delete(path);
  }
}

/** Asks one subtree after another. */
export function findFirst(
  path: string,
  [first, ...rest]: readonly Subtree[],
): Eventually<Exported | undefined> {
  return first && andThen(first.find(path), (exported) => exported ?? findFirst(path, rest));
}

const taken = (path: string, name: string): Error =>
  invalidState(`${name} is already exported at ${path}`);
