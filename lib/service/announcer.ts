import { nextTurn } from '../addon/timers.js';
import { ChurningMap } from '../support/churning-map.js';
import type { Channel } from '../channel/channel.js';
import type { ChannelSlot } from '../channel/slot.js';
import { OBJECT_MANAGER_INTERFACE, PROPERTIES_INTERFACE } from '../values/standard-names.js';
import { Broadcast, type Source, type Target } from './broadcast.js';
import { all, andThen, type Eventually } from './eventually.js';
import { type Announced, Journals, keyOf } from './journal.js';
import type { ObjectTree } from './object-tree.js';
import type { Variants } from './property-access.js';
import type { SendOrder } from './send-order.js';
import { type OutgoingSignal, SignalSender } from './signal-sender.js';

/** The new interfaces of one object, for one manager or for all those above it. */
interface Addition {
  readonly path: string;
  readonly manager: string | undefined;
  readonly targets: Map<string, Target>;
}

interface Change {
  target: Target;
  readonly sources: Map<string, Source>;
}

/** Objects that have left, each with the names of its interfaces. */
export type Removals = Iterable<readonly [path: string, names: readonly string[]]>;

/** Gathers new objects and changed properties, and announces them before anything later. */
export class Announcer {
  readonly journals = new Journals();
  readonly #sender: SignalSender;
  readonly #added = new ChurningMap<string, Addition>();
  readonly #changed = new ChurningMap<string, Change>();
  #awaitsTick = false;
  #awaitsTurn = false;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly tree: ObjectTree,
    private readonly order: SendOrder,
  ) {
    this.#sender = new SignalSender(slot, order);
  }

  emit(signal: OutgoingSignal): boolean {
    this.flush();
    return this.#sender.emit(signal);
  }

  added(target: Target, manager?: string): void {
    const { path, description } = target;
    // Such a change is of the object that this one replaces.
    if (this.#changed.has(keyOf(path, description.name))) this.flush();
    if (manager && this.#added.get(path)?.targets.has(description.name)) return;
    const key = manager ? keyOf(path, manager) : path;
    const addition = this.#added.get(key) ?? { path, manager, targets: new Map<string, Target>() };
    addition.targets.set(description.name, target);
    this.#added.set(key, addition);
    this.#schedule();
  }

  /** Takes back an addition that has not gone out yet. False if there is none. */
  retract(path: string, name: string): boolean {
    return this.#added.get(path)?.targets.delete(name) === true;
  }

  changed(target: Target, name: string, source: Source): void {
    const { emitsChanged, access } = target.description.properties[name]!;
    if (emitsChanged === false || emitsChanged === 'const' || access === 'write') return;
    const key = keyOf(target.path, target.description.name);
    const change = this.#changed.get(key) ?? { target, sources: new Map<string, Source>() };
    change.target = target;
    change.sources.set(name, source);
    this.#changed.set(key, change);
    this.#schedule();
  }

  /** Call it while the interfaces still have their values, and `managersOf` is still true. */
  removed(
    find: () => Eventually<Removals>,
    managersOf = (path: string) => this.tree.managersOf(path),
  ): void {
    this.flush();
    const { channel } = this.slot;
    let removals: (readonly [string, readonly string[], string[]])[] = [];
    const keep = (found: Removals): void => {
      removals = Array.from(found, ([path, names]) => [path, names, managersOf(path)]);
    };
    this.order.addPrepared(
      () => andThen(find(), keep),
      () => removals.forEach((each) => this.#sendRemoved(channel, ...each)),
    );
  }

  flush(): void {
    if (this.#added.size === 0 && this.#changed.size === 0) return;
    // Getters run here, and may flush too. What they add waits for the next time.
    for (const key of this.#added.keys()) {
      const addition = this.#added.get(key);
      if (this.#added.delete(key)) this.#announceAddition(addition!);
    }
    for (const key of this.#changed.keys()) {
      const change = this.#changed.get(key);
      if (this.#changed.delete(key)) this.#announceChange(change!);
    }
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

  #announceAddition({ path, manager, targets }: Addition): void {
    const managers = manager ? [manager] : this.tree.managersOf(path);
    if (managers.length === 0) return;
    const broadcasts = Array.from(targets.values(), (target) => new Broadcast(target));
    this.#broadcast(broadcasts, managers, (channel, existing) => {
      const contents = existing.map(
        (each) => [each.target.description.name, ...each.contents()] as const,
      );
      const body = [path, Object.fromEntries(contents.map(([name, values]) => [name, values]))];
      this.#fromManagers(channel, managers, 'InterfacesAdded', 'oa{sa{sv}}', body);
      // Each client can ask for what could not be told to all.
      for (const [name, , missing] of contents) {
        if (missing.length > 0) this.#sendChanged(channel, path, name, {}, missing);
      }
    });
  }

  #announceChange({ target, sources }: Change): void {
    const broadcast = new Broadcast(target, sources);
    this.#broadcast([broadcast], undefined, (channel) =>
      this.#sendChanged(channel, target.path, target.description.name, ...broadcast.contents()),
    );
  }

  #broadcast(
    broadcasts: Broadcast[],
    managers: string[] | undefined,
    send: (channel: Channel, existing: Broadcast[]) => void,
  ): void {
    const { channel } = this.slot;
    if (!channel.isOpen) return;
    this.order.addPrepared(
      () => all(broadcasts.map((each) => each.read())),
      () => {
        const existing = broadcasts.filter((each) => each.exists);
        if (existing.length > 0) send(channel, existing);
        for (const each of existing) {
          const { path, description } = each.target;
          this.#record(path, description.name, managers, (entry) => each.recordIn(entry));
          each.close();
        }
      },
    );
  }

  #sendChanged(channel: Channel, path: string, name: string, values: Variants, rest: string[]) {
    this.#sender.announce(channel, {
      path,
      interface: PROPERTIES_INTERFACE,
      member: 'PropertiesChanged',
      signature: 'sa{sv}as',
      body: [name, values, rest],
    });
  }

  #sendRemoved(channel: Channel, path: string, names: readonly string[], managers: string[]) {
    this.#fromManagers(channel, managers, 'InterfacesRemoved', 'oas', [path, names]);
    for (const name of names) {
      this.#record(path, name, managers, (entry) => {
        entry.wasRemoved = true;
        entry.isAdded = false;
        entry.values.clear();
      });
    }
  }

  #fromManagers(
    channel: Channel,
    managers: readonly string[],
    member: string,
    signature: string,
    body: unknown[],
  ): void {
    for (const path of managers) {
      const signal = { path, interface: OBJECT_MANAGER_INTERFACE, member, signature, body };
      this.#sender.announce(channel, signal);
    }
  }

  #record(
    path: string,
    name: string,
    managers: readonly string[] | undefined,
    change: (entry: Announced) => void,
  ): void {
    if (this.journals.isEmpty) return;
    const readers = this.journals.at([path, ...(managers ?? this.tree.managersOf(path))]);
    for (const journal of readers) journal.record(path, name, change);
  }
}
