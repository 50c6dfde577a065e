import type { Channel } from '../channel/channel.js';
import type { ErrorSource } from '../channel/slot.js';
import { readableNames } from '../description/lookup.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import type { ChangeSignalLog, LogWatch } from './change-signal-log.js';
import type { PropertyReadout } from './property-readout.js';
import { all, type Eventually } from './eventually.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { QueuedSend, SendQueue } from './send-queue.js';
import type { OrderedOutput } from './ordered-output.js';
import type { VariantMap } from './stored-value.js';
import { updateRead } from './updated-read.js';

/** What a pending signal needs to be sent. If `channel` has closed by then, it is not sent. */
export interface SignalContext {
  readonly channel: Channel;
  readonly output: OrderedOutput;
  readonly log: ChangeSignalLog;
  readonly tree: ObjectTree;
  readonly queue: SendQueue;
}

/**
 * A `PropertiesChanged` that has not been sent yet. If its getters are overdue, one signal
 * invalidates their properties, and a second one carries the values.
 */
export class PendingPropertiesChanged implements QueuedSend {
  isThrottled = false;
  #overdue: { readonly watch: LogWatch; readonly missing: string[] } | undefined;

  constructor(
    private readonly context: SignalContext,
    readonly readout: PropertyReadout,
    readonly start: () => Eventually<unknown>,
  ) {}

  get source(): ErrorSource {
    return { path: this.readout.path, interface: this.readout.interfaceName };
  }

  onOverdue(): void {
    const { values, invalidated } = this.readout.contents();
    this.#emit(values, invalidated);
    const watch = this.context.log.watchObject(this.readout.path);
    this.#overdue = { watch, missing: invalidated };
  }

  send(): void {
    const { values, invalidated } = this.readout.contents();
    if (this.#overdue) this.#sendRest(values, this.#overdue.missing, this.#overdue.watch);
    else if (!this.readout.isAbsent) this.#emit(values, invalidated);
    this.readout.close();
  }

  /** Sends the values that were missing, except those that a later signal has replaced. */
  #sendRest(values: VariantMap, missing: string[], watch: LogWatch): void {
    const { exported, path, interfaceName } = this.readout;
    watch.close();
    const later = watch.changesOf(path, interfaceName);
    const providers = [...(later?.providers?.values() ?? [])];
    if (!exported || providers.some((each) => each !== exported.provider)) return;
    if (!exported.isOpen && this.context.tree.mayServe(path, interfaceName)) return;
    const rest: VariantMap = new Map();
    for (const property of missing) {
      const isReplaced = later?.values.has(property);
      // After an `InterfacesAdded`, the later value is repeated: only that manager's clients have it.
      if (isReplaced && providers.length === 0) continue;
      const value = (isReplaced ? later!.values : values).get(property);
      if (value) rest.set(property, value);
    }
    this.#emit(rest, [], watch);
  }

  #emit(values: VariantMap, invalidated: string[], overdue?: LogWatch): void {
    const { channel, output, log, tree } = this.context;
    const { readout } = this;
    output.sendPropertiesChanged(channel, readout, values, invalidated);
    if (log.isWatched) log.record(readout.changes(), tree.managersOf(readout.path), overdue);
  }
}

/** An `InterfacesAdded` that has not been sent yet. Even if overdue, it is one whole signal. */
export class PendingInterfacesAdded implements QueuedSend {
  readonly isThrottled = true;
  readonly isManagerSignal = true;
  readonly readouts = new Map<string, PropertyReadout>();
  #watch: LogWatch | undefined;

  constructor(
    private readonly context: SignalContext,
    private readonly manager: ObjectManager,
    private readonly path: string,
  ) {}

  get source(): ErrorSource {
    return { path: this.path };
  }

  start(): Eventually<unknown> {
    if (!this.context.channel.isOpen) return;
    return all(Array.from(this.readouts.values(), (readout) => readout.read(true)));
  }

  onOverdue(): void {
    this.#watch = this.context.log.watchObject(this.path);
    for (const interfaceName of this.readouts.keys()) this.#markNotAdded(interfaceName);
  }

  send(): void {
    this.#watch?.close();
    const readouts = [...this.readouts.values()];
    const toAdd = readouts.filter((readout) => this.#isStillDue(readout));
    if (toAdd.length > 0) this.#emit(toAdd);
    for (const readout of readouts) {
      if (toAdd.includes(readout)) this.#recordAdded(readout);
      else this.#recordLeftOut(readout);
      readout.close();
    }
  }

  #emit(readouts: PropertyReadout[]): void {
    const { context, manager, path } = this;
    const parts = readouts.map((readout) => ({ readout, ...this.#contentsOf(readout) }));
    const interfaces = new Map(parts.map((each) => [each.readout.interfaceName, each.values]));
    const isSent = sendInterfacesAdded(context, manager, path, interfaces);
    if (!isSent) sendInterfacesAdded(context, manager, path, withoutValues(interfaces.keys()));
    for (const { readout, values, invalidated } of parts) {
      // Each client can `Get` the properties that have no public value, or did not fit.
      const missing = isSent ? invalidated : [...values.keys(), ...invalidated];
      context.output.sendPropertiesChanged(context.channel, readout, new Map(), missing);
    }
  }

  #recordAdded(readout: PropertyReadout): void {
    const { manager, path } = this;
    const { log } = this.context;
    const { provider } = readout.exported!;
    manager.markKnown(path, readout.interfaceName, provider);
    if (!log.isWatched) return;
    const providers = new Map([[manager.path, provider]]);
    log.record({ ...readout.changes(), providers }, [manager], this.#watch);
  }

  #recordLeftOut({ interfaceName, isAbsent }: PropertyReadout): void {
    const { manager, path } = this;
    this.#markNotAdded(interfaceName);
    // A listing that has read it must not show it now, or its removal would have to be emitted.
    const isUnheardOf = isAbsent && !manager.isKnown(path, interfaceName);
    if (isUnheardOf) this.context.log.recordRemoval(path, interfaceName, manager, this.#watch);
  }

  #markNotAdded(interfaceName: string): void {
    this.manager.markNotAdded(this.path, interfaceName, this.context.queue.length);
  }

  /** False if the interface is gone, or a later signal has added or removed it. */
  #isStillDue({ exported, interfaceName }: PropertyReadout): boolean {
    if (!exported || exported.provider.isRemoved || !this.manager.isOpen) return false;
    return !this.#watch?.changesOf(this.path, interfaceName)?.providers?.has(this.manager.path);
  }

  /** If it is overdue, it includes the changes that were made meanwhile, as a reply does. */
  #contentsOf(readout: PropertyReadout): { values: VariantMap; invalidated: string[] } {
    const own = readout.contents();
    if (!this.#watch) return own;
    const { path, interfaceName, exported } = readout;
    const { provider, description } = exported!;
    const unread = readableNames(description).filter((each) => !own.values.has(each));
    const read = { path, interfaceName, provider, values: own.values, unread };
    const { values, invalidated } = updateRead(read, this.#watch);
    const missing = own.invalidated.filter((each) => !values.has(each));
    return { values, invalidated: [...new Set([...missing, ...invalidated])] };
  }
}

const withoutValues = (names: Iterable<string>): Map<string, VariantMap> =>
  new Map(Array.from(names, (name) => [name, new Map() as VariantMap]));

function sendInterfacesAdded(
  { channel, output }: SignalContext,
  manager: ObjectManager,
  path: string,
  interfaces: Map<string, VariantMap>,
): boolean {
  const signal = managerSignal(manager, 'InterfacesAdded', 'oa{sa{sv}}', [path, interfaces]);
  return output.sendChangeSignal(channel, signal);
}

/**
 * Sends an `InterfacesRemoved` for those of `names` that clients know of. Call it only from the head
 * of the send queue.
 */
export function sendInterfacesRemoved(
  context: SignalContext,
  manager: ObjectManager,
  path: string,
  names: string[],
  mayBeUntracked = false,
): void {
  const unheardOf = manager.toAddBeforeRemoving(path, names);
  if (unheardOf.length > 0) sendInterfacesAdded(context, manager, path, withoutValues(unheardOf));
  const known = names.filter((name) => manager.forget(path, name, mayBeUntracked));
  if (known.length === 0) return;
  const signal = managerSignal(manager, 'InterfacesRemoved', 'oas', [path, known]);
  context.output.sendChangeSignal(context.channel, signal);
}

function managerSignal(
  { path }: ObjectManager,
  member: string,
  signature: string,
  body: unknown[],
) {
  return { path, interface: OBJECT_MANAGER_INTERFACE, member, signature, body };
}
