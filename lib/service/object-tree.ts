import { invalidState } from '../support/options.js';
import { PathTree } from '../support/path-tree.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import { andThen, type Eventually } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import type { ObjectManager } from './object-manager.js';
import type { Subtree } from './subtree.js';

export interface ExportedObject {
  readonly interfaces: Map<string, ExportedInterface>;
  manager: ObjectManager | undefined;
}

const NO_SUBTREES: readonly Subtree[] = [];

/** What is exported, by path. */
export class ObjectTree {
  /** Whether any client has called `GetManagedObjects`, and so may be caching the objects. */
  mayBeCached = false;
  readonly #objects = new PathTree<ExportedObject>();
  readonly #prefixes = new PathTree<Subtree[]>();
  #subtreeCount = 0;

  add(exported: ExportedInterface): void {
    const { path, description } = exported;
    if (this.exportAt(path, description.name)) throw alreadyExported(path, description.name);
    this.#getOrCreate(path).interfaces.set(description.name, exported);
  }

  remove({ path, description }: ExportedInterface): void {
    this.#getOrCreate(path).interfaces.delete(description.name);
    this.#prune(path);
  }

  addManager(manager: ObjectManager): void {
    if (this.#objects.get(manager.path)?.manager)
      throw alreadyExported(manager.path, OBJECT_MANAGER_INTERFACE);
    this.#getOrCreate(manager.path).manager = manager;
  }

  removeManager({ path }: ObjectManager): void {
    this.#getOrCreate(path).manager = undefined;
    this.#prune(path);
  }

  addSubtree(subtree: Subtree): void {
    const { prefix, description } = subtree;
    const others = this.#prefixes.get(prefix) ?? [];
    if (others.some((each) => each.description.name === description.name)) {
      throw alreadyExported(prefix, `A subtree of ${description.name}`);
    }
    this.#prefixes.set(prefix, [...others, subtree]);
    this.#subtreeCount++;
  }

  removeSubtree(subtree: Subtree): void {
    const others = this.#prefixes.get(subtree.prefix)!.filter((each) => each !== subtree);
    if (others.length > 0) this.#prefixes.set(subtree.prefix, others);
    else this.#prefixes.delete(subtree.prefix);
    this.#subtreeCount--;
  }

  /** Without the interfaces of subtrees. */
  objectAt(path: string): ExportedObject | undefined {
    return this.#objects.get(path);
  }

  exportAt(path: string, interfaceName: string): ExportedInterface | undefined {
    return this.#objects.get(path)?.interfaces.get(interfaceName);
  }

  /** True for the root, and for any path with an export or a prefix at or below it. */
  has(path: string): boolean {
    return this.#objects.has(path) || this.#prefixes.has(path);
  }

  childNames(path: string): string[] {
    return [...this.#objects.childNames(path), ...this.#prefixes.childNames(path)];
  }

  /** The managers above `path`, which emit signals for the object there. */
  managersOf(path: string): ObjectManager[] {
    return this.#objects.above(path).flatMap(([, { manager }]) => manager ?? []);
  }

  /** The managers that emit signals for any path at or below `prefix`. */
  managersAround(prefix: string): ObjectManager[] {
    const within = [this.objectAt(prefix), ...this.#objects.below(prefix).map(([, each]) => each)];
    return [...this.managersOf(prefix), ...within.flatMap((each) => each?.manager ?? [])];
  }

  exportsBelow(path: string): ExportedInterface[] {
    return this.#objects.below(path).flatMap(([, { interfaces }]) => [...interfaces.values()]);
  }

  /** The subtrees that may have an object at `path`, nearest first. With `name`, of that interface. */
  subtreesAt(path: string, interfaceName?: string): readonly Subtree[] {
    if (this.#subtreeCount === 0) return NO_SUBTREES;
    const above = this.#prefixes.above(path).flatMap(([, each]) => each);
    const all = [...(this.#prefixes.get(path) ?? []), ...above];
    return interfaceName === undefined
      ? all
      : all.filter(({ description }) => description.name === interfaceName);
  }

  /** Whether an export has the interface at `path`, or a subtree may have it. */
  mayServe(path: string, interfaceName: string): boolean {
    const isExported = this.exportAt(path, interfaceName) !== undefined;
    return isExported || this.subtreesAt(path, interfaceName).length > 0;
  }

  /** The subtrees that may have objects at or below `path`. */
  subtreesAround(path: string): Subtree[] {
    const nodes = [...this.#prefixes.above(path), ...this.#prefixes.below(path)];
    return [...(this.#prefixes.get(path) ?? []), ...nodes.flatMap(([, each]) => each)];
  }

  /** One interface at a path. An export wins, and then the nearest subtree that has it. */
  find(path: string, interfaceName: string): Eventually<ExportedInterface | undefined> {
    return (
      this.exportAt(path, interfaceName) ?? findFirst(path, this.subtreesAt(path, interfaceName))
    );
  }

  /** The object at `path`, with the interfaces that subtrees were found to have there. */
  objectWith(path: string, found: (ExportedInterface | undefined)[]): ExportedObject | undefined {
    const object = this.#objects.get(path);
    const interfaces = new Map(object?.interfaces);
    for (const each of found) {
      if (!each?.isOpen || interfaces.has(each.description.name)) continue;
      interfaces.set(each.description.name, each);
    }
    return interfaces.size > 0 ? { interfaces, manager: object?.manager } : object;
  }

  #getOrCreate(path: string): ExportedObject {
    const object = this.#objects.get(path) ?? { interfaces: new Map(), manager: undefined };
    this.#objects.set(path, object);
    return object;
  }

  #prune(path: string): void {
    const { interfaces, manager } = this.#getOrCreate(path);
    if (interfaces.size === 0 && !manager) this.#objects.delete(path);
  }
}

/** Returns the interface from the first subtree whose `find` has an object at `path`. */
export function findFirst(
  path: string,
  [first, ...rest]: readonly Subtree[],
  mayHaveClosed = false,
): Eventually<ExportedInterface | undefined> {
  if (!first) return undefined;
  return andThen(first.find(path), (found) =>
    found && (found.isOpen || mayHaveClosed) ? found : findFirst(path, rest, mayHaveClosed),
  );
}

const alreadyExported = (path: string, interfaceName: string): Error =>
  invalidState(`${interfaceName} is already exported at ${path}`);
