import { memberOf, readableNames } from '../description/lookup.js';
import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import { checkSendablePath } from '../values/names.js';
import type { Announcer, Removals } from './announcer.js';
import type { Target } from './broadcast.js';
import { andThen, attempt } from './eventually.js';
import { findEach, type ObjectTree } from './object-tree.js';
import { isBelow, isWithin, type Subtree } from './subtree.js';

/** More objects than this are not announced one by one when a subtree or a manager comes or goes. */
const MAX_SWEEP = 100_000;
const TOO_MANY = new Error('The sweep is over');

/** Announces the objects of subtrees, wherever no ordinary export stands in front of them. */
export class SubtreeAnnouncer {
  constructor(
    private readonly tree: ObjectTree,
    private readonly announcer: Announcer,
  ) {}

  /** What the program can say of the objects of one subtree. */
  methodsOf(subtree: Subtree) {
    const { prefix, description } = subtree;
    const { name } = description;
    const isServed = (path: string): boolean => {
      if (isWithin(checkSendablePath(path, 'path'), prefix)) {
        return subtree.isOpen && !this.tree.exportAt(path, name);
      }
      const text = `path: ${describeValue(path)} is not within the subtree ${prefix}`;
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', text);
    };
    return {
      emit: (path: string, member: string, ...body: unknown[]): boolean => {
        const isEmitted = isServed(path);
        const signature = memberOf(description, 'signals', member).args;
        return isEmitted && this.announcer.emit({ path, interface: name, member, signature, body });
      },
      changed: (path: string, ...names: string[]): void => {
        const isAnnounced = isServed(path);
        for (const each of names) memberOf(description, 'properties', each);
        if (isAnnounced) this.changed(path, name, names);
      },
      added: (path: string): void => {
        if (isServed(path)) this.added(path, name);
      },
      removed: (path: string): void => {
        if (!isServed(path)) return;
        this.announcer.removed(() => [[path, [name]]]);
        this.added(path, name, undefined, subtree);
      },
    };
  }

  /** No names stand for all. */
  changed(path: string, name: string, names: readonly string[]): void {
    const target = this.#target(path, name);
    if (!target) return;
    const { description } = target;
    for (const each of names.length > 0 ? names : readableNames(description)) {
      if (each in description.properties) this.announcer.changed(target, each, 'getterOnly');
    }
  }

  /** Announces the object, if any subtree but `except` has it. */
  added(path: string, name: string, manager?: string, except?: Subtree): void {
    if (this.tree.managersOf(path).length === 0) return;
    const target = this.#target(path, name, except);
    if (target) this.announcer.added(target, manager);
  }

  /** Tells views of the objects that a new subtree, or a new `manager`, brings. */
  addAll(subtrees: readonly Subtree[], manager?: string): void {
    for (const subtree of this.#watched(subtrees)) {
      // Not before the program has its handle.
      void Promise.resolve().then(async () => {
        const paths = subtree.isOpen ? await this.#pathsOf(subtree, manager) : [];
        if (manager && !this.tree.objectAt(manager)?.isManager) return;
        for (const path of paths) this.added(path, subtree.description.name, manager);
      });
    }
  }

  /** Tells views of the objects that a closing subtree, or a closing `manager`, takes away. */
  removeAll(subtrees: readonly Subtree[], manager?: string): void {
    for (const subtree of this.#watched(subtrees)) {
      const { name } = subtree.description;
      const list = async (): Promise<Removals> =>
        (await this.#pathsOf(subtree, manager))
          .filter((path) => manager !== undefined || !this.tree.exportAt(path, name))
          .map((path) => [path, [name]]);
      const managers = manager ? [manager] : this.tree.managersAround(subtree.prefix);
      this.announcer.removed(list, (path) => managers.filter((each) => isBelow(path, each)));
    }
  }

  #watched(subtrees: readonly Subtree[]): Subtree[] {
    if (!this.tree.isWatched) return [];
    return subtrees.filter(({ prefix }) => this.tree.managersAround(prefix).length > 0);
  }

  async #pathsOf(subtree: Subtree, below = '/'): Promise<string[]> {
    const paths: string[] = [];
    try {
      await subtree.list((path) => {
        if (isBelow(path, below) && paths.push(path) > MAX_SWEEP) throw TOO_MANY;
      });
      return paths;
    } catch (error) {
      if (error !== TOO_MANY) subtree.reportLookUp(subtree.prefix, error);
      return [];
    }
  }

  #target(path: string, name: string, except?: Subtree): Target | undefined {
    const subtrees = this.tree.subtreesAt(path, name).filter((each) => each !== except);
    const [nearest] = subtrees;
    if (!nearest) return undefined;
    const found = attempt(
      () => andThen(findEach(path, subtrees), ([first]) => first),
      (error) => void nearest.reportLookUp(path, error),
    );
    return { path, description: nearest.description, found };
  }
}
