import { turn } from '../addon/timers.js';
import { standardError } from '../values/errors.js';
import { sendInterfacesRemoved } from './pending-signals.js';
import type { ChangeSignals } from './change-signals.js';
import { findIn, type FindInterface } from './property-readout.js';
import { always } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { SendQueue } from './send-queue.js';
import { isBelow, type Subtree } from './subtree.js';

/** Stops an endless `list`. No client could get so many objects in one reply. */
const MAX_PATHS = 1_000_000;
/** How many objects of a new subtree are queued at a time. Other messages go in between. */
const BATCH = 500;
const MAX_EARLY_FINDS = 64;

/**
 * Works out the `InterfacesAdded` and `InterfacesRemoved` signals of each ObjectManager when
 * exports, subtrees and managers come and go.
 */
export class ManagerSignals {
  #earlyFinds = 0;

  constructor(
    private readonly tree: ObjectTree,
    private readonly changeSignals: ChangeSignals,
    private readonly queue: SendQueue,
  ) {}

  /** Without `exported`, it is an object of a subtree. */
  added(path: string, interfaceName: string, exported?: ExportedInterface): void {
    const managers = this.tree.managersOf(path);
    if (managers.length === 0) return;
    const find = exported ? () => exported : this.#findEarly(path, interfaceName);
    for (const manager of managers)
      this.changeSignals.interfaceAdded(manager, path, interfaceName, find);
  }

  /** Without `subtree`, it was an export. */
  removed(path: string, interfaceName: string, subtree?: Subtree): void {
    const { context } = this.changeSignals;
    this.changeSignals.endChanges(path, interfaceName);
    for (const manager of this.tree.managersOf(path)) {
      // Clients may know of an object without an `InterfacesAdded`, from the program's own methods.
      const mayBeUntracked = subtree !== undefined && !(manager.mayBeCached && subtree.hasList);
      const send = (): void => {
        sendInterfacesRemoved(context, manager, path, [interfaceName], mayBeUntracked);
        context.log.recordRemoval(path, interfaceName, manager);
      };
      this.queue.add({ send, isManagerSignal: true });
      // The removed interface may have hidden another subtree's object at the same path.
      this.#addIfFound(manager, path, interfaceName, subtree);
    }
  }

  subtreeAdded(subtree: Subtree, managers = this.tree.managersAround(subtree.prefix)): void {
    for (const manager of managers) {
      if (manager.mayBeCached) this.#addAll(subtree, manager);
    }
  }

  subtreeRemoved(subtree: Subtree): void {
    const { prefix, description } = subtree;
    const managers = this.tree.managersAround(prefix);
    this.#removeAll(function* () {
      subtree.isRemoved = true;
      for (const manager of managers) {
        for (const [path, provider] of manager.knownToClients.get(description.name) ?? []) {
          if (provider === subtree) yield [manager, path];
        }
      }
    }, description.name);
    for (const other of this.tree.subtreesAround(prefix)) {
      if (other.description.name === description.name) this.subtreeAdded(other, managers);
    }
  }

  managerAdded(manager: ObjectManager): void {
    for (const exported of this.tree.exportsBelow(manager.path)) {
      this.changeSignals.interfaceAdded(
        manager,
        exported.path,
        exported.description.name,
        () => exported,
      );
    }
    for (const each of this.tree.subtreesAround(manager.path)) this.subtreeAdded(each, [manager]);
  }

  /** Emits `InterfacesRemoved` for the manager's objects, since clients get no further updates. */
  managerRemoved(manager: ObjectManager): void {
    this.#removeAll(function* () {
      manager.isOpen = false;
      for (const paths of manager.knownToClients.values()) {
        for (const path of paths.keys()) yield [manager, path];
      }
    });
  }

  /**
   * Emits `InterfacesRemoved` for one interface of each object, or for all. `objects` starts to run
   * only at the head of the send queue.
   */
  #removeAll(objects: () => Iterator<[ObjectManager, string], void>, interfaceName?: string): void {
    const { context } = this.changeSignals;
    const left = objects();
    const sendPart = (): boolean => {
      const next = left.next();
      if (next.done) return false;
      const [manager, path] = next.value;
      const names =
        interfaceName === undefined ? [...manager.knownToClients.keys()] : [interfaceName];
      sendInterfacesRemoved(context, manager, path, names);
      return true;
    };
    this.changeSignals.flush();
    this.queue.add({ sendPart, isManagerSignal: true });
  }

  #addAll(subtree: Subtree, manager: ObjectManager): void {
    const { changeSignals, queue } = this;
    const { name: interfaceName } = subtree.description;
    // `list` must not run before the export has returned its handle to the program.
    const listed = Promise.resolve().then(() => pathsOf(subtree, manager));
    const addInBatches = async (paths: string[]): Promise<void> => {
      for (let start = 0; start < paths.length && subtree.isOpen; start += BATCH) {
        for (const path of paths.slice(start, start + BATCH))
          this.#addIfFound(manager, path, interfaceName);
        changeSignals.flush();
        await queue.whenDequeued();
        await turn();
      }
    };
    queue.runAfter(listed, addInBatches, { path: subtree.prefix, interface: interfaceName });
  }

  /** Runs `find` now. If too many are running, it is left until the send queue starts the signal. */
  #findEarly(path: string, interfaceName: string): FindInterface {
    const find = findIn(path, this.tree.subtreesAt(path, interfaceName));
    if (this.#earlyFinds >= MAX_EARLY_FINDS) return find;
    this.#earlyFinds++;
    const found = always(find, () => {
      this.#earlyFinds--;
    });
    return () => found;
  }

  #addIfFound(manager: ObjectManager, path: string, interfaceName: string, except?: Subtree): void {
    const subtrees = this.tree.subtreesAt(path, interfaceName).filter((each) => each !== except);
    if (subtrees.length === 0 || this.tree.exportAt(path, interfaceName)) return;
    this.changeSignals.interfaceAdded(manager, path, interfaceName, findIn(path, subtrees));
  }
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
    subtree.reportLookUpError(subtree.prefix, error);
    return [];
  }
}
