import type { Variant } from '../values/variant.js';
import type { InterfaceProvider } from './exported-interface.js';

/** The limit of one section. Only a manager's can reach it, when many objects come and go. */
const MAX_ENTRIES = 100_000;

/** By property. One that is invalidated, or whose getter has failed, has no value. */
export type PropertyValues = Map<string, Variant | undefined>;

/** What change signals say about one interface of one object. */
export interface InterfaceChanges {
  readonly path: string;
  readonly interfaceName: string;
  readonly values: PropertyValues;
  /** By manager path: the provider that was added, or `undefined` if the interface was removed. */
  readonly providers?: Map<string, InterfaceProvider | undefined>;
}

/** The latest value of each key, with the time at which it was emitted. */
class Timeline<T> {
  readonly #latest = new Map<string, { time: number; value: T }>();

  write(values: Map<string, T> | undefined, time: number): void {
    for (const [key, value] of values ?? []) {
      if (time >= (this.#latest.get(key)?.time ?? 0)) this.#latest.set(key, { time, value });
    }
  }

  after(since: number): Map<string, T> {
    const newer = [...this.#latest].filter(([, { time }]) => time > since);
    return new Map(newer.map(([key, { value }]) => [key, value]));
  }
}

class Entry {
  readonly values = new Timeline<Variant | undefined>();
  readonly providers = new Timeline<InterfaceProvider | undefined>();

  constructor(
    readonly path: string,
    readonly interfaceName: string,
  ) {}
}

/** The changes of one object, or of all the objects of one manager. Its watches share it. */
class Section {
  readonly entries = new Map<string, Entry>();
  watchCount = 0;
}

export const keyOf = (path: string, interfaceName: string): string => `${path} ${interfaceName}`;

/** Tells what has been emitted since it was opened. */
export class LogWatch {
  constructor(
    private readonly section: Section,
    readonly since: number,
    readonly close: () => void,
  ) {}

  get hasOverflowed(): boolean {
    return this.section.entries.size > MAX_ENTRIES;
  }

  changesOf(path: string, interfaceName: string): InterfaceChanges | undefined {
    const entry = this.section.entries.get(keyOf(path, interfaceName));
    return entry && this.#changesIn(entry);
  }

  allChanges(): InterfaceChanges[] {
    return Array.from(this.section.entries.values(), (entry) => this.#changesIn(entry));
  }

  #changesIn({ path, interfaceName, values, providers }: Entry): InterfaceChanges {
    const { since } = this;
    return { path, interfaceName, values: values.after(since), providers: providers.after(since) };
  }
}

/**
 * Records the change signals that are emitted while a reply or an overdue signal waits for a
 * getter. Clients take each message to be newer than those before it, so the waiting message must
 * include these changes, or it would undo them.
 */
export class ChangeSignalLog {
  /** A logical clock: it advances with each record and each new watch. */
  #time = 0;
  readonly #sections = new Map<string, Section>();

  get isWatched(): boolean {
    return this.#sections.size > 0;
  }

  watchObject(path: string): LogWatch {
    return this.#watch(path);
  }

  watchManager(path: string): LogWatch {
    return this.#watch(`${path}/*`);
  }

  /** An overdue signal counts from when it opened its watch, since its values are no newer. */
  record(changes: InterfaceChanges, managers: { path: string }[], overdue?: LogWatch): void {
    const { path, interfaceName } = changes;
    this.#time++;
    const time = overdue?.since ?? this.#time;
    const key = keyOf(path, interfaceName);
    for (const scope of [path, ...managers.map((manager) => `${manager.path}/*`)]) {
      const entries = this.#sections.get(scope)?.entries;
      if (!entries) continue;
      const entry = entries.get(key) ?? new Entry(path, interfaceName);
      entries.set(key, entry);
      entry.values.write(changes.values, time);
      entry.providers.write(changes.providers, time);
      if (entries.size > MAX_ENTRIES) this.#sections.delete(scope);
    }
  }

  recordRemoval(
    path: string,
    interfaceName: string,
    manager: { path: string },
    overdue?: LogWatch,
  ) {
    const providers = new Map([[manager.path, undefined]]);
    this.record({ path, interfaceName, values: new Map(), providers }, [manager], overdue);
  }

  #watch(scope: string): LogWatch {
    const section = this.#sections.get(scope) ?? new Section();
    this.#sections.set(scope, section);
    section.watchCount++;
    // Gives each watch its own time, so that any two overdue signals can be ordered.
    this.#time++;
    return new LogWatch(section, this.#time, () => {
      section.watchCount--;
      const isUnused = section.watchCount === 0 && this.#sections.get(scope) === section;
      if (isUnused) this.#sections.delete(scope);
    });
  }
}
