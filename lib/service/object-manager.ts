import { keyOf } from './announcement-log.js';
import { Exported, type Origin } from './exported.js';

const MAX_MISSED = 10_000;

/**
 * An exported ObjectManager, and which interfaces its clients have been told of. They must not hear
 * of the removal of any other: GLib would drop the whole object.
 */
export class ObjectManager {
  /** False once the removal of its objects has been announced. */
  isOpen = true;
  /** By interface and path, what served it when clients were told. */
  readonly told = new Map<string, Map<string, Origin>>();
  /** The latest additions that have had their turn, and were late or found nothing. */
  readonly #missed = new Set<string>();
  /** What a listing has told one client, and no signal has told the others. */
  readonly #listedOnly = new Set<string>();

  constructor(
    readonly path: string,
    /** Whether a client may keep a copy of the objects. Until then, those of subtrees are not noted. */
    public isWatched: boolean,
  ) {}

  noteTold(path: string, name: string, origin: Origin): void {
    this.#missed.delete(keyOf(path, name));
    this.#listedOnly.delete(keyOf(path, name));
    if (!this.isWatched && !(origin instanceof Exported)) return;
    this.told.set(name, (this.told.get(name) ?? new Map<string, Origin>()).set(path, origin));
  }

  /** For a listing while there may be other clients. */
  noteListed(path: string, name: string, origin: Origin): void {
    const key = keyOf(path, name);
    const isListedOnly = this.#listedOnly.has(key) || !this.told.get(name)?.has(path);
    this.noteTold(path, name, origin);
    if (isListedOnly) this.#listedOnly.add(key);
  }

  /** After `forget`: whether a client that never had the interface could lose the object's others. */
  needsAddition(path: string, name: string): boolean {
    if (!this.#listedOnly.delete(keyOf(path, name))) return false;
    return [...this.told.values()].some((paths) => paths.has(path));
  }

  noteMissed(path: string, name: string): void {
    this.#missed.add(keyOf(path, name));
    if (this.#missed.size > MAX_MISSED) this.#missed.delete(this.#missed.keys().next().value!);
  }

  /** Returns whether clients knew it. With `mayBeUnnoted`, they are taken to unless it was missed. */
  forget(path: string, name: string, mayBeUnnoted = false): boolean {
    const wasMissed = this.#missed.delete(keyOf(path, name));
    const paths = this.told.get(name);
    const wasTold = paths?.delete(path) === true;
    if (paths?.size === 0) this.told.delete(name);
    return wasTold || (mayBeUnnoted && !wasMissed);
  }
}
