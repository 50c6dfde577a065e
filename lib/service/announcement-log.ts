import type { Variant } from '../values/variant.js';
import type { Origin } from './exported.js';

/** Only a manager's page can grow so large, by objects that come and go. */
const MAX_ENTRIES = 100_000;

/** A value, and when it was read or announced, on the log's clock. */
export interface Timed<T> {
  readonly time: number;
  readonly value: T;
}

/** The latest announcements about one interface of one object. */
export interface Entry {
  readonly path: string;
  readonly name: string;
  /** A property that was invalidated has no value. */
  readonly properties: Map<string, Timed<Variant | undefined>>;
  /** By the path of each manager: what serves the interface, or nothing if it was removed. */
  readonly origins: Map<string, Timed<Origin | undefined>>;
}

/** The entries about one object, or about the objects of one manager. All its readers share it. */
interface Page {
  readonly entries: Map<string, Entry>;
  readers: number;
  hasOverflowed: boolean;
}

/** What is announced from `since` until `close`. The page may have older entries too. */
export interface News {
  readonly page: Page;
  readonly since: number;
  readonly close: () => void;
}

export const keyOf = (path: string, name: string): string => `${path} ${name}`;

export const ifNewer = <T>(timed: Timed<T> | undefined, time: number): Timed<T> | undefined =>
  timed && timed.time > time ? timed : undefined;

export function setIfNewer<T>(map: Map<string, Timed<T>>, key: string, timed: Timed<T>): void {
  if (!ifNewer(map.get(key), timed.time)) map.set(key, timed);
}

/**
 * Notes what is announced while a reply or a late announcement waits for the program. Clients take
 * a message to be newer than those before it, so it must not undo them.
 */
export class AnnouncementLog {
  time = 0;
  readonly #pages = new Map<string, Page>();

  watchObject(path: string): News {
    return this.#watch(path);
  }

  watchManager(path: string): News {
    return this.#watch(`${path}/*`);
  }

  /**
   * Has `write` fill in the entry on each page that anyone is reading. A `late` announcement counts as
   * of its turn, since what it has to say is no newer than that.
   */
  record(
    path: string,
    name: string,
    managers: readonly { readonly path: string }[],
    write: (entry: Entry, time: number) => void,
    late?: News,
  ): void {
    if (this.#pages.size === 0) return;
    this.time++;
    const key = keyOf(path, name);
    for (const title of [path, ...managers.map((manager) => `${manager.path}/*`)]) {
      const page = this.#pages.get(title);
      if (!page) continue;
      const entry = page.entries.get(key) ?? {
        path,
        name,
        properties: new Map(),
        origins: new Map(),
      };
      write(entry, late?.since ?? this.time);
      page.entries.set(key, entry);
      page.hasOverflowed = page.entries.size > MAX_ENTRIES;
      if (page.hasOverflowed) this.#pages.delete(title);
    }
  }

  #watch(title: string): News {
    const page = this.#pages.get(title) ?? { entries: new Map(), readers: 0, hasOverflowed: false };
    this.#pages.set(title, page);
    page.readers++;
    // So that of two late announcements, one is the newer.
    this.time++;
    const close = (): void => {
      page.readers--;
      if (page.readers === 0 && !page.hasOverflowed) this.#pages.delete(title);
    };
    return { page, since: this.time, close };
  }
}
