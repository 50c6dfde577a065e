import { invalidState } from '../support/options.js';
import { PathTree } from '../values/path-tree.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import type { Exported } from './exported.js';

export interface ExportedObject {
  readonly interfaces: Map<string, Exported>;
  isManager: boolean;
}

/** What is exported, by path. */
export class ObjectTree {
  readonly paths = new PathTree<ExportedObject>();
  #managers = 0;

  add(exported: Exported): void {
    const { path, description } = exported;
    if (this.paths.get(path)?.interfaces.has(description.name)) throw taken(path, description.name);
    this.#at(path).interfaces.set(description.name, exported);
  }

  remove({ path, description }: Exported): void {
    this.#at(path).interfaces.delete(description.name);
    this.#prune(path);
  }

  addManager(path: string): void {
    if (this.paths.get(path)?.isManager) throw taken(path, OBJECT_MANAGER_INTERFACE);
    this.#at(path).isManager = true;
    this.#managers++;
  }

  removeManager(path: string): void {
    this.#at(path).isManager = false;
    this.#managers--;
    this.#prune(path);
  }

  /** The paths of the managers that announce the object at `path`. */
  managersOf(path: string): string[] {
    if (this.#managers === 0) return [];
    return this.paths.above(path).flatMap(([at, { isManager }]) => (isManager ? at : []));
  }

  /** Every interface that the manager at `path` lists. */
  managedBy(path: string): Exported[] {
    return this.paths.below(path).flatMap(([, { interfaces }]) => [...interfaces.values()]);
  }

  #at(path: string): ExportedObject {
    let object = this.paths.get(path);
    if (!object) this.paths.set(path, (object = { interfaces: new Map(), isManager: false }));
    return object;
  }

  #prune(path: string): void {
    const { interfaces, isManager } = this.#at(path);
    if (interfaces.size === 0 && !isManager) this.paths.delete(path);
  }
}

const taken = (path: string, name: string): Error =>
  invalidState(`${name} is already exported at ${path}`);
