import { answerPeer } from '../channel/answers.js';
import { closeAll } from '../values/descriptors.js';
import { DBusError, DISCONNECTED, Failure, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { ignore, isThenable } from '../support/callbacks.js';
import { PEER_INTERFACE, PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { UnixFd } from '../values/unix-fd.js';
import type { Activity } from './activity.js';
import { type LookUpCredentials, Request } from './call-context.js';
import { keep } from './early-calls.js';
import { andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { Method } from './implementation.js';
import type { Journals } from './journal.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import type { Responder } from './responder.js';
import {
  STANDARD_METHODS,
  STANDARD_NAMES,
  standardInterfacesOf,
  unknownInterface,
  unknownObject,
} from './standard-methods.js';
import { weightOf } from './weight.js';
import type { Workload } from './workload.js';

const latestBody = (latest: () => unknown[]): unknown[] => latest();

/** A call without an interface goes to the first one that has the method. */
function exportedFor(object: ExportedObject, { interface: name, member }: Request) {
  if (name !== undefined) return object.interfaces.get(name);
  return [...object.interfaces.values()].find((each) => each.implementation.methods.has(member));
}

/** What the bus will say a moment later. */
const STOPPING = Failure.of('ServiceUnknown', 'The service is stopping, and has not run the call');
const READS = ['Get', 'GetAll', 'GetManagedObjects'];
const PROPERTY_SIGNATURES = ['s', 'ss', 'ssv'];

/** The one interface of the program that a call is about, if it names one. */
function interfaceOf(message: Incoming): string | undefined {
  let name: unknown = message.interface;
  if (name === PROPERTIES_INTERFACE && PROPERTY_SIGNATURES.includes(message.signature)) {
    name = attempt(() => message.peekArgs()[0], ignore);
  }
  return name && !STANDARD_NAMES.includes(name as string) ? (name as string) : undefined;
}

/** The signature is checked first, so that a stranger's body is never decoded for nothing. */
function argumentsOf(message: Incoming, signature: string, opened: UnixFd[]): unknown[] {
  if (message.signature !== signature) {
    throw standardError(
      'InvalidArgs',
      `${message.member} takes the signature "${signature}", not "${message.signature}"`,
    );
  }
  try {
    return message.args(opened);
  } catch (error) {
    if (error instanceof DBusError) throw error;
    throw standardError('LimitsExceeded', 'The arguments are too large to decode');
  }
}

/** Finds what answers a method call. */
export class Dispatch {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly tree: ObjectTree,
    private readonly responder: Responder,
    private readonly workload: Workload,
    private readonly activity: Activity,
    private readonly journals: Journals,
    private readonly lookUp: LookUpCredentials,
    private readonly maxSendSize: number,
  ) {}

  /** Whether an `export` that is still to come would make no difference to the answer. */
  isServed(message: Incoming, isNewName: boolean): boolean {
    const { tree } = this;
    const path = message.path!;
    const name = interfaceOf(message);
    if (tree.subtreesAt(path, name).length > 0) return name !== undefined || !isNewName;
    return name ? tree.exportAt(path, name) !== undefined : !isNewName && tree.has(path);
  }

  readonly handle = (message: Incoming): void => {
    const request = new Request(message, this.slot.channel, this.lookUp);
    const refusal = this.activity.isRefusing ? STOPPING : this.workload.refusalOf(request);
    if (refusal) return this.responder.refuse(request, refusal);
    try {
      const object = this.#find(message);
      if (isThenable(object)) this.#routeLater(keep(message), request, object);
      else this.#route(message, request, object);
    } catch (error) {
      this.responder.fail(request, error);
    }
    // Also now, since a sync handler may have taken long.
    this.activity.note();
  };

  #find(message: Incoming): Eventually<ExportedObject | undefined> {
    const { tree } = this;
    const path = message.path!;
    const subtrees = tree.subtreesAt(path);
    if (subtrees.length === 0) return tree.objectAt(path);
    const name = interfaceOf(message);
    if (name === undefined) return tree.find(path, subtrees);
    const among = (isNamed: boolean) =>
      tree.find(
        path,
        subtrees.filter((each) => (each.description.name === name) === isNamed),
      );
    // The others only decide between UnknownInterface and UnknownObject.
    return andThen(among(true), (object) => object ?? among(false));
  }

  #routeLater(message: Incoming, request: Request, found: PromiseLike<ExportedObject | undefined>) {
    request.descriptors = message.unixFds;
    if (READS.includes(request.member)) request.journal = this.journals.open(request.path);
    found.then(undefined, () => message.discard());
    this.responder.after(request, found, (object) => {
      try {
        // Like a call that had not been read yet, one whose connection has ended does not start.
        if (!request.channel.isOpen) throw DISCONNECTED.toError();
        this.#route(message, request, object);
      } catch (error) {
        this.responder.fail(request, error);
      }
      message.discard();
    });
  }

  #route(message: Incoming, request: Request, object: ExportedObject | undefined): void {
    const exported = object && exportedFor(object, request);
    const method = exported?.implementation.methods.get(request.member);
    if (method) this.#callMethod(message, request, exported!, method);
    else this.#callStandard(message, request, object, exported !== undefined);
  }

  /** Gives the arguments, if there is room for them. */
  #admit(message: Incoming, request: Request, signature: string, descriptors: UnixFd[]): unknown[] {
    const args = argumentsOf(message, signature, descriptors);
    request.descriptors = descriptors.length;
    try {
      if (!this.workload.isIdle) this.workload.weigh(request, weightOf(args));
    } catch (error) {
      closeAll(descriptors);
      throw error;
    }
    return args;
  }

  #callMethod(message: Incoming, request: Request, exported: Exported, method: Method): void {
    const descriptors: UnixFd[] = [];
    const args = this.#admit(message, request, method.in, descriptors);
    const call = exported.contextOf(request, 'call', request.member);
    args.push(call);
    const result = exported.authorized(
      call,
      () => exported.invoke(method.handler, args),
      descriptors,
    );
    this.responder.respond(request, method.out, result, method.toBody);
  }

  #callStandard(
    message: Incoming,
    request: Request,
    object: ExportedObject | undefined,
    interfaceExists: boolean,
  ): void {
    const { path, interface: name, member } = request;
    const { tree, workload, maxSendSize } = this;
    // Also if it fails: the caller may wait for signals to fill its view.
    tree.isWatched ||= member === 'GetManagedObjects';
    // Only a listing can tell whether a path in a subtree leads to objects.
    const mayExist =
      object || tree.has(path) || (member === 'Introspect' && tree.subtreesAt(path).length > 0);
    const candidates = mayExist
      ? standardInterfacesOf(object).filter((each) => each.name === (name ?? each.name))
      : [];
    const standard = candidates.find((each) => member in each.methods);
    if (standard?.name === PEER_INTERFACE) return answerPeer(request.channel, message);
    if (!standard) {
      if (!object) throw unknownObject(path);
      if (!interfaceExists && candidates.length === 0) throw unknownInterface(name!);
      throw standardError('UnknownMethod', `${name ?? 'The object'} has no method ${member}`);
    }

    const method = standard.methods[member]!;
    const descriptors: UnixFd[] = [];
    try {
      const args = this.#admit(message, request, method.in, descriptors);
      const call = { tree, workload, maxSendSize, request, object, args, descriptors };
      const result = STANDARD_METHODS[member]!(call);
      if (isThenable(result) && READS.includes(member))
        request.journal ??= this.journals.open(path);
      this.responder.respond(request, method.out, result, latestBody);
    } catch (error) {
      closeAll(descriptors);
      throw error;
    }
  }
}
