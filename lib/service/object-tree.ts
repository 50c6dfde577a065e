import { invalidState } from '../support/options.js';
import { PathTree } from '../values/path-tree.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import { andThen, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { Subtree } from './subtree.js';

export interface ExportedObject {
  readonly interfaces: Map<string, Exported>;
  isManager: boolean;
}

const NO_SUBTREES: readonly Subtree[] = [];

/** What is exported, by path. */
export class ObjectTree {
  /** Whether anyone has asked for managed objects, and so may be keeping a copy of them. */
  isWatched = false;
  readonly #objects = new PathTree<ExportedObject>();
  readonly #prefixes = new PathTree<Subtree[]>();
  #managers = 0;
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

  addManager(path: string): void {
    if (this.#objects.get(path)?.isManager) throw taken(path, OBJECT_MANAGER_INTERFACE);
    this.#at(path).isManager = true;
    this.#managers++;
  }

  removeManager(path: string): void {
    this.#at(path).isManager = false;
    this.#managers--;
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

  /** The paths of the managers that announce the object at `path`. */
  managersOf(path: string): string[] {
    if (this.#managers === 0) return [];
    return this.#objects.above(path).flatMap(([at, { isManager }]) => (isManager ? at : []));
  }

  /** The paths of the managers that announce any of the paths within `prefix`. */
  managersAround(prefix: string): string[] {
    const within = [[prefix, this.#objects.get(prefix)] as const, ...this.#objects.below(prefix)];
    return [
      ...this.managersOf(prefix),
      ...within.flatMap(([at, each]) => (each?.isManager ? at : [])),
    ];
  }

  exportsBelow(path: string): Exported[] {
    return this.#objects.below(path).flatMap(([, { interfaces }]) => [...interfaces.values()]);
  }

  /** The subtrees that may have an object at `path`, nearest first. With `name`, of that interface. */
  subtreesAt(path: string, name?: string): readonly Subtree[] {
    if (this.#subtrees === 0) return NO_SUBTREES;
    const above = this.#prefixes.above(path).flatMap(([, each]) => each);
    return [...(this.#prefixes.get(path) ?? []), ...above].filter(
      ({ description }) =>
        (name ?? description.name) === description.name && !this.exportAt(path, description.name),
    );
  }

  /** The subtrees that may have objects at or below `path`. */
  subtreesAround(path: string): Subtree[] {
    const nodes = [...this.#prefixes.above(path), ...this.#prefixes.below(path)];
    return [...(this.#prefixes.get(path) ?? []), ...nodes.flatMap(([, each]) => each)];
  }

  /** The object with what `subtrees` have there. An export wins, and then the nearest subtree. */
  find(path: string, subtrees: readonly Subtree[]): Eventually<ExportedObject | undefined> {
    return andThen(findEach(path, subtrees), (found) => {
      const object = this.#objects.get(path);
      const interfaces = new Map(object?.interfaces);
      for (const each of found) {
        if (!each.isOpen || interfaces.has(each.description.name)) continue;
        interfaces.set(each.description.name, each);
      }
      return interfaces.size > 0 ? { interfaces, isManager: object?.isManager ?? false } : object;
    });
  }

  #at(path: string): ExportedObject {
    let object = this.#objects.get(path);
    if (!object) this.#objects.set(path, (object = { interfaces: new Map(), isManager: false }));
    return object;
  }

  #prune(path: string): void {
    const { interfaces, isManager } = this.#at(path);
    if (interfaces.size === 0 && !isManager) this.#objects.delete(path);
  }
}

/** Asks one after another, and skips those whose interface has been found. */
export function findEach(
  path: string,
  subtrees: readonly Subtree[],
  found: Exported[] = [],
): Eventually<Exported[]> {
  const [first, ...rest] = subtrees;
  if (!first) return found;
  return andThen(first.find(path), (exported) => {
    if (!exported) return findEach(path, rest, found);
    const others = rest.filter((each) => each.description.name !== first.description.name);
    return findEach(path, others, [...found, exported]);
  });
}

const taken = (path: string, name: string): Error =>
  invalidState(`${name} is already exported at ${path}`);
