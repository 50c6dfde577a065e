import { nextTurn } from '../addon/timers.js';
import type { ChannelSlot } from '../channel/slot.js';
import type { InterfaceDescription } from '../description/description.js';
import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import { MIB } from '../support/units.js';
import { type ChangeSignalLog, keyOf } from './change-signal-log.js';
import {
  PendingInterfacesAdded,
  PendingPropertiesChanged,
  type SignalContext,
} from './pending-signals.js';
import { findIn, PropertyReadout, type FindInterface } from './property-readout.js';
import { andThen, type Eventually } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { SendQueue } from './send-queue.js';
import type { OutgoingSignal, OrderedOutput } from './ordered-output.js';

/** Behind so many signals, or bytes of values, changes are throttled and so merged. */
const MAX_QUEUED_SIGNALS = 10_000;
const MAX_QUEUED_VALUES = 8 * MIB;

function emitsChanges({ properties }: InterfaceDescription, property: string): boolean {
  const { emitsChanged, access } = properties[property]!;
  return emitsChanged !== false && emitsChanged !== 'const' && access !== 'write';
}

/**
 * Emits the change signals: `PropertiesChanged`, `InterfacesAdded` and `InterfacesRemoved`. It
 * merges those of one tick, and queues them ahead of any later signal or reply.
 */
export class ChangeSignals {
  /** The signals that are open to merging, until they start: by manager and path, and by path and interface. */
  readonly #additions = new ChurningMap<string, PendingInterfacesAdded>();
  readonly #changes = new ChurningMap<string, PendingPropertiesChanged>();
  readonly #unqueuedChanges = new Queue<PendingPropertiesChanged>();
  /** The changes that wait for an earlier getter of their interface. Only getters merge into them. */
  readonly #getterChanges = new ChurningMap<string, PendingPropertiesChanged>();
  /** By path and interface: the latest change whose getters have not returned yet. */
  readonly #reading = new ChurningMap<string, PropertyReadout>();
  /** The bytes of the values that have had to wait since the send queue was last empty. */
  #queuedValues = 0;
  #awaitsTick = false;
  #awaitsTurn = false;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly tree: ObjectTree,
    private readonly queue: SendQueue,
    private readonly output: OrderedOutput,
    private readonly log: ChangeSignalLog,
  ) {}

  get context(): SignalContext {
    const { slot, output, log, tree, queue } = this;
    return { channel: slot.channel, output, log, tree, queue };
  }

  emit(signal: OutgoingSignal): boolean {
    this.flush();
    return this.output.emit(signal);
  }

  /** With `isByClient`, the stored value is no fallback for a getter that fails. */
  propertyChanged(exported: ExportedInterface, property: string, isByClient: boolean): void {
    const { path, description, implementation } = exported;
    if (!emitsChanges(description, property)) return;
    const hasValue =
      description.properties[property]!.emitsChanged === true && exported.has(property);
    const isComputed = hasValue && implementation.getters.has(property);
    const { readout } = this.#changeOf(path, description.name, () => exported, isComputed);
    if (!isComputed)
      readout.include(property, hasValue ? exported.storedCopy(property) : undefined);
    else readout.includeComputed(property, isByClient ? undefined : exported.storedCopy(property));
  }

  /** Runs `find` now, before the program can delete the object. */
  subtreePropertiesChanged(path: string, description: InterfaceDescription, names: string[]): void {
    const properties = names.filter((property) => emitsChanges(description, property));
    if (properties.length === 0) return;
    const found = findIn(path, this.tree.subtreesAt(path, description.name))();
    const { readout } = this.#changeOf(path, description.name, () => found, true);
    for (const property of properties) readout.includeComputed(property);
  }

  interfaceAdded(
    manager: ObjectManager,
    path: string,
    interfaceName: string,
    find: FindInterface,
  ): void {
    // A pending change belongs to the object that this one replaces.
    if (this.#openChange(keyOf(path, interfaceName), true)) this.endChanges(path, interfaceName);
    const key = keyOf(manager.path, path);
    const addition =
      this.#additions.get(key) ?? new PendingInterfacesAdded(this.context, manager, path);
    addition.readouts.set(interfaceName, new PropertyReadout(path, interfaceName, find));
    this.#additions.set(key, addition);
    this.#schedule();
  }

  /** Drops the interface from each `InterfacesAdded` that has not been queued yet. */
  cancelInterfaceAdded(path: string, interfaceName: string): void {
    for (const manager of this.tree.managersOf(path)) {
      this.#additions.get(keyOf(manager.path, path))?.readouts.delete(interfaceName);
    }
  }

  flush(): void {
    if (this.#additions.size === 0 && this.#unqueuedChanges.length === 0) return;
    // Getters run here, and may flush too. The changes that they make wait for the next flush.
    const changes = this.#unqueuedChanges.length;
    for (const key of this.#additions.keys()) {
      const addition = this.#additions.get(key);
      if (this.#additions.delete(key)) this.queue.add(addition!);
    }
    for (let count = 0; count < changes && this.#unqueuedChanges.length > 0; count++) {
      const change = this.#unqueuedChanges.shift()!;
      this.#throttleIfBehind(change);
      this.queue.add(change);
    }
  }

  /** Queues the pending changes, so that those of a later object at this path are not merged in. */
  endChanges(path: string, interfaceName: string): void {
    this.flush();
    this.#changes.delete(keyOf(path, interfaceName));
    this.#getterChanges.delete(keyOf(path, interfaceName));
  }

  #openChange(key: string, isComputed: boolean): PendingPropertiesChanged | undefined {
    return (isComputed ? this.#getterChanges.get(key) : undefined) ?? this.#changes.get(key);
  }

  #changeOf(path: string, interfaceName: string, find: FindInterface, isComputed: boolean) {
    const key = keyOf(path, interfaceName);
    const open = this.#openChange(key, isComputed);
    if (open) {
      open.readout.find = find;
      return open;
    }
    const readout = new PropertyReadout(path, interfaceName, find);
    const { context } = this;
    const start = (): Eventually<unknown> => {
      if (this.#changes.get(key) === change) this.#changes.delete(key);
      if (this.#getterChanges.get(key) === change) this.#getterChanges.delete(key);
      return context.channel.isOpen && this.#read(key, readout);
    };
    const change: PendingPropertiesChanged = new PendingPropertiesChanged(context, readout, start);
    this.#changes.set(key, change);
    this.#unqueuedChanges.push(change);
    this.#schedule();
    return change;
  }

  /** Without these bounds, one client's writes could fill the heap or start endless getters. */
  #throttleIfBehind(change: PendingPropertiesChanged): void {
    const { queue } = this;
    if (queue.isEmpty) this.#queuedValues = 0;
    change.isThrottled =
      queue.length >= MAX_QUEUED_SIGNALS || this.#queuedValues > MAX_QUEUED_VALUES;
    if (change.isThrottled || !change.readout.hasGetters) return;
    const key = keyOf(change.readout.path, change.readout.interfaceName);
    if (!this.#reading.has(key)) return;
    change.isThrottled = true;
    this.#changes.delete(key);
    this.#getterChanges.set(key, change);
  }

  #read(key: string, readout: PropertyReadout): Eventually<void> {
    if (readout.hasGetters) this.#reading.set(key, readout);
    return andThen(readout.read(false), () => {
      if (this.#reading.get(key) === readout) this.#reading.delete(key);
      if (this.queue.length > 1) this.#queuedValues += readout.size;
    });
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
    // Reset last, so that a getter's own changes wait for the next turn of the event loop. Another
    // tick for each could starve the loop.
    this.#awaitsTick = false;
  };

  readonly #onTurn = (): void => {
    this.#awaitsTurn = false;
    this.#onTick();
  };
}
