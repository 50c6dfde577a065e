import type { InterfaceDescription } from '../description/description.js';
import { readableNames } from '../description/lookup.js';
import { standardInterfaces } from '../description/standard.js';
import { writeIntrospection } from '../description/write-xml.js';
import { describeValue } from '../support/describe.js';
import { isMisuse } from '../support/misuse.js';
import { standardError } from '../values/errors.js';
import { MAX_ARRAY_SIZE } from '../values/header.js';
import { OBJECT_MANAGER_INTERFACE, UBIQUITOUS_INTERFACES } from '../values/standard-names.js';
import type { UnixFd } from '../values/unix-fd.js';
import type { Variant } from '../values/variant.js';
import type { AnnouncementLog, News } from './announcement-log.js';
import type { Request } from './call-context.js';
import { type CallQuota, WAITING_SIZE } from './call-quota.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import { type Latest, latest, latestObjects } from './latest.js';
import { Listing, tooManyObjects } from './listing.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import {
  type Read,
  readAgain,
  readProperties,
  readProperty,
  unknownProperty,
  writeProperty,
} from './property-access.js';
import type { Responder } from './responder.js';
import type { Variants } from './stored-value.js';
import { isWithin } from './subtree.js';
import { Turns } from './turns.js';

/** How many listings of one sender may wait for its earlier one. */
const MAX_WAITING_LISTINGS = 1024;

export interface StandardCall {
  readonly request: Request;
  readonly object: ExportedObject | undefined;
  /** For a Get or a GetAll, what has been announced since it arrived. */
  readonly news: News | undefined;
  readonly args: unknown[];
  readonly descriptors: readonly UnixFd[];
}

export const STANDARD_NAMES = [...UBIQUITOUS_INTERFACES, OBJECT_MANAGER_INTERFACE];

/** The interfaces that are answered for the program. A path that only leads to objects has two. */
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
function named({ object, args }: StandardCall): Exported[] {
  const name = args[0] as string;
  if (name === '') return [...object!.interfaces.values()];
  const exported = object!.interfaces.get(name);
  if (exported) return [exported];
  if (STANDARD_NAMES.includes(name)) return [];
  throw unknownInterface(name);
}

function ownerOfProperty(call: StandardCall): [Exported, string] {
  const [name, property] = call.args as [string, string];
  const exported = named(call).find((each) => each.has(property));
  if (exported) return [exported, property];
  throw unknownProperty(name, property);
}

function byObject(parts: Latest[]): Map<string, Map<string, Variants>> {
  const objects = new Map<string, Map<string, Variants>>();
  for (const { read, values } of parts) {
    const interfaces = objects.get(read.path) ?? new Map<string, Variants>();
    objects.set(read.path, interfaces.set(read.name, values));
  }
  return objects;
}

/** Answers Properties, Introspectable and ObjectManager. Each method bears its D-Bus name. */
export class StandardMethods {
  readonly #listings = new Turns(1);

  constructor(
    private readonly tree: ObjectTree,
    private readonly log: AnnouncementLog,
    private readonly responder: Responder,
    private readonly quota: CallQuota,
    private readonly maxSendSize: number,
  ) {}

  Get(call: StandardCall): Eventually<void> {
    const { request } = call;
    const news = call.news!;
    const [exported, property] = ownerOfProperty(call);
    const reading = all([readProperty(exported, property, request, news.since)]);
    const send = (parts: Latest[]): void => {
      const value = parts[0]!.values.get(property);
      if (!value) throw unknownProperty(exported.description.name, property);
      this.responder.sendNow(request, 'v', [value], parts);
    };
    return andThen(reading, (reads) => this.#answerRead(request, news, () => reads, send));
  }

  GetAll(call: StandardCall): Eventually<void> {
    const { request } = call;
    const news = call.news!;
    const interfaces = named(call);
    // One small call can leave any number of reads waiting.
    for (const { implementation, description } of interfaces) {
      const { authorize, getters } = implementation;
      const waiting = authorize ? readableNames(description).length : getters.size;
      this.quota.grow(request, waiting * WAITING_SIZE);
    }
    const reading = all(interfaces.map((each) => readProperties(each, request, news.since)));
    const send = (parts: Latest[]): void => {
      const values = new Map(parts.flatMap((each) => [...each.values]));
      this.responder.sendNow(request, 'a{sv}', [values], parts);
    };
    return andThen(reading, (reads) => this.#answerRead(request, news, () => reads, send));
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
    const isFirst = !manager.isWatched;
    manager.isWatched = true;
    let isComplete = true;
    const list = async (listing: Listing, news: News): Promise<void> => {
      const reads = await listing.objects(news.since);
      const send = (parts: Latest[]): void => {
        isComplete = !news.page.hasOverflowed;
        if (!isComplete) return;
        this.responder.sendNow(request, 'a{oa{sa{sv}}}', [byObject(parts)], parts);
        for (const { read } of parts) {
          if (isFirst) manager.noteTold(read.path, read.name, read.origin);
          else manager.noteListed(read.path, read.name, read.origin);
        }
      };
      await this.#answerRead(request, news, () => latestObjects(reads, news, manager), send);
    };
    const answered = this.#asListing(request, request.path, (listing) => {
      const news = this.log.watchManager(manager.path);
      return list(listing, news).finally(news.close);
    });
    // More has been announced meanwhile than could be noted, so it starts anew.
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
      return responder.inTurn(request, () => responder.sendNow(request, 's', [xml]));
    };
    // The way to a prefix further down is known without a listing.
    const subtrees = tree.subtreesAround(path).filter(({ prefix }) => isWithin(path, prefix));
    if (subtrees.length === 0) return attempt(() => answer(new Set()), refuseIfTooLarge);
    return this.#asListing(request, '', (listing) => listing.childNames(subtrees).then(answer));
  }

  /** Sends what was read, as it is by the reply's turn. What was invalidated is read once more. */
  #answerRead(
    request: Request,
    news: News,
    reads: () => readonly Read[],
    send: (parts: Latest[]) => void,
    mayReadAgain = true,
  ): Eventually<void> {
    return this.responder.inTurn(request, () => {
      const parts = reads().map((read) => latest(read, news));
      const stale = parts.filter(({ outdated }) => mayReadAgain && outdated.length > 0);
      if (stale.length === 0) return send(parts);
      const { time } = this.log;
      const again = stale.map(({ read, outdated }) => readAgain(read, outdated, request, time));
      return Promise.all(again).then(() => this.#answerRead(request, news, reads, send, false));
    });
  }

  /** A sender's listings of one kind go one at a time, so that those that wait hold nothing. */
  #asListing(request: Request, kind: string, work: (listing: Listing) => Promise<void>) {
    const key = `${request.sender} ${kind}`;
    if (this.#listings.waitingFor(key) >= MAX_WAITING_LISTINGS) {
      throw standardError('LimitsExceeded', 'Too many of your listings are waiting');
    }
    return andThen(this.#listings.take(key), (endTurn) => {
      const listing = new Listing(this.tree, request, Math.min(this.maxSendSize, MAX_ARRAY_SIZE));
      const close = (): void => {
        listing.close();
        endTurn();
      };
      return work(listing).finally(close).catch(refuseIfTooLarge);
    });
  }
}

/** That a listing does not fit is no fault of the program, and so no `handlerError`. */
function refuseIfTooLarge(error: unknown): never {
  throw isMisuse(error) && error.code === 'ERR_DBUS_TOO_LARGE' ? tooManyObjects() : error;
}
