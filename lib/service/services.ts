import { DISCONNECTED } from '../values/errors.js';
import type { Link } from '../channel/link.js';
import { registration, type Registration } from '../support/registration.js';
import { checkDescription } from '../description/define.js';
import { memberOf } from '../description/lookup.js';
import { typeError } from '../support/misuse.js';
import { checkSendableInterface, checkSendablePath } from '../values/names.js';
import { PEER_INTERFACE } from '../values/standard-names.js';
import { Announcer } from './announcer.js';
import type { LookUpCredentials } from './call-context.js';
import { Dispatch } from './dispatch.js';
import { EarlyCalls } from './early-calls.js';
import { Exported, type Host } from './exported.js';
import { checkImplementation } from './implementation.js';
import { ObjectTree } from './object-tree.js';
import { Responder } from './responder.js';
import type { Service } from './types.js';
import { Workload } from './workload.js';

/** The service side of a bus: its parts, wired together. */
export class Services {
  readonly announcer: Announcer;
  readonly calls: EarlyCalls;

  readonly #link: Link;
  readonly #tree = new ObjectTree();
  readonly #host: Host;
  readonly #open = new Set<Registration>();

  constructor(link: Link, maxCallsPerSender: number, lookUp: LookUpCredentials) {
    const announcer = new Announcer(link, this.#tree);
    const workload = new Workload(maxCallsPerSender);
    const responder = new Responder(link, workload, () => announcer.flush());
    const dispatch = new Dispatch(link, this.#tree, responder, workload, lookUp);
    this.#link = link;
    this.announcer = announcer;
    this.calls = new EarlyCalls((call) => dispatch.handle(call));
    this.#host = { report: link.report, propertyChanged: announcer.changed.bind(announcer) };
  }

  export(path: string, given: unknown, implementation: unknown): Service {
    checkSendablePath(path, 'path');
    const description = checkDescription(given);
    if (checkSendableInterface(description.name, 'interface') === PEER_INTERFACE) {
      throw typeError(
        'ERR_DBUS_INVALID_ARGUMENT',
        `the connection answers ${PEER_INTERFACE} itself`,
      );
    }
    const checked = checkImplementation(description, implementation);
    const exported = new Exported(this.#host, path, description, checked);
    let handle: Registration;
    try {
      handle = this.#register(
        () => this.#tree.add(exported),
        () => {
          if (!this.#link.isClosing) this.announcer.removed(exported);
          this.#tree.remove(exported);
          exported.close();
        },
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
      emit: (member, ...body) => {
        const signature = memberOf(description, 'signals', member).args;
        const signal = { path, interface: description.name, member, signature, body };
        return exported.isOpen && this.announcer.emit(signal);
      },
    };
  }

  exportManager(path: string): Registration {
    checkSendablePath(path, 'path');
    return this.#register(
      () => this.#tree.addManager(path),
      () => this.#tree.removeManager(path),
    );
  }

  close(): void {
    this.calls.discard();
    for (const handle of this.#open) handle.close();
  }

  #register(add: () => void, remove: () => void): Registration {
    const { isClosing, keepAlive } = this.#link;
    if (isClosing) throw DISCONNECTED.toError();
    add();
    keepAlive.hold();
    const handle = registration(() => {
      this.#open.delete(handle);
      remove();
      keepAlive.release();
    });
    this.#open.add(handle);
    return handle;
  }
}
