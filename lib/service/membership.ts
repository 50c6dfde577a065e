import { turn } from '../addon/timers.js';
import { standardError } from '../values/errors.js';
import { sendRemoval } from './announcements.js';
import type { Announcer } from './announcer.js';
import type { Find } from './broadcast.js';
import { always, attempt } from './eventually.js';
import type { Exported } from './exported.js';
import type { ObjectManager } from './object-manager.js';
import { findFirst, type ObjectTree } from './object-tree.js';
import type { SendQueue } from './send-queue.js';
import { isBelow, type Subtree } from './subtree.js';

/** A `list` may have no end. No client could get so many objects in one reply. */
const MAX_PATHS = 1_000_000;
/** How many objects of a new subtree are queued at a time. Other messages go in between. */
const BATCH = 500;
const MAX_EARLY_FINDS = 64;

/** Works out what each manager has to announce when exports, subtrees and managers come and go. */
export class Membership {
  #earlyFinds = 0;

  constructor(
    private readonly tree: ObjectTree,
    private readonly announcer: Announcer,
    private readonly queue: SendQueue,
  ) {}

  /** Looks now, before the program deletes the object. In a large batch, it looks in its turn. */
  finderOf(path: string, name: string): Find {
    const find = findIn(path, this.tree.subtreesAt(path, name));
    if (this.#earlyFinds >= MAX_EARLY_FINDS) return find;
    this.#earlyFinds++;
    const found = always(find, () => this.#earlyFinds--);
    return () => found;
  }

  /** Without `exported`, it is an object of a subtree. */
  added(path: string, name: string, exported?: Exported): void {
    const managers = this.tree.managersOf(path);
    if (managers.length === 0) return;
    const find = exported ? () => exported : this.finderOf(path, name);
    for (const manager of managers) this.announcer.added(manager, path, name, find);
  }

  /** Without `subtree`, it was an export. */
  removed(path: string, name: string, subtree?: Subtree): void {
    const { outlet } = this.announcer;
    this.announcer.endChanges(path, name);
    for (const manager of this.tree.managersOf(path)) {
      // Clients may know an object that was never announced, from the program's own methods.
      const mayBeUnnoted = subtree !== undefined && !(manager.isWatched && subtree.hasList);
      const send = (): void => {
        if (manager.forget(path, name, mayBeUnnoted)) sendRemoval(outlet, manager, path, [name]);
        outlet.log.record(path, name, [manager], (entry, time) => {
          entry.origins.set(manager.path, { time, value: undefined });
        });
      };
      this.queue.add({ send });
      // It may have stood in front of another subtree's object.
      this.#addIfFound(manager, path, name, subtree);
    }
  }

  subtreeAdded(subtree: Subtree, managers = this.tree.managersAround(subtree.prefix)): void {
    for (const manager of managers) {
      if (manager.isWatched) this.#addAll(subtree, manager);
    }
  }

  subtreeRemoved(subtree: Subtree): void {
    const { prefix, description } = subtree;
    const managers = this.tree.managersAround(prefix);
    this.#removeAll(function* () {
      subtree.isRemoved = true;
      for (const manager of managers) {
        for (const [path, origin] of manager.told.get(description.name) ?? []) {
          if (origin === subtree) yield [manager, path];
        }
      }
    }, description.name);
    for (const other of this.tree.subtreesAround(prefix)) {
      if (other.description.name === description.name) this.subtreeAdded(other, managers);
    }
  }

  managerAdded(manager: ObjectManager): void {
    for (const exported of this.tree.exportsBelow(manager.path)) {
      this.announcer.added(manager, exported.path, exported.description.name, () => exported);
    }
    for (const each of this.tree.subtreesAround(manager.path)) this.subtreeAdded(each, [manager]);
  }

  /** Its objects are announced as removed, since clients get no further updates. */
  managerRemoved(manager: ObjectManager): void {
    this.#removeAll(function* () {
      manager.isOpen = false;
      for (const paths of manager.told.values()) {
        for (const path of paths.keys()) yield [manager, path];
      }
    });
  }

  /** Removes one interface of each object, or all. `objects` runs when the first has its turn. */
  #removeAll(objects: () => Iterator<[ObjectManager, string], void>, name?: string): void {
    const { outlet } = this.announcer;
    const left = objects();
    const sendPart = (): boolean => {
      const next = left.next();
      if (next.done) return false;
      const [manager, path] = next.value;
      const names = name === undefined ? [...manager.told.keys()] : [name];
      const known = names.filter((each) => manager.forget(path, each));
      sendRemoval(outlet, manager, path, known);
      return true;
    };
    this.announcer.flush();
    this.queue.add({ sendPart });
  }

  #addAll(subtree: Subtree, manager: ObjectManager): void {
    const { announcer, queue } = this;
    const { name } = subtree.description;
    // Not before the program has its handle.
    const listed = Promise.resolve().then(() => pathsOf(subtree, manager));
    const addInBatches = async (paths: string[]): Promise<void> => {
      for (let start = 0; start < paths.length && subtree.isOpen; start += BATCH) {
        for (const path of paths.slice(start, start + BATCH)) this.#addIfFound(manager, path, name);
        announcer.flush();
        await queue.passed();
        await turn();
      }
    };
    queue.follow(listed, addInBatches, { path: subtree.prefix, interface: name });
  }

  #addIfFound(manager: ObjectManager, path: string, name: string, except?: Subtree): void {
    const subtrees = this.tree.subtreesAt(path, name).filter((each) => each !== except);
    if (subtrees.length === 0 || this.tree.exportAt(path, name)) return;
    this.announcer.added(manager, path, name, findIn(path, subtrees));
  }
}

function findIn(path: string, subtrees: readonly Subtree[]): Find {
  const report = (error: unknown): undefined => void subtrees[0]!.reportLookUp(path, error);
  return () => attempt(() => findFirst(path, subtrees), report);
}

async function pathsOf(subtree: Subtree, manager: ObjectManager): Promise<string[]> {
  const paths: string[] = [];
  try {
    await subtree.list((path) => {
      if (isBelow(path, manager.path)) paths.push(path);
      if (paths.length <= MAX_PATHS) return;
      throw standardError('LimitsExceeded', `Over ${MAX_PATHS} objects are too many to announce`);
    });
    return paths;
  } catch (error) {
    subtree.reportLookUp(subtree.prefix, error);
    return [];
  }
}
