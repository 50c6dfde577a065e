import { standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import { standardInterfaces } from '../description/standard.js';
import { writeIntrospection } from '../description/write-xml.js';
import { setEntry } from '../support/dicts.js';
import { MAX_ARRAY_SIZE } from '../values/header.js';
import { describeValue } from '../support/describe.js';
import { OBJECT_MANAGER_INTERFACE, UBIQUITOUS_INTERFACES } from '../values/standard-names.js';
import type { Values } from '../values/types.js';
import type { UnixFd } from '../values/unix-fd.js';
import type { Request } from './call-context.js';
import { all, andThen, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import { Listing, TOO_MANY_OBJECTS } from './listing.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import {
  announcedOf,
  latest,
  type Read,
  readProperties,
  readProperty,
  slowReads,
  type Variants,
  writeProperty,
} from './property-access.js';
import { isWithin } from './subtree.js';
import { WAITING_WEIGHT } from './weight.js';
import type { Workload } from './workload.js';

export interface StandardCall {
  readonly tree: ObjectTree;
  readonly workload: Workload;
  readonly maxSendSize: number;
  readonly request: Request;
  readonly object: ExportedObject | undefined;
  readonly args: unknown[];
  readonly descriptors: readonly UnixFd[];
}

/** Makes the body at the moment of the reply. */
type LatestBody = () => unknown[];
type StandardMethod = (call: StandardCall) => Eventually<LatestBody>;

export const STANDARD_NAMES = [...UBIQUITOUS_INTERFACES, OBJECT_MANAGER_INTERFACE];

/** The interfaces that are answered for the program. A path that only leads to objects has two. */
export function standardInterfacesOf(object: ExportedObject | undefined): InterfaceDescription[] {
  const { peer, introspectable, properties, objectManager } = standardInterfaces();
  if (!object) return [peer, introspectable];
  return [peer, introspectable, properties, ...(object.isManager ? [objectManager] : [])];
}

export const unknownObject = (path: string): Error =>
  standardError('UnknownObject', `There is no object at ${describeValue(path)}`);

export const unknownInterface = (name: string): Error =>
  standardError('UnknownInterface', `The object has no interface ${describeValue(name)}`);

/** The interfaces that a Properties call names. The empty name stands for all. */
function named({ object }: StandardCall, name: string): Exported[] {
  const { interfaces } = object!;
  if (name === '') return [...interfaces.values()];
  const exported = interfaces.get(name);
  if (exported) return [exported];
  if (STANDARD_NAMES.includes(name)) return [];
  throw unknownInterface(name);
}

function ownerOf(call: StandardCall, name: string, property: string): Exported {
  const exported = named(call, name).find((each) => property in each.description.properties);
  if (exported) return exported;
  throw standardError(
    'UnknownProperty',
    `${name || 'The object'} has no property ${describeValue(property)}`,
  );
}

/** One small call can start any number of reads, and is weighed by them. */
function readAll(
  { workload, request }: StandardCall,
  interfaces: readonly Exported[],
): Eventually<Read[]> {
  if (!workload.isIdle) {
    const reads = interfaces.reduce((sum, each) => sum + slowReads(each), 0);
    workload.weigh(request, reads * WAITING_WEIGHT);
  }
  return all(interfaces.map((each) => readProperties(each, request)));
}

function managedObjects(call: StandardCall): Eventually<LatestBody> {
  const { tree, request, maxSendSize } = call;
  request.isListing = true;
  const subtrees = tree.subtreesAround(request.path);
  const parts = [readAll(call, tree.exportsBelow(request.path))];
  if (subtrees.length > 0) {
    const maxBytes = Math.min(maxSendSize, MAX_ARRAY_SIZE);
    parts.push(Listing.run(call, maxBytes, (listing) => listing.objects(subtrees)));
  }
  return andThen(all(parts), (reads) => () => [latestObjects(reads.flat(), request)]);
}

/** Objects may have come and gone while getters ran. */
function latestObjects(reads: readonly Read[], request: Request) {
  if (request.journal?.hasOverflowed) throw TOO_MANY_OBJECTS.toError();
  const objects: Record<string, Record<string, Variants>> = {};
  for (const read of reads) {
    if (announcedOf(read, request)?.wasRemoved) continue;
    setEntry((objects[read.path] ??= {}), read.name, latest(read, request));
  }
  for (const { path, name, isAdded, values } of request.journal?.entries.values() ?? []) {
    if (isAdded && path !== request.path)
      (objects[path] ??= {})[name] ??= Object.fromEntries(values);
  }
  return objects;
}

function introspect(call: StandardCall): Eventually<LatestBody> {
  const { tree, object, request, maxSendSize } = call;
  const { path } = request;
  request.isListing = true;
  const describe = (names: Set<string>): LatestBody => {
    for (const name of tree.childNames(path)) names.add(name);
    const children = [...names].sort();
    if (!object && children.length === 0 && !tree.has(path)) throw unknownObject(path);
    const own = Array.from(object?.interfaces.values() ?? [], (each) => each.description);
    const standard = standardInterfacesOf(object).filter(
      ({ name }) => !object?.interfaces.has(name),
    );
    return () => [writeIntrospection([...standard, ...own], children)];
  };
  // The way to a prefix further down is known without a listing.
  const subtrees = tree.subtreesAround(path).filter(({ prefix }) => isWithin(path, prefix));
  if (subtrees.length === 0) return describe(new Set());
  const listed = Listing.run(call, maxSendSize, (listing) => listing.childNames(subtrees));
  return andThen(listed, describe);
}

/** By member name, which is unique among the standard interfaces. The connection answers Peer. */
export const STANDARD_METHODS: Readonly<Record<string, StandardMethod>> = {
  Introspect: introspect,
  Get(call) {
    const [name, property] = call.args as Values<'ss'>;
    const reading = readProperty(ownerOf(call, name, property), property, call.request);
    return andThen(reading, (read) => () => [latest(read, call.request)[property]]);
  },
  GetAll(call) {
    const [name] = call.args as Values<'s'>;
    return andThen(readAll(call, named(call, name)), (reads) => () => [
      reads.reduce<Variants>((values, read) => latest(read, call.request, values), {}),
    ]);
  },
  Set(call) {
    const [name, property, value] = call.args as Values<'ssv'>;
    const exported = ownerOf(call, name, property);
    const written = writeProperty(exported, [property, value], call.request, call.descriptors);
    return andThen(written, () => () => []);
  },
  GetManagedObjects: managedObjects,
};
