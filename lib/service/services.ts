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
import { memberOf } from '../description/lookup.js';
import { typeError } from '../support/misuse.js';
import { checkSendableInterface, checkSendablePath } from '../values/names.js';
import { PEER_INTERFACE } from '../values/standard-names.js';
import { Activity } from './activity.js';
import { Announcer } from './announcer.js';
import type { LookUpCredentials } from './call-context.js';
import { Dispatch } from './dispatch.js';
import { EarlyCalls } from './early-calls.js';
import { Exported, type Host } from './exported.js';
import { checkImplementation, checkSubtree } from './implementation.js';
import { ObjectTree } from './object-tree.js';
import { Responder } from './responder.js';
import { SendOrder } from './send-order.js';
import { Subtree } from './subtree.js';
import { SubtreeAnnouncer } from './subtree-announcer.js';
import type { Service, SubtreeService } from './types.js';
import { Workload } from './workload.js';

interface Limits {
  readonly maxCallsPerSender: number;
  readonly maxSendSize: number;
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
  readonly #order = new SendOrder();
  readonly #subtrees: SubtreeAnnouncer;
  readonly #dispatch: Dispatch;
  readonly #host: Host;
  readonly #open = new Set<Registration>();

  constructor(slot: ChannelSlot, limits: Limits, lookUp: LookUpCredentials) {
    const tree = this.#tree;
    const announcer = new Announcer(slot, tree, this.#order);
    const workload = new Workload(limits.maxCallsPerSender);
    const responder = new Responder(slot, workload, this.activity, this.#order, () =>
      announcer.flush(),
    );
    const { journals } = announcer;
    this.#slot = slot;
    this.announcer = announcer;
    this.#subtrees = new SubtreeAnnouncer(tree, announcer);
    this.#dispatch = new Dispatch(
      slot,
      tree,
      responder,
      workload,
      this.activity,
      journals,
      lookUp,
      limits.maxSendSize,
    );
    this.early = new EarlyCalls((call, isNewName) => this.#dispatch.isServed(call, isNewName));
    this.#host = {
      isOpen: true,
      announcing: 0,
      report: slot.report,
      propertyChanged(exported, name, isByClient) {
        // A getter may itself call `set`, and asking it again would never end.
        const source = isByClient ? 'getterOnly' : this.announcing > 0 ? 'stored' : 'getter';
        announcer.changed(exported, name, source);
      },
    };
  }

  receive(call: Incoming): void {
    this.early.pass(call, this.#dispatch.handle);
  }

  /** Announces what is pending. Gives a promise if that waits for the program. */
  flush(options?: WaitOptions): Promise<void> | undefined {
    this.announcer.flush();
    if (this.#order.isClear) return undefined;
    return within(this.#order.passed(), options, 'the getters of an announcement');
  }

  /** Settles like `work`, unless the bus closes first, or `options` end the wait. */
  async wait<T>(work: Promise<T>, options: WaitOptions | undefined, what: string): Promise<T> {
    let handle: Registration | undefined;
    const ended = new Promise<never>((_, reject) => {
      handle = this.#register(ignore, () => reject(DISCONNECTED.toError()));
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
    this.early.discard();
    this.#order.hurry();
  }

  export(path: string, given: unknown, implementation: unknown): Service {
    checkSendablePath(path, 'path');
    const description = checkExportable(given);
    const checked = checkImplementation(description, implementation);
    const exported = new Exported(this.#host, path, description, checked);
    let handle: Registration;
    try {
      handle = this.#register(
        () => this.#tree.add(exported),
        () => this.#unexport(exported),
      );
    } catch (error) {
      exported.close();
      throw error;
    }
    this.announcer.added(exported);
    return {
      ...handle,
      path,
      get: (name) => exported.get(name),
      set: (name, value) => exported.set(name, value),
      flush: () => this.announcer.flush(),
      emit: (member, ...body) => {
        const signature = memberOf(description, 'signals', member).args;
        const signal = { path, interface: description.name, member, signature, body };
        return exported.isOpen && this.announcer.emit(signal);
      },
    };
  }

  exportSubtree(prefix: string, given: unknown, implementation: unknown): SubtreeService {
    checkSendablePath(prefix, 'prefix');
    const description = checkExportable(given);
    const subtrees = this.#subtrees;
    const subtree = new Subtree(
      prefix,
      description,
      checkSubtree(description, implementation),
      this.#slot.report,
      ({ path }, name) => subtrees.changed(path, description.name, [name]),
    );
    const handle = this.#register(
      () => this.#tree.addSubtree(subtree),
      () => this.#unexportSubtree(subtree),
    );
    subtrees.addAll([subtree]);
    return {
      ...handle,
      prefix,
      ...subtrees.methodsOf(subtree),
      flush: () => this.announcer.flush(),
    };
  }

  exportManager(path: string): Registration {
    checkSendablePath(path, 'path');
    const tree = this.#tree;
    const handle = this.#register(
      () => tree.addManager(path),
      () => this.#unexportManager(path),
    );
    for (const each of tree.exportsBelow(path)) this.announcer.added(each, path);
    this.#subtrees.addAll(tree.subtreesAround(path), path);
    return handle;
  }

  close(): void {
    this.suspend();
    for (const handle of this.#open) handle.close();
  }

  #unexport(exported: Exported): void {
    const { path } = exported;
    const { name } = exported.description;
    const { announcer } = this;
    const isAnnounced = !this.#slot.isClosing;
    const isUnheardOf = announcer.retract(path, name);
    if (isAnnounced) announcer.flush();
    this.#tree.remove(exported);
    exported.close();
    if (!isAnnounced) return;
    // It may have stood in front of a subtree's object, which clients do know.
    if (!isUnheardOf || this.#tree.subtreesAt(path, name).length > 0) {
      announcer.removed(() => [[path, [name]]]);
    }
    this.#subtrees.added(path, name);
  }

  #unexportSubtree(subtree: Subtree): void {
    const { prefix, description } = subtree;
    const isAnnounced = !this.#slot.isClosing;
    if (isAnnounced) this.#subtrees.removeAll([subtree]);
    if (isAnnounced) this.announcer.flush();
    subtree.isOpen = false;
    this.#tree.removeSubtree(subtree);
    const others = this.#tree.subtreesAround(prefix);
    if (isAnnounced)
      this.#subtrees.addAll(others.filter((each) => each.description.name === description.name));
  }

  /** Its objects leave the views of clients, who would hear no more of them. */
  #unexportManager(path: string): void {
    const tree = this.#tree;
    if (!this.#slot.isClosing) {
      this.#subtrees.removeAll(tree.subtreesAround(path), path);
      const objects = () => {
        const names = new Map<string, string[]>();
        for (const { path: at, description } of tree.exportsBelow(path)) {
          names.set(at, [...(names.get(at) ?? []), description.name]);
        }
        return names;
      };
      this.announcer.removed(objects, () => [path]);
    }
    tree.removeManager(path);
  }

  #register(add: () => void, remove: () => void): Registration {
    const { isClosing, keepAlive } = this.#slot;
    if (isClosing) throw DISCONNECTED.toError();
    add();
    return keepAlive.register(this.#open, remove);
  }
}
