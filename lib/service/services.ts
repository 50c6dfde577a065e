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
import { Activity } from './activity.js';
import { AnnouncementLog } from './announcement-log.js';
import { Announcer } from './announcer.js';
import type { LookUpCredentials } from './call-context.js';
import { CallQuota } from './call-quota.js';
import { Dispatch } from './dispatch.js';
import { EarlyCalls } from './early-calls.js';
import { Exported, type Host } from './exported.js';
import { type CheckedImplementation, checkImplementation, checkSubtree } from './implementation.js';
import { Membership } from './membership.js';
import { ObjectManager } from './object-manager.js';
import { ObjectTree } from './object-tree.js';
import { Responder } from './responder.js';
import { SendQueue } from './send-queue.js';
import { Sender } from './sender.js';
import { ServedObject } from './served-object.js';
import { StandardMethods } from './standard-methods.js';
import { isWithin, Subtree } from './subtree.js';
import { Turns } from './turns.js';
import type { Service, SubtreeService } from './types.js';
import { closeHandedOver, closeIfRefused } from '../values/hand-over.js';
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

function within<T>(work: Promise<T>, options: WaitOptions | undefined, what: string): Promise<T> {
  const given = checkOptions(options, WAIT_OPTIONS);
  const timeout = checkTimeout(given.timeout);
  return race(work, checkSignal(given.signal), now() + timeout, () =>
    standardError('Timeout', `Still waiting for ${what} after ${timeout} ms`),
  );
}

/** The service side of a bus: its parts, wired together. */
export class Services {
  readonly announcer: Announcer;
  readonly early: EarlyCalls;
  readonly activity = new Activity();

  readonly #slot: ChannelSlot;
  readonly #tree = new ObjectTree();
  readonly #queue: SendQueue;
  readonly #membership: Membership;
  readonly #dispatch: Dispatch;
  readonly #host: Host;
  readonly #exports = new Set<Registration>();
  readonly #waits = new Set<Registration>();
  #isLost = false;

  constructor(slot: ChannelSlot, limits: Limits, lookUp: LookUpCredentials) {
    const { activity } = this;
    const tree = this.#tree;
    const log = new AnnouncementLog();
    const queue = new SendQueue(slot, limits.maxQueuedBytes);
    const sender = new Sender(slot, queue, limits.maxQueuedBytes);
    const announcer = new Announcer(slot, tree, queue, sender, log);
    const responder = new Responder(slot, announcer, queue, sender);
    const quota = new CallQuota(limits.maxCallsPerSender);
    const standard = new StandardMethods(tree, log, responder, quota, limits.maxSendSize);
    this.#slot = slot;
    this.#queue = queue;
    this.announcer = announcer;
    this.#membership = new Membership(tree, announcer, queue);
    this.#dispatch = new Dispatch(slot, tree, log, responder, standard, quota, activity, lookUp);
    this.early = new EarlyCalls((call, isNewName) => this.#dispatch.isServed(call, isNewName));
    this.#host = {
      authorizing: new Turns(AUTHORIZATIONS_PER_SENDER),
      report: slot.report,
      propertyChanged: (exported, name, isByClient) => {
        if (exported.isInSubtree) this.#changed(exported.path, exported.description, [name]);
        else announcer.stored(exported, name, isByClient);
      },
    };
  }

  receive(call: Incoming): void {
    this.early.pass(call, this.#dispatch.handle);
  }

  /** Announces what is pending. Gives a promise if that waits for the program. */
  flush(options?: WaitOptions): Promise<void> | undefined {
    this.announcer.flush();
    const flushed = this.#queue.flushed();
    return flushed && within(flushed, options, 'the getters of an announcement');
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
      return await within(first, options, what);
    } finally {
      handle?.close();
    }
  }

  async idle(duration: number, options: Pick<WaitOptions, 'signal'> | undefined): Promise<void> {
    // A duration has no default.
    checkTimeout(duration ?? null, 'duration');
    const { signal } = checkOptions(options, ['signal']);
    let stop = ignore;
    const isIdle = new Promise<void>((resolve) => (stop = this.activity.onIdle(duration, resolve)));
    try {
      await this.wait(isIdle, { signal, timeout: Infinity }, 'a pause in the calls');
    } finally {
      stop();
    }
  }

  /** The connection has ended. */
  suspend(): void {
    this.#isLost = this.#slot.isClosing;
    this.early.discard();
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
    const announce = service.changed.bind(service);
    const changed = (...names: string[]): void => {
      for (const name of served.toAnnounce(names)) announce(name);
    };
    const set = (name: string, value: unknown): void => {
      served.set(name, value);
      changed(name);
    };
    return Object.assign(service, { get: (name: string) => served.get(name), set, changed });
  }

  #serve(path: string, description: InterfaceDescription, checked: CheckedImplementation): Service {
    const exported = new Exported(this.#host, path, description, checked);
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
    this.#membership.added(path, description.name, exported);
    const service: Service = {
      ...handle,
      path,
      get: (name) => exported.get(name),
      set: (name, value) => exported.set(name, value),
      changed: (...names) => exported.changed(names),
      flush: () => this.announcer.flush(),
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
    this.#membership.subtreeAdded(subtree);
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
      flush: () => this.announcer.flush(),
      emit: (path, member, ...body) => {
        const isEmitted = closeIfRefused(body, () => isServed(path));
        return this.#emit(path, description, member, body, isEmitted);
      },
      changed: (path, ...names) => {
        const isAnnounced = isServed(path);
        for (const each of names) memberOf(description, 'properties', each);
        const named = names.length > 0 ? names : readableNames(description);
        const served = named.filter((each) => checked.getters.has(each));
        if (isAnnounced) this.#changed(path, description, served);
      },
      added: (path) => {
        if (isServed(path)) this.#membership.added(path, name);
      },
      removed: (path) => {
        if (isServed(path)) this.#membership.removed(path, name, subtree);
      },
    };
    return this.#printed(service, 'SubtreeService', handle, { prefix, interface: name });
  }

  exportManager(path: string): Registration {
    const manager = new ObjectManager(checkSendablePath(path, 'path'), this.#tree.isWatched);
    const handle = this.#register(
      this.#exports,
      () => this.#tree.addManager(manager),
      () => this.#unexportManager(manager),
    );
    this.#membership.managerAdded(manager);
    return this.#printed(handle, 'ObjectManager', handle, { path });
  }

  close(): void {
    this.early.discard();
    this.#queue.advance();
    for (const wait of this.#waits) wait.close();
    const closeExports = (): void => {
      for (const handle of this.#exports) handle.close();
    };
    // A call that has arrived runs, though its sender has left while `find` or `authorize` worked.
    if (this.#isLost && !this.activity.isIdle) void this.activity.finished().then(closeExports);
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
    if (isServed) return this.announcer.emit(signal);
    closeHandedOver(body);
    return false;
  }

  /** For an object of a subtree. */
  #changed(path: string, description: InterfaceDescription, names: string[]): void {
    if (this.#tree.exportAt(path, description.name)) return;
    const find = this.#membership.finderOf(path, description.name);
    this.announcer.changed(path, description, names, find);
  }

  #unexport(exported: Exported): void {
    const { path, description } = exported;
    const isAnnounced = !this.#slot.isClosing;
    this.announcer.retract(path, description.name);
    // While its getters may still run.
    if (isAnnounced) this.announcer.flush();
    this.#tree.remove(exported);
    exported.close();
    if (isAnnounced) this.#membership.removed(path, description.name);
  }

  #unexportSubtree(subtree: Subtree): void {
    const isAnnounced = !this.#slot.isClosing;
    if (isAnnounced) this.announcer.flush();
    subtree.isOpen = false;
    this.#tree.removeSubtree(subtree);
    if (isAnnounced) this.#membership.subtreeRemoved(subtree);
  }

  #unexportManager(manager: ObjectManager): void {
    this.#tree.removeManager(manager);
    if (!this.#slot.isClosing) this.#membership.managerRemoved(manager);
  }

  #printed<T extends object>(target: T, kind: string, handle: Registration, place: object): T {
    return printAs(target, kind, () => ({
      state: closedUnless(this.#exports.has(handle)) ?? this.#slot.state,
      ...place,
    }));
  }

  #register(open: Set<Registration>, add: () => void, remove: () => void): Registration {
    const { isClosing, keepAlive } = this.#slot;
    if (isClosing) throw DISCONNECTED.toError();
    add();
    return keepAlive.register(open, remove);
  }
}
