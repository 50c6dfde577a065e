import type { Variant } from '../values/variant.js';

const MAX_ENTRIES = 100_000;

/** What has been announced of one interface of one object. */
export interface Announced {
  readonly path: string;
  readonly name: string;
  /** Whether it has been taken off the bus, if only for a time. */
  wasRemoved: boolean;
  /** Whether it has been put on the bus, and is still there. */
  isAdded: boolean;
  readonly values: Map<string, Variant>;
}

export const keyOf = (path: string, name: string): string => `${path} ${name}`;

/**
 * What is announced while a read waits for the program. Clients take a reply to be newer than the
 * signals before it, so the reply has to include them.
 */
export class Journal {
  readonly entries = new Map<string, Announced>();
  hasOverflowed = false;

  constructor(readonly close: () => void) {}

  record(path: string, name: string, change: (entry: Announced) => void): void {
    const key = keyOf(path, name);
    let entry = this.entries.get(key);
    if (!entry) {
      if (this.entries.size >= MAX_ENTRIES) return void (this.hasOverflowed = true);
      entry = { path, name, wasRemoved: false, isAdded: false, values: new Map() };
      this.entries.set(key, entry);
    }
    change(entry);
  }
}

/** The open journals, by the path of the object or the manager that is being read. */
export class Journals {
  readonly #byPath = new Map<string, Set<Journal>>();

  get isEmpty(): boolean {
    return this.#byPath.size === 0;
  }

  open(path: string): Journal {
    const journals = this.#byPath.get(path) ?? new Set();
    const journal = new Journal(() => {
      if (journals.delete(journal) && journals.size === 0) this.#byPath.delete(path);
    });
    this.#byPath.set(path, journals.add(journal));
    return journal;
  }

  at(paths: readonly string[]): Journal[] {
    return paths.flatMap((path) => [...(this.#byPath.get(path) ?? [])]);
  }
}
