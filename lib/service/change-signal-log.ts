import type { Variant } from '../values/variant.js';
import type { InterfaceProvider } from './exported-interface.js';

/** The limit of one section. Only a manager's can reach it, when many objects come and go. */
const MAX_ENTRIES = 100_000;

/** A value, with the `ChangeSignalLog.time` at which it was read or emitted. */
export interface Timestamped<T> {
  readonly time: number;
  readonly value: T;
}

/** What the latest change signals have said about one interface of one object. */
export interface InterfaceChanges {
  readonly path: string;
  readonly interfaceName: string;
  /** A property that was invalidated has no value. */
  readonly properties: Map<string, Timestamped<Variant | undefined>>;
  /** By manager path: the provider that was added, or `undefined` if the interface was removed. */
  readonly providers: Map<string, Timestamped<InterfaceProvider | undefined>>;
}

/** The changes of one object, or of all the objects of one manager. Its watches share it. */
interface LogSection {
  readonly entries: Map<string, InterfaceChanges>;
  watchCount: number;
  hasOverflowed: boolean;
}

/** Collects the changes from `since` until `close`. The section may have older entries too. */
export interface LogWatch {
  readonly section: LogSection;
  readonly since: number;
  readonly close: () => void;
}

export const keyOf = (path: string, interfaceName: string): string => `${path} ${interfaceName}`;

export const ifNewer = <T>(
  stamped: Timestamped<T> | undefined,
  time: number,
): Timestamped<T> | undefined => (stamped && stamped.time > time ? stamped : undefined);

export function setIfNewer<T>(
  map: Map<string, Timestamped<T>>,
  key: string,
  stamped: Timestamped<T>,
): void {
  if (!ifNewer(map.get(key), stamped.time)) map.set(key, stamped);
}

/**
 * Records the change signals that are emitted while a reply or an overdue signal waits for a
 * getter. Clients take each message to be newer than those before it, so the waiting message must
 * include these changes, or it would undo them.
 */
export class ChangeSignalLog {
  /** A logical clock: it advances with each record and each new watch. */
  time = 0;
  readonly #sections = new Map<string, LogSection>();

  watchObject(path: string): LogWatch {
    return this.#watch(path);
  }

  watchManager(path: string): LogWatch {
    return this.#watch(`${path}/*`);
  }

  /**
   * Calls `write` with the interface's entry in each section that is being watched. An overdue
   * signal is recorded with the time at which it was due, since its values are no newer than that.
   */
  record(
    path: string,
    interfaceName: string,
    managers: readonly { readonly path: string }[],
    write: (entry: InterfaceChanges, time: number) => void,
    overdue?: LogWatch,
  ): void {
    if (this.#sections.size === 0) return;
    this.time++;
    const key = keyOf(path, interfaceName);
    for (const scope of [path, ...managers.map((manager) => `${manager.path}/*`)]) {
      const section = this.#sections.get(scope);
      if (!section) continue;
      const entry = section.entries.get(key) ?? {
        path,
        interfaceName,
        properties: new Map(),
        providers: new Map(),
      };
      write(entry, overdue?.since ?? this.time);
      section.entries.set(key, entry);
      section.hasOverflowed = section.entries.size > MAX_ENTRIES;
      if (section.hasOverflowed) this.#sections.delete(scope);
    }
  }

  #watch(scope: string): LogWatch {
    const section = this.#sections.get(scope) ?? {
      entries: new Map(),
      watchCount: 0,
      hasOverflowed: false,
    };
    this.#sections.set(scope, section);
    section.watchCount++;
    // Gives each watch its own time, so that any two overdue signals can be ordered.
    this.time++;
    const close = (): void => {
      section.watchCount--;
      if (section.watchCount === 0 && !section.hasOverflowed) this.#sections.delete(scope);
    };
    return { section, since: this.time, close };
  }
}
