import { keyOf } from './change-signal-log.js';
import { ExportedInterface, type InterfaceProvider } from './exported-interface.js';
import type { InterfaceRead } from './property-access.js';

const MAX_NOT_ADDED = 10_000;

/**
 * An exported ObjectManager, and which interfaces its clients know of. `InterfacesRemoved` must not
 * name any other, or GLib would drop the whole object.
 */
export class ObjectManager {
  /** False once the send queue has reached the `InterfacesRemoved` signals for its closing. */
  isOpen = true;
  /** By interface and path: the provider at the time of the `InterfacesAdded` or the listing. */
  readonly knownToClients = new Map<string, Map<string, InterfaceProvider>>();
  /** The latest interfaces whose `InterfacesAdded` was due but not sent: overdue, or not found. */
  readonly #notAdded = new Set<string>();
  /** The interfaces that one client knows from `GetManagedObjects`, but others may not know. */
  readonly #listedOnly = new Set<string>();

  constructor(
    readonly path: string,
    /** Whether a client may be caching the objects. Until then, subtree objects are not tracked. */
    public mayBeCached: boolean,
  ) {}

  isKnown(path: string, interfaceName: string): boolean {
    return this.knownToClients.get(interfaceName)?.has(path) === true;
  }

  /** Records an `InterfacesAdded`, which all clients hear. */
  markKnown(path: string, interfaceName: string, provider: InterfaceProvider): void {
    const key = keyOf(path, interfaceName);
    this.#notAdded.delete(key);
    this.#listedOnly.delete(key);
    if (this.mayBeCached || provider instanceof ExportedInterface) {
      this.#track(path, interfaceName, provider);
    }
  }

  /** Records a `GetManagedObjects` reply. Before the first, no client had objects to miss. */
  markListed({ path, interfaceName, provider }: InterfaceRead, isFirst: boolean): void {
    const key = keyOf(path, interfaceName);
    const mayBeMissed = !isFirst || this.#notAdded.has(key);
    if (mayBeMissed && !this.isKnown(path, interfaceName)) this.#listedOnly.add(key);
    this.#track(path, interfaceName, provider);
  }

  /**
   * Returns those of `names` that only a listing has shown, and that need an `InterfacesAdded`
   * before their removal: one was due, or a client could drop the object's other interfaces.
   */
  toAddBeforeRemoving(path: string, names: string[]): string[] {
    const listedOnly = names.filter((name) => this.#listedOnly.has(keyOf(path, name)));
    if (listedOnly.length === 0) return listedOnly;
    const others = [...this.knownToClients.keys()].filter((name) => !names.includes(name));
    if (others.some((name) => this.isKnown(path, name))) return listedOnly;
    return listedOnly.filter((name) => this.#notAdded.has(keyOf(path, name)));
  }

  /** Each of the `queued` signals may be a removal that still has to know. */
  markNotAdded(path: string, interfaceName: string, queued = 0): void {
    this.#notAdded.add(keyOf(path, interfaceName));
    while (this.#notAdded.size > MAX_NOT_ADDED + queued)
      this.#notAdded.delete(this.#notAdded.keys().next().value!);
  }

  /**
   * Stops tracking an interface, and returns whether clients knew of it. With `mayBeUntracked`,
   * they are assumed to, unless its `InterfacesAdded` was not sent.
   */
  forget(path: string, interfaceName: string, mayBeUntracked = false): boolean {
    const key = keyOf(path, interfaceName);
    const wasNotAdded = this.#notAdded.delete(key);
    this.#listedOnly.delete(key);
    const paths = this.knownToClients.get(interfaceName);
    const wasKnown = paths?.delete(path) === true;
    if (paths?.size === 0) this.knownToClients.delete(interfaceName);
    return wasKnown || (mayBeUntracked && !wasNotAdded);
  }

  #track(path: string, interfaceName: string, provider: InterfaceProvider): void {
    const paths = this.knownToClients.get(interfaceName) ?? new Map<string, InterfaceProvider>();
    paths.set(path, provider);
    this.knownToClients.set(interfaceName, paths);
  }
}
