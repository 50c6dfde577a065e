import type { Channel } from '../channel/channel.js';
import type { ErrorSource } from '../channel/slot.js';
import { OBJECT_MANAGER_INTERFACE } from '../values/standard-names.js';
import {
  type ChangeSignalLog,
  type InterfaceChanges,
  ifNewer,
  keyOf,
  type LogWatch,
  setIfNewer,
} from './change-signal-log.js';
import type { PropertyReadout } from './property-readout.js';
import { all, type Eventually } from './eventually.js';
import type { ObjectManager } from './object-manager.js';
import type { ObjectTree } from './object-tree.js';
import type { QueuedSend } from './send-queue.js';
import { propertiesChanged, type OrderedOutput } from './ordered-output.js';
import type { VariantMap } from './stored-value.js';

/** What a pending signal needs to be sent. If `channel` has closed by then, it is not sent. */
export interface SignalContext {
  readonly channel: Channel;
  readonly output: OrderedOutput;
  readonly log: ChangeSignalLog;
  readonly tree: ObjectTree;
}

/**
 * A `PropertiesChanged` that has not been sent yet. If its getters are overdue, one signal
 * invalidates their properties, and a second one carries the values.
 */
export class PendingPropertiesChanged implements QueuedSend {
  #overdue: { readonly watch: LogWatch; readonly missing: string[] } | undefined;

  constructor(
    private readonly context: SignalContext,
    readonly readout: PropertyReadout,
    /** Stops later changes from being merged into this signal. */
    readonly stopMerging: () => void,
  ) {}

  get source(): ErrorSource {
    return { path: this.readout.path, interface: this.readout.interfaceName };
  }

  start(): Eventually<unknown> {
    this.stopMerging();
    return this.context.channel.isOpen && this.readout.read(false);
  }

  onOverdue(): void {
    const [values, missing] = this.readout.contents();
    this.#emit(values, missing);
    this.#overdue = { watch: this.context.log.watchObject(this.readout.path), missing };
  }

  send(): void {
    const [values, invalidated] = this.readout.contents();
    if (this.#overdue) this.#sendRest(values, this.#overdue.missing, this.#overdue.watch);
    else if (this.readout.exported) this.#emit(values, invalidated);
    this.readout.close();
  }

  /** Sends the values that were missing, except those that a later signal has replaced. */
  #sendRest(values: VariantMap, missing: string[], watch: LogWatch): void {
    const { exported, path, interfaceName } = this.readout;
    watch.close();
    const entry = watch.section.entries.get(keyOf(path, interfaceName));
    const providers = [...(entry?.providers.values() ?? [])].filter(
      ({ time }) => time > watch.since,
    );
    if (!exported?.isOpen || providers.some(({ value }) => value !== exported.provider)) return;
    const rest: VariantMap = new Map();
    for (const property of missing) {
      const newer = ifNewer(entry?.properties.get(property), watch.since);
      // A later value from `InterfacesAdded` is repeated: only that manager's clients have it.
      if (newer && !providers.some(({ time }) => time === newer.time)) continue;
      const value = newer ? newer.value : values.get(property);
      if (value) rest.set(property, value);
    }
    this.#emit(rest, [], watch);
  }

  #emit(values: VariantMap, invalidated: string[], overdue?: LogWatch): void {
    const { channel, output, log, tree } = this.context;
    const { path, interfaceName } = this.readout;
    if (values.size + invalidated.length === 0) return;
    output.sendChangeSignal(channel, propertiesChanged(path, interfaceName, values, invalidated));
    const write = (entry: InterfaceChanges, time: number): void =>
      this.readout.recordIn(entry, time, [...values.keys(), ...invalidated]);
    log.record(path, interfaceName, tree.managersOf(path), write, overdue);
  }
}

/** An `InterfacesAdded` that has not been sent yet. Even if overdue, it is one whole signal. */
export class PendingInterfacesAdded implements QueuedSend {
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
    for (const interfaceName of this.readouts.keys())
      this.manager.markNotAdded(this.path, interfaceName);
  }

  send(): void {
    const { channel, output } = this.context;
    const { manager, path } = this;
    this.#watch?.close();
    const toSend = [...this.readouts.values()].filter((readout) =>
      this.#applyLaterChanges(readout),
    );
    const contents = toSend.map((each) => [each.interfaceName, ...each.contents()] as const);
    if (toSend.length > 0) {
      const body = [
        path,
        new Map(contents.map(([interfaceName, values]) => [interfaceName, values])),
      ];
      output.sendChangeSignal(
        channel,
        managerSignal(manager, 'InterfacesAdded', 'oa{sa{sv}}', body),
      );
    }
    // Invalidates the properties that had no public value, so that each client can `Get` them.
    for (const [interfaceName, , missing] of contents) {
      if (missing.length === 0) continue;
      output.sendChangeSignal(channel, propertiesChanged(path, interfaceName, new Map(), missing));
    }
    for (const [interfaceName, readout] of this.readouts) {
      if (toSend.includes(readout)) this.#recordSent(readout);
      else manager.markNotAdded(path, interfaceName);
      readout.close();
    }
  }

  #recordSent(readout: PropertyReadout): void {
    const { manager, path } = this;
    const { provider } = readout.exported!;
    manager.markKnown(path, readout.interfaceName, provider);
    const write = (entry: InterfaceChanges, time: number): void => {
      readout.recordIn(entry, time);
      setIfNewer(entry.providers, manager.path, { time, value: provider });
    };
    this.context.log.record(path, readout.interfaceName, [manager], write, this.#watch);
  }

  /**
   * Applies the signals that were sent while this one was overdue. Returns false if the interface
   * no longer needs adding.
   */
  #applyLaterChanges(readout: PropertyReadout): boolean {
    const isGone = !readout.isRead || readout.exported!.provider.isRemoved;
    if (isGone || !this.manager.isOpen) return false;
    if (!this.#watch) return true;
    const { section, since } = this.#watch;
    const entry = section.entries.get(keyOf(this.path, readout.interfaceName));
    for (const [property, { time, value }] of entry?.properties ?? []) {
      if (time <= since) continue;
      if (value) readout.include(property, { variant: value, descriptors: [] });
      else readout.markInvalidated(property);
    }
    return !ifNewer(entry?.providers.get(this.manager.path), since);
  }
}

/** Sends an `InterfacesRemoved` now. Call it only from the head of the send queue. */
export function sendInterfacesRemoved(
  context: SignalContext,
  manager: ObjectManager,
  path: string,
  names: string[],
) {
  const { channel, output } = context;
  for (const interfaceName of names) {
    if (!manager.needsInterfacesAdded(path, interfaceName)) continue;
    const body = [path, new Map([[interfaceName, {}]])];
    output.sendChangeSignal(channel, managerSignal(manager, 'InterfacesAdded', 'oa{sa{sv}}', body));
  }
  output.sendChangeSignal(
    channel,
    managerSignal(manager, 'InterfacesRemoved', 'oas', [path, names]),
  );
}

function managerSignal(
  { path }: ObjectManager,
  member: string,
  signature: string,
  body: unknown[],
) {
  return { path, interface: OBJECT_MANAGER_INTERFACE, member, signature, body };
}
