import { nextTurn } from '../addon/timers.js';
import type { ChannelSlot } from '../channel/slot.js';
import type { InterfaceDescription } from '../description/description.js';
import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import { type AnnouncementLog, keyOf } from './announcement-log.js';
import { Addition, Change, type Outlet } from './announcements.js';
import { Broadcast, type Find } from './broadcast.js';
import type { Exported } from './exported.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { SendQueue } from './send-queue.js';
import type { OutgoingSignal, Sender } from './sender.js';

/** Behind so many items, a change stays open to later ones, which bounds the queue. */
const BACKLOG = 10_000;

function isAnnounced({ properties }: InterfaceDescription, property: string): boolean {
  const { emitsChanged, access } = properties[property]!;
  return emitsChanged !== false && emitsChanged !== 'const' && access !== 'write';
}

/** Gathers the new objects and the changes of one tick, and queues them before anything later. */
export class Announcer {
  /** Those that later ones can still join, by manager and path, and by path and interface. */
  readonly #additions = new ChurningMap<string, Addition>();
  readonly #changes = new ChurningMap<string, Change>();
  readonly #unqueuedChanges = new Queue<Change>();
  #awaitsTick = false;
  #awaitsTurn = false;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly tree: ObjectTree,
    private readonly queue: SendQueue,
    private readonly sender: Sender,
    private readonly log: AnnouncementLog,
  ) {}

  get outlet(): Outlet {
    return { channel: this.slot.channel, sender: this.sender, log: this.log, tree: this.tree };
  }

  emit(signal: OutgoingSignal): boolean {
    this.flush();
    return this.sender.emit(signal);
  }

  /** `isByClient` if the stored value is only what a client asked for. */
  stored(exported: Exported, property: string, isByClient: boolean): void {
    const { path, description, implementation } = exported;
    if (!isAnnounced(description, property)) return;
    const { broadcast } = this.#changeOf(path, description.name, () => exported);
    if (description.properties[property]!.emitsChanged !== true || !exported.has(property)) {
      broadcast.include(property, undefined);
    } else if (implementation.getters.has(property)) {
      broadcast.includeComputed(property, isByClient ? undefined : exported.storedCopy(property));
    } else {
      broadcast.include(property, exported.storedCopy(property));
    }
  }

  /** For the objects of subtrees, whose properties all have getters. */
  changed(path: string, description: InterfaceDescription, properties: string[], find: Find): void {
    for (const property of properties) {
      if (!isAnnounced(description, property)) continue;
      this.#changeOf(path, description.name, find).broadcast.includeComputed(property);
    }
  }

  added(manager: ObjectManager, path: string, name: string, find: Find): void {
    // Such a change is of the object that this one replaces.
    if (this.#changes.has(keyOf(path, name))) this.endChanges(path, name);
    const key = keyOf(manager.path, path);
    const addition = this.#additions.get(key) ?? new Addition(this.outlet, manager, path);
    addition.broadcasts.set(name, new Broadcast(path, name, find));
    this.#additions.set(key, addition);
    this.#schedule();
  }

  /** Takes back the additions of this tick. */
  retract(path: string, name: string): void {
    for (const manager of this.tree.managersOf(path)) {
      this.#additions.get(keyOf(manager.path, path))?.broadcasts.delete(name);
    }
  }

  flush(): void {
    if (this.#additions.size === 0 && this.#unqueuedChanges.length === 0) return;
    // Getters run here, and may flush too. What they add waits for the next time.
    const changes = this.#unqueuedChanges.length;
    for (const key of this.#additions.keys()) {
      const addition = this.#additions.get(key);
      if (this.#additions.delete(key)) this.queue.add(addition!);
    }
    for (let count = 0; count < changes && this.#unqueuedChanges.length > 0; count++) {
      const change = this.#unqueuedChanges.shift()!;
      if (this.queue.length < BACKLOG) change.seal();
      this.queue.add(change);
    }
  }

  /** Keeps the changes of a later object in this place apart from those so far. */
  endChanges(path: string, name: string): void {
    this.flush();
    this.#changes.delete(keyOf(path, name));
  }

  #changeOf(path: string, name: string, find: Find): Change {
    const key = keyOf(path, name);
    const open = this.#changes.get(key);
    if (open) {
      open.broadcast.find = find;
      return open;
    }
    const change: Change = new Change(this.outlet, new Broadcast(path, name, find), () => {
      if (this.#changes.get(key) === change) this.#changes.delete(key);
    });
    this.#changes.set(key, change);
    this.#unqueuedChanges.push(change);
    this.#schedule();
    return change;
  }

  /**
   * A tick queued from a microtask runs after all the others, so changes across `await`s merge too.
   * Fake timers may swallow the tick, so the next turn of the loop flushes as well.
   */
  #schedule(): void {
    if (!this.#awaitsTick) {
      this.#awaitsTick = true;
      void Promise.resolve().then(() => process.nextTick(this.#onTick));
    }
    if (!this.#awaitsTurn) {
      this.#awaitsTurn = true;
      nextTurn(this.#onTurn);
    }
  }

  readonly #onTick = (): void => {
    this.flush();
    // What a getter has changed just now waits for the turn, or it could starve the event loop.
    this.#awaitsTick = false;
  };

  readonly #onTurn = (): void => {
    this.#awaitsTurn = false;
    this.#onTick();
  };
}
