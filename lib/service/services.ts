import { now, race } from '../addon/waiting.js';
import {
  checkOptions,
  checkSignal,
  checkTimeout,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { DISCONNECTED, standardError } from '../values/errors.js';
import type { ChannelSlot } from '../channel/slot.js';
import { ignore } from '../support/callbacks.js';
import type { Registration } from '../support/registration.js';
import type { Incoming } from '../channel/incoming.js';
import type { InterfaceDescription } from '../description/description.js';
import { checkDescription } from '../description/define.js';
import { memberOf, readableNames } from '../description/lookup.js';
import { describeValue } from '../support/describe.js';
import { typeError } from '../support/misuse.js';
import { checkSendableInterface, checkSendablePath } from '../values/names.js';
import { PEER_INTERFACE } from '../values/standard-names.js';
import { warnOfAccessors } from './accessors.js';
import { IdleTracker } from './idle-tracker.js';
import { ChangeSignalLog } from './change-signal-log.js';
import { ChangeSignals } from './change-signals.js';
import type { LookUpCredentials } from './call-context.js';
import { CallQuota } from './call-quota.js';
import { CallDispatcher } from './call-dispatcher.js';
import { EarlyCalls } from './early-calls.js';
import { ExportedInterface, type ExportHost } from './exported-interface.js';
import { type CheckedImplementation, checkImplementation, checkSubtree } from './implementation.js';
import { ManagerSignals } from './manager-signals.js';
import { ObjectManager } from './object-manager.js';
import { ObjectTree } from './object-tree.js';
import { Responder } from './responder.js';
import { SendQueue } from './send-queue.js';
import { OrderedOutput } from './ordered-output.js';
import { ServedObject } from './served-object.js';
import { shareCredentials } from './shared-credentials.js';
import { StandardMethods } from './standard-methods.js';
import { isWithin, Subtree } from './subtree.js';
import { KeyedSemaphore } from './keyed-semaphore.js';
import type { Service, SubtreeService } from './types.js';
import { closeHandedOver, closeIfRefused } from '../values/descriptors/hand-over.js';
import { closedUnless, printAs } from '../support/printing.js';

/** Each may wait for a password prompt, and a system bus allows us only 128 calls in all. */
const AUTHORIZATIONS_PER_SENDER = 8;

interface Limits {
  readonly maxCallsPerSender: number;
  readonly maxSendSize: number;
  readonly maxQueuedBytes: number;
}

function checkExportable(given: unknown): InterfaceDescription {
  const description = checkDescription(given);
  if (checkSendableInterface(description.name, 'interface') !== PEER_INTERFACE) return description;
  throw typeError('ERR_DBUS_INVALID_ARGUMENT', `the connection answers ${PEER_INTERFACE} itself`);
}

function withWaitOptions<T>(
  work: Promise<T>,
  options: WaitOptions | undefined,
  what: string,
): Promise<T> {
  const given = checkOptions(options, WAIT_OPTIONS);
  const timeout = checkTimeout(given.timeout);
  return race(work, checkSignal(given.signal), now() + timeout, () =>
    standardError('Timeout', `Still waiting for ${what} after ${timeout} ms`),
  );
}

/** The service side of a bus: its parts, wired together. */
export class Services {
  readonly changeSignals: ChangeSignals;
  readonly earlyCalls: EarlyCalls;
  readonly idleTracker = new IdleTracker();

  readonly #slot: ChannelSlot;
  readonly #tree = new ObjectTree();
  readonly #queue: SendQueue;
  readonly #managerSignals: ManagerSignals;
  readonly #dispatcher: CallDispatcher;
  readonly #host: ExportHost;
  readonly #exports = new Set<Registration>();
  readonly #waits = new Set<Registration>();
  #isLost = false;

  constructor(slot: ChannelSlot, limits: Limits, lookUp: LookUpCredentials) {
    const { idleTracker } = this;
    const tree = this.#tree;
    const log = new ChangeSignalLog();
    const queue = new SendQueue(slot, limits.maxQueuedBytes);
    const output = new OrderedOutput(slot, queue, limits.maxQueuedBytes);
    const changeSignals = new ChangeSignals(slot, tree, queue, output, log);
    const responder = new Responder(slot, changeSignals, queue, output);
    const quota = new CallQuota(limits.maxCallsPerSender);
    const standard = new StandardMethods(tree, log, responder, quota, limits.maxSendSize);
    this.#slot = slot;
    this.#queue = queue;
    this.changeSignals = changeSignals;
    this.#managerSignals = new ManagerSignals(tree, changeSignals, queue);
    this.#dispatcher = new CallDispatcher(
      slot,
      tree,
      log,
      responder,
      standard,
      quota,
      idleTracker,
      shareCredentials(lookUp, quota),
    );
    this.earlyCalls = new EarlyCalls((call, isNewName) =>
      this.#dispatcher.isServed(call, isNewName),
    );
    this.#host = {
      authorizing: new KeyedSemaphore(AUTHORIZATIONS_PER_SENDER),
      report: slot.report,
      propertyChanged: (exported, name, isByClient) => {
        if (exported.isInSubtree) this.#changed(exported.path, exported.description, [name]);
        else changeSignals.propertyChanged(exported, name, isByClient);
      },
    };
  }

  receive(call: Incoming): void {
    this.earlyCalls.pass(call, this.#dispatcher.handle);
  }

  /** Emits the pending change signals. Returns a promise if any has to wait. */
  flush(options?: WaitOptions): Promise<void> | undefined {
    this.changeSignals.flush();
    const flushed = this.#queue.flushed();
    return flushed && withWaitOptions(flushed, options, 'the getters of an announcement');
  }

  /** Settles like `work`, unless the bus closes first, or `options` end the wait. */
  async wait<T>(work: Promise<T>, options: WaitOptions | undefined, what: string): Promise<T> {
    let handle: Registration | undefined;
    const ended = new Promise<never>((_, reject) => {
      handle = this.#register(this.#waits, ignore, () => reject(DISCONNECTED.toError()));
    });
    const first = Promise.race([work, ended]);
    first.catch(ignore);
    try {
      return await withWaitOptions(first, options, what);
    } finally {
      handle?.close();
    }
  }

  async idle(duration: number, options: Pick<WaitOptions, 'signal'> | undefined): Promise<void> {
    // `null` is refused, whereas `undefined` would get the default timeout.
    checkTimeout(duration ?? null, 'duration');
    const { signal } = checkOptions(options, ['signal']);
    let stop = ignore;
    const isIdle = new Promise<void>((resolve) => {
      stop = this.idleTracker.onIdle(duration, resolve);
    });
    try {
      await this.wait(isIdle, { signal, timeout: Infinity }, 'a pause in the calls');
    } finally {
      stop();
    }
  }

  /** Called when the connection has ended. The exports stay, for a reconnect. */
  suspend(): void {
    this.#isLost = this.#slot.isClosing;
    this.earlyCalls.discard();
    this.#queue.advance();
  }

  export(path: string, given: unknown, implementation: unknown): Service {
    checkSendablePath(path, 'path');
    const description = checkExportable(given);
    const checked = checkImplementation(description, implementation);
    warnOfAccessors(path, description, (implementation as { properties?: unknown })?.properties);
    return this.#serve(path, description, checked);
  }

  exportObject(path: string, given: unknown, object: unknown, options?: object): Service {
    checkSendablePath(path, 'path');
    const description = checkExportable(given);
    const served = new ServedObject(description, object, options);
    const service = this.#serve(path, description, served.implementation);
    const emitChanged = service.changed.bind(service);
    const changed = (...names: string[]): void => {
      for (const name of served.namesToEmit(names)) emitChanged(name);
    };
    const set = (name: string, value: unknown): void => {
      served.set(name, value);
      changed(name);
    };
    return Object.assign(service, { get: (name: string) => served.get(name), set, changed });
  }

  #serve(path: string, description: InterfaceDescription, checked: CheckedImplementation): Service {
    const exported = new ExportedInterface(this.#host, path, description, checked);
    let handle: Registration;
    try {
      handle = this.#register(
        this.#exports,
        () => this.#tree.add(exported),
        () => this.#unexport(exported),
      );
    } catch (error) {
      exported.close();
      throw error;
    }
    this.#managerSignals.added(path, description.name, exported);
    const service: Service = {
      ...handle,
      path,
      get: (name) => exported.get(name),
      set: (name, value) => exported.set(name, value),
      changed: (...names) => exported.changed(names),
      flush: () => this.changeSignals.flush(),
      emit: (member, ...body) => this.#emit(path, description, member, body, exported.isOpen),
    };
    return this.#printed(service, 'Service', handle, { path, interface: description.name });
  }

  exportSubtree(prefix: string, given: unknown, implementation: unknown): SubtreeService {
    checkSendablePath(prefix, 'prefix');
    const description = checkExportable(given);
    const { name } = description;
    const checked = checkSubtree(description, implementation);
    const subtree = new Subtree(prefix, description, checked, this.#host);
    const handle = this.#register(
      this.#exports,
      () => this.#tree.addSubtree(subtree),
      () => this.#unexportSubtree(subtree),
    );
    this.#managerSignals.subtreeAdded(subtree);
    const isServed = (path: string): boolean => {
      if (isWithin(checkSendablePath(path, 'path'), prefix)) {
        return subtree.isOpen && !this.#tree.exportAt(path, name);
      }
      const text = `path: ${describeValue(path)} is not within the subtree ${prefix}`;
      throw typeError('ERR_DBUS_INVALID_ARGUMENT', text);
    };
    const service: SubtreeService = {
      ...handle,
      prefix,
      flush: () => this.changeSignals.flush(),
      emit: (path, member, ...body) => {
        const isEmitted = closeIfRefused(body, () => isServed(path));
        return this.#emit(path, description, member, body, isEmitted);
      },
      changed: (path, ...names) => {
        const shouldEmit = isServed(path);
        for (const each of names) memberOf(description, 'properties', each);
        const named = names.length > 0 ? names : readableNames(description);
        const served = named.filter((each) => checked.getters.has(each));
        if (shouldEmit) this.#changed(path, description, served);
      },
      added: (path) => {
        if (isServed(path)) this.#managerSignals.added(path, name);
      },
      removed: (path) => {
        if (isServed(path)) this.#managerSignals.removed(path, name, subtree);
      },
    };
    return this.#printed(service, 'SubtreeService', handle, { prefix, interface: name });
  }

  exportManager(path: string): Registration {
    const manager = new ObjectManager(checkSendablePath(path, 'path'), this.#tree.mayBeCached);
    const handle = this.#register(
      this.#exports,
      () => this.#tree.addManager(manager),
      () => this.#unexportManager(manager),
    );
    this.#managerSignals.managerAdded(manager);
    return this.#printed(handle, 'ObjectManager', handle, { path });
  }

  close(): void {
    this.earlyCalls.discard();
    this.#queue.advance();
    for (const wait of this.#waits) wait.close();
    const closeExports = (): void => {
      for (const handle of this.#exports) handle.close();
    };
    // A call that has arrived still runs, even if the peer disconnected during `find` or
    // `authorize`.
    if (this.#isLost && !this.idleTracker.isIdle)
      void this.idleTracker.runningCallsFinished().then(closeExports);
    else closeExports();
  }

  #emit(
    path: string,
    description: InterfaceDescription,
    member: string,
    body: readonly unknown[],
    isServed: boolean,
  ): boolean {
    const { args: signature, argNames } = closeIfRefused(body, () =>
      memberOf(description, 'signals', member),
    );
    const signal = { path, interface: description.name, member, signature, body, argNames };
    if (isServed) return this.changeSignals.emit(signal);
    closeHandedOver(body);
    return false;
  }

  /** Emits `PropertiesChanged` for an object of a subtree, unless an export hides it. */
  #changed(path: string, description: InterfaceDescription, names: string[]): void {
    if (this.#tree.exportAt(path, description.name)) return;
    this.changeSignals.subtreePropertiesChanged(path, description, names);
  }

  #unexport(exported: ExportedInterface): void {
    const { path, description } = exported;
    const shouldEmit = !this.#slot.isClosing;
    this.changeSignals.cancelInterfaceAdded(path, description.name);
    // Flush first, so that the last changes start their getters before the interface closes.
    if (shouldEmit) this.changeSignals.flush();
    this.#tree.remove(exported);
    exported.close();
    if (shouldEmit) this.#managerSignals.removed(path, description.name);
  }

  #unexportSubtree(subtree: Subtree): void {
    const shouldEmit = !this.#slot.isClosing;
    if (shouldEmit) this.changeSignals.flush();
    subtree.isOpen = false;
    this.#tree.removeSubtree(subtree);
    if (shouldEmit) this.#managerSignals.subtreeRemoved(subtree);
  }

  #unexportManager(manager: ObjectManager): void {
    this.#tree.removeManager(manager);
    if (!this.#slot.isClosing) this.#managerSignals.managerRemoved(manager);
  }

  #printed<T extends object>(target: T, kind: string, handle: Registration, fields: object): T {
    return printAs(target, kind, () => ({
      state: closedUnless(this.#exports.has(handle)) ?? this.#slot.state,
      ...fields,
    }));
  }

  #register(open: Set<Registration>, add: () => void, remove: () => void): Registration {
    const { isClosing, keepAlive } = this.#slot;
    if (isClosing) throw DISCONNECTED.toError();
    add();
    return keepAlive.register(open, remove);
  }
}
