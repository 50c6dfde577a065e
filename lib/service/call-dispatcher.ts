import { answerPeer } from '../channel/answers.js';
import { closeAll } from '../values/descriptors/received.js';
import { DBusError, Failure, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { ignore, isThenable } from '../support/callbacks.js';
import { PEER_INTERFACE, PROPERTIES_INTERFACE } from '../values/standard-names.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import type { IdleTracker } from './idle-tracker.js';
import type { ChangeSignalLog } from './change-signal-log.js';
import { type LookUpCredentials, Request } from './call-context.js';
import { type CallQuota, decodedSize } from './call-quota.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import type { Method } from './implementation.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import { ReadRequest } from './read-request.js';
import type { Responder } from './responder.js';
import {
  STANDARD_NAMES,
  standardInterfacesOf,
  type StandardMethods,
  unknownInterface,
  unknownObject,
} from './standard-methods.js';
import type { Subtree } from './subtree.js';
import { callName, failureIn, fullName, refusalIn, textIn } from '../values/refusals.js';

/** A call without an interface goes to the first one that has the method. */
function exportedFor(object: ExportedObject, { interface: name, member }: Request) {
  if (name !== undefined) return object.interfaces.get(name);
  return [...object.interfaces.values()].find((each) => each.implementation.methods.has(member));
}

/** The reply during a drain: the error that the daemon gives once this process is gone. */
const STOPPING = Failure.of('ServiceUnknown', 'The service is stopping, and has not run the call');
const PROPERTY_SIGNATURES = ['s', 'ss', 'ssv'];

/** The non-standard interface that a call is about: its own, or a `Properties` call's argument. */
function interfaceOf(message: Incoming): string | undefined {
  let name: unknown = message.interface;
  if (name === PROPERTIES_INTERFACE && PROPERTY_SIGNATURES.includes(message.signature)) {
    name = attempt(() => message.peekArgs()[0], ignore);
  }
  return name && !STANDARD_NAMES.includes(name as string) ? (name as string) : undefined;
}

/** Decodes the arguments. The signature is checked first, so that a wrong body is never decoded. */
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
    const text = textIn('The arguments are too large to decode', 'a call of', fullName(message));
    throw standardError('LimitsExceeded', text);
  }
}

/** Routes a method call to its handler, and counts it against the quota while the handler runs. */
export class CallDispatcher {
  constructor(
    private readonly slot: ChannelSlot,
    private readonly tree: ObjectTree,
    private readonly log: ChangeSignalLog,
    private readonly responder: Responder,
    private readonly standard: StandardMethods,
    private readonly quota: CallQuota,
    private readonly idleTracker: IdleTracker,
    private readonly lookUp: LookUpCredentials,
  ) {}

  /**
   * Whether the call can be answered now, so that `EarlyCalls` need not hold it for an `export`.
   */
  isServed(message: Incoming, isNewName: boolean): boolean {
    const { tree } = this;
    const path = message.path!;
    const name = interfaceOf(message);
    if (tree.subtreesAt(path, name).length > 0) return name !== undefined || !isNewName;
    return name ? tree.exportAt(path, name) !== undefined : !isNewName && tree.has(path);
  }

  readonly handle = (message: Incoming): void => {
    const isRead = message.member === 'Get' || message.member === 'GetAll';
    const request = isRead
      ? new ReadRequest(this.log, message, this.slot.channel, this.lookUp)
      : new Request(message, this.slot.channel, this.lookUp);
    const refusal = this.#refusalOf(request);
    if (refusal) {
      this.responder.refuse(request, refusal);
      request.end();
      return;
    }
    try {
      const work = this.#serve(message, request);
      if (isThenable(work)) {
        this.#trackAsyncCall(request, work);
        return;
      }
    } catch (error) {
      this.responder.fail(request, error);
    }
    request.end();
    // Restarts the idle time, since a sync handler may have taken long.
    this.idleTracker.notifyListeners();
  };

  #refusalOf(request: Request): Failure | undefined {
    if (this.idleTracker.isRefusing) return STOPPING;
    const refusal = this.quota.refusalOf(request);
    return refusal && failureIn(refusal, fullName(request));
  }

  #trackAsyncCall(request: Request, work: PromiseLike<void>): void {
    this.quota.add(request);
    this.idleTracker.begin(request);
    const end = (): void => {
      request.end();
      this.quota.remove(request);
      this.idleTracker.end(request);
    };
    work.then(end, (error: unknown) => {
      this.responder.fail(request, error);
      end();
    });
  }

  #serve(message: Incoming, request: Request): Eventually<void> {
    const found = this.#find(message);
    if (!isThenable(found)) return this.#route(message, request, found);
    request.descriptors = message.unixFds;
    const kept = message.keep();
    const route = (object: ExportedObject | undefined): Eventually<void> => {
      try {
        return this.#route(kept, request, object);
      } finally {
        kept.discard();
      }
    };
    return found.then(route, (error: unknown) => {
      kept.discard();
      throw error;
    });
  }

  #find(message: Incoming): Eventually<ExportedObject | undefined> {
    const { tree } = this;
    const path = message.path!;
    const subtrees = tree.subtreesAt(path);
    if (subtrees.length === 0) return tree.objectAt(path);
    const name = interfaceOf(message);
    const isIntrospection = message.member === 'Introspect';
    if (name === undefined) return this.#findAmong(path, subtrees, isIntrospection);
    // The other subtrees are asked only to choose between UnknownInterface and UnknownObject.
    const others = subtrees.filter((each) => each.description.name !== name);
    return andThen(
      tree.find(path, name),
      (found) => tree.objectWith(path, [found]) ?? this.#findAmong(path, others, false),
    );
  }

  /** A `find` may throw for a path that is not its object. That must not hide what else is there. */
  #findAmong(path: string, subtrees: readonly Subtree[], isIntrospection: boolean) {
    const failures: [Subtree, unknown][] = [];
    const byName = new Map(subtrees.map((each) => [each.description.name, each]));
    const lookUps = Array.from(byName, ([name, subtree]) =>
      attempt(
        () => this.tree.find(path, name),
        (error) => {
          failures.push([subtree, error]);
          return undefined;
        },
      ),
    );
    return andThen(all(lookUps), (found) => {
      const object = this.tree.objectWith(path, found);
      for (const [subtree, error] of failures) {
        const isRefusal = error instanceof DBusError;
        if (!object && !(isIntrospection && isRefusal)) throw error;
        if (!isRefusal) subtree.reportLookUpError(path, error);
      }
      return object;
    });
  }

  #route(message: Incoming, request: Request, object?: ExportedObject) {
    const exported = object && exportedFor(object, request);
    const method = exported?.implementation.methods.get(request.member);
    if (method) return this.#callMethod(message, request, exported!, method);
    return this.#callStandard(message, request, object);
  }

  /** Returns the decoded arguments. Throws `LimitsExceeded` if the quota has no room for them. */
  #admit(message: Incoming, request: Request, signature: string, descriptors: UnixFd[]): unknown[] {
    const args = argumentsOf(message, signature, descriptors);
    try {
      this.quota.grow(request, this.quota.isIdle ? 0 : decodedSize(args), descriptors.length);
    } catch (error) {
      closeAll(descriptors);
      throw refusalIn(error, 'a call of', callName(request, args));
    }
    return args;
  }

  #callMethod(message: Incoming, request: Request, exported: ExportedInterface, method: Method) {
    const descriptors: UnixFd[] = [];
    const args = this.#admit(message, request, method.in, descriptors);
    const call = exported.contextOf(request, 'call', request.member);
    args.push(call);
    const { outNames } = exported.description.methods[request.member]!;
    // The result of a sync handler is sent in the same tick, before the program can change it.
    const answer = (): Eventually<void> =>
      andThen(exported.invoke(method.handler, args), (result) =>
        this.responder.succeed(request, method.out, method.toBody(result), outNames),
      );
    return exported.authorized(call, answer, descriptors);
  }

  #callStandard(message: Incoming, request: Request, object?: ExportedObject): Eventually<void> {
    const { path, interface: name, member } = request;
    const { tree } = this;
    // Set even if the call fails: the caller may then wait for signals to fill its cache.
    tree.mayBeCached ||= member === 'GetManagedObjects';
    // Only a listing can tell whether a path in a subtree leads to objects.
    const mayExist =
      object || tree.has(path) || (member === 'Introspect' && tree.subtreesAt(path).length > 0);
    const candidates = mayExist
      ? standardInterfacesOf(object).filter((each) => each.name === (name ?? each.name))
      : [];
    const standard = candidates.find((each) => member in each.methods);
    if (standard?.name === PEER_INTERFACE) {
      answerPeer(request.channel, message);
      return;
    }
    if (!standard) {
      if (!object) throw unknownObject(path);
      const isUnknown = name && !object.interfaces.has(name) && candidates.length === 0;
      if (isUnknown) throw unknownInterface(name);
      throw standardError('UnknownMethod', `${name ?? 'The object'} has no method ${member}`);
    }

    const descriptors: UnixFd[] = [];
    const args = this.#admit(message, request, standard.methods[member]!.in, descriptors);
    try {
      return this.standard[member as keyof StandardMethods]({ request, object, args, descriptors });
    } catch (error) {
      closeAll(descriptors);
      throw error;
    }
  }
}
