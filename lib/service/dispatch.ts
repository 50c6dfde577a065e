import { closeAll } from '../values/descriptors.js';
import { DBusError, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { Link } from '../channel/link.js';
import { describeValue } from '../support/describe.js';
import { PEER_INTERFACE } from '../values/standard-names.js';
import type { UnixFd } from '../values/unix-fd.js';
import { type LookUpCredentials, Request } from './call-context.js';
import type { Exported } from './exported.js';
import type { Method } from './implementation.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import type { Responder } from './responder.js';
import { STANDARD_METHODS, standardInterfacesOf, unknownInterface } from './standard-methods.js';
import { weightOf } from './weight.js';
import type { Workload } from './workload.js';

const latestBody = (latest: () => unknown[]): unknown[] => latest();

/** A call without an interface goes to the first one that has the method. */
function exportedFor(object: ExportedObject, { interface: name, member }: Request) {
  if (name !== undefined) return object.interfaces.get(name);
  return [...object.interfaces.values()].find((each) => each.implementation.methods.has(member));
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
    private readonly link: Link,
    private readonly tree: ObjectTree,
    private readonly responder: Responder,
    private readonly workload: Workload,
    private readonly lookUp: LookUpCredentials,
  ) {}

  handle(message: Incoming): void {
    const request = new Request(message, this.link.channel, this.lookUp);
    const refusal = this.workload.refusalOf(request);
    if (refusal) return this.responder.refuse(request, refusal);
    try {
      const object = this.tree.paths.get(request.path);
      const exported = object && exportedFor(object, request);
      const method = exported?.implementation.methods.get(request.member);
      if (method) this.#callMethod(message, request, exported!, method);
      else this.#callStandard(message, request, object, exported !== undefined);
    } catch (error) {
      this.responder.fail(request, error);
    }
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
      () => method.handler.apply(method.owner, args),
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
    const candidates = this.tree.paths.has(path)
      ? standardInterfacesOf(object).filter((each) => each.name === (name ?? each.name))
      : [];
    const standard = candidates.find((each) => member in each.methods);
    if (standard?.name === PEER_INTERFACE) return request.channel.router.answerPeer(message);
    if (!standard) {
      if (!object)
        throw standardError('UnknownObject', `There is no object at ${describeValue(path)}`);
      if (!interfaceExists && candidates.length === 0) throw unknownInterface(name!);
      throw standardError('UnknownMethod', `${name ?? 'The object'} has no method ${member}`);
    }

    const method = standard.methods[member]!;
    const descriptors: UnixFd[] = [];
    try {
      const args = this.#admit(message, request, method.in, descriptors);
      const { tree, workload } = this;
      const result = STANDARD_METHODS[member]!({ tree, workload, request, args, descriptors });
      this.responder.respond(request, method.out, result, latestBody);
    } catch (error) {
      closeAll(descriptors);
      throw error;
    }
  }
}
