import type { InterfaceDescription } from '../description/description.js';
import { readableNames } from '../description/lookup.js';
import { standardInterfaces } from '../description/standard.js';
import { writeIntrospection } from '../description/write-xml.js';
import { describeValue } from '../support/describe.js';
import { isMisuse } from '../support/misuse.js';
import { standardError } from '../values/errors.js';
import { MAX_ARRAY_SIZE } from '../values/header.js';
import { OBJECT_MANAGER_INTERFACE, UBIQUITOUS_INTERFACES } from '../values/standard-names.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import type { Variant } from '../values/variant.js';
import type { ChangeSignalLog, LogWatch } from './change-signal-log.js';
import type { Request } from './call-context.js';
import type { CallQuota } from './call-quota.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { ExportedInterface } from './exported-interface.js';
import { type UpdatedRead, updateRead, updateManagedObjects } from './updated-read.js';
import { Listing, tooManyObjects } from './listing.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import {
  type InterfaceRead,
  readAgain,
  readProperties,
  readProperty,
  unknownProperty,
  writeProperty,
} from './property-access.js';
import type { ReadRequest } from './read-request.js';
import type { Responder } from './responder.js';
import type { VariantMap } from './stored-value.js';
import { isWithin } from './subtree.js';
import { KeyedSemaphore } from './keyed-semaphore.js';

/** How many of a sender's listings may wait behind the one that is running. */
const MAX_WAITING_LISTINGS = 1024;

export interface StandardCall {
  readonly request: Request;
  readonly object: ExportedObject | undefined;
  readonly args: unknown[];
  readonly descriptors: readonly UnixFd[];
}

export const STANDARD_NAMES = [...UBIQUITOUS_INTERFACES, OBJECT_MANAGER_INTERFACE];

/** The standard interfaces at a path. One that has only child nodes has the first two. */
export function standardInterfacesOf(object: ExportedObject | undefined): InterfaceDescription[] {
  const { peer, introspectable, properties, objectManager } = standardInterfaces();
  if (!object) return [peer, introspectable];
  return [peer, introspectable, properties, ...(object.manager ? [objectManager] : [])];
}

export const unknownObject = (path: string): Error =>
  standardError('UnknownObject', `There is no object at ${describeValue(path)}`);

export const unknownInterface = (name: string): Error =>
  standardError('UnknownInterface', `The object has no interface ${describeValue(name)}`);

/** The interfaces that a Properties call names. The empty name stands for all. */
function named({ object, args }: StandardCall): ExportedInterface[] {
  const name = args[0] as string;
  if (name === '') return [...object!.interfaces.values()];
  const exported = object!.interfaces.get(name);
  if (exported) return [exported];
  if (STANDARD_NAMES.includes(name)) return [];
  throw unknownInterface(name);
}

function ownerOfProperty(call: StandardCall): [ExportedInterface, string] {
  const [name, property] = call.args as [string, string];
  const exported = named(call).find((each) => each.has(property));
  if (exported) return [exported, property];
  throw unknownProperty(name, property);
}

function readsThatMayWait({ implementation, description }: ExportedInterface): number {
  return implementation.authorize ? readableNames(description).length : implementation.getters.size;
}

function byObject(parts: UpdatedRead[]): Map<string, Map<string, VariantMap>> {
  const objects = new Map<string, Map<string, VariantMap>>();
  for (const { read, values } of parts) {
    const interfaces = objects.get(read.path) ?? new Map<string, VariantMap>();
    objects.set(read.path, interfaces.set(read.interfaceName, values));
  }
  return objects;
}

/** Answers Properties, Introspectable and ObjectManager. Each method bears its D-Bus name. */
export class StandardMethods {
  readonly #listings = new KeyedSemaphore(1);

  constructor(
    private readonly tree: ObjectTree,
    private readonly log: ChangeSignalLog,
    private readonly responder: Responder,
    private readonly quota: CallQuota,
    private readonly maxSendSize: number,
  ) {}

  Get(call: StandardCall): Eventually<void> {
    const { request } = call;
    const { watch } = request as ReadRequest;
    const [exported, property] = ownerOfProperty(call);
    const reading = all([readProperty(exported, property, request)]);
    const send = (parts: UpdatedRead[]): void => {
      const value = parts[0]!.values.get(property);
      if (!value) throw unknownProperty(exported.description.name, property);
      this.responder.sendNow(request, 'v', [value], parts);
    };
    return andThen(reading, (reads) => this.#answerRead(request, watch, () => reads, send));
  }

  GetAll(call: StandardCall): Eventually<void> {
    const { request } = call;
    const { watch } = request as ReadRequest;
    const interfaces = named(call);
    const readAll = (): Eventually<InterfaceRead[]> => {
      if (interfaces.some((each) => !each.isOpen)) throw unknownObject(request.path);
      return all(interfaces.map((each) => readProperties(each, request)));
    };
    const send = (parts: UpdatedRead[]): void => {
      const values = new Map(parts.flatMap((each) => [...each.values]));
      this.responder.sendNow(request, 'a{sv}', [values], parts);
    };
    const count = interfaces.reduce((sum, each) => sum + readsThatMayWait(each), 0);
    const reading = this.quota.withReads(request, count, readAll);
    return andThen(reading, (reads) => this.#answerRead(request, watch, () => reads, send));
  }

  Set(call: StandardCall): Eventually<void> {
    const { request, args, descriptors } = call;
    const [exported, property] = ownerOfProperty(call);
    const written = writeProperty(exported, [property, args[2] as Variant], request, descriptors);
    return andThen(written, () => this.responder.succeed(request, '', []));
  }

  GetManagedObjects(call: StandardCall): Eventually<void> {
    const { request } = call;
    const manager = call.object!.manager!;
    const isFirst = !manager.mayBeCached;
    manager.mayBeCached = true;
    let isComplete = true;
    const list = async (listing: Listing, watch: LogWatch): Promise<void> => {
      const reads = await listing.objects();
      const send = (parts: UpdatedRead[]): void => {
        isComplete = !watch.hasOverflowed;
        if (!isComplete) return;
        this.responder.sendNow(request, 'a{oa{sa{sv}}}', [byObject(parts)], parts);
        for (const { read } of parts) manager.markListed(read, isFirst);
      };
      await this.#answerRead(
        request,
        watch,
        () => updateManagedObjects(reads, watch, manager),
        send,
      );
    };
    const answered = this.#asListing(request, request.path, (listing) => {
      const watch = this.log.watchManager(manager.path);
      return list(listing, watch).finally(watch.close);
    });
    // If the log overflowed during the listing, no reply was sent, and the listing starts again.
    return andThen(answered, () => (isComplete ? undefined : this.GetManagedObjects(call)));
  }

  Introspect({ request, object }: StandardCall): Eventually<void> {
    const { tree, responder } = this;
    const { path } = request;
    const answer = (names: Set<string>): Eventually<void> => {
      for (const name of tree.childNames(path)) names.add(name);
      if (!object && names.size === 0 && !tree.has(path)) throw unknownObject(path);
      const own = Array.from(object?.interfaces.values() ?? [], (each) => each.served);
      const standard = standardInterfacesOf(object).filter(
        ({ name }) => !object?.interfaces.has(name),
      );
      const xml = writeIntrospection([...standard, ...own], [...names].sort());
      return responder.whenFirstInQueue(request, () => responder.sendNow(request, 's', [xml]));
    };
    // Subtrees further down need no listing: the child nodes that lead to them are known.
    const subtrees = tree.subtreesAround(path).filter(({ prefix }) => isWithin(path, prefix));
    if (subtrees.length === 0) return attempt(() => answer(new Set()), refuseIfTooLarge(request));
    return this.#asListing(request, '', (listing) => listing.childNames(subtrees).then(answer));
  }

  /** Updates the reads and sends them. Properties that were invalidated are read once more. */
  #answerRead(
    request: Request,
    watch: LogWatch,
    reads: () => readonly InterfaceRead[],
    send: (parts: UpdatedRead[]) => void,
    mayReadAgain = true,
  ): Eventually<void> {
    return this.responder.whenFirstInQueue(request, () => {
      const parts = reads().map((read) => updateRead(read, watch));
      const stale = parts.filter(({ invalidated }) => mayReadAgain && invalidated.length > 0);
      if (stale.length === 0) {
        send(parts);
        return;
      }
      const again = stale.map(({ read, invalidated }) => readAgain(read, invalidated, request));
      return Promise.all(again).then(() => this.#answerRead(request, watch, reads, send, false));
    });
  }

  /** Runs a sender's listings of one kind one at a time, so that the waiting ones use no memory. */
  #asListing(request: Request, kind: string, work: (listing: Listing) => Promise<void>) {
    const key = `${request.sender} ${kind}`;
    if (this.#listings.waitingFor(key) >= MAX_WAITING_LISTINGS) {
      throw standardError('LimitsExceeded', `Too many of your ${request.member} calls are waiting`);
    }
    return andThen(this.#listings.acquire(key), (release) => {
      const listing = new Listing(this.tree, request, Math.min(this.maxSendSize, MAX_ARRAY_SIZE));
      const close = (): void => {
        listing.close();
        release();
      };
      return work(listing).finally(close).catch(refuseIfTooLarge(request));
    });
  }
}

/** A listing that is too large gets `LimitsExceeded`, and raises no `handlerError`. */
const refuseIfTooLarge =
  (request: Request) =>
  (error: unknown): never => {
    throw isMisuse(error) && error.code === 'ERR_DBUS_TOO_LARGE' ? tooManyObjects(request) : error;
  };
