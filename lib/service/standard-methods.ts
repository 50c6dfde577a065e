import { type DBusError, standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import { standardInterfaces } from '../description/standard.js';
import { writeIntrospection } from '../description/write-xml.js';
import { describeValue } from '../support/describe.js';
import {
  INTROSPECTABLE_INTERFACE,
  OBJECT_MANAGER_INTERFACE,
  PEER_INTERFACE,
  PROPERTIES_INTERFACE,
} from '../values/standard-names.js';
import type { Values } from '../values/types.js';
import type { UnixFd } from '../values/unix-fd.js';
import type { Request } from './call-context.js';
import { all, andThen, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import type { ExportedObject, ObjectTree } from './object-tree.js';
import {
  type Latest,
  publicProperties,
  readProperties,
  readProperty,
  slowReads,
  type Variants,
  writeProperty,
} from './property-access.js';
import { WAITING_WEIGHT } from './weight.js';
import type { Workload } from './workload.js';

export interface StandardCall {
  readonly tree: ObjectTree;
  readonly workload: Workload;
  readonly request: Request;
  readonly args: unknown[];
  readonly descriptors: readonly UnixFd[];
}

/** Gives the body of the reply. */
type StandardMethod = (call: StandardCall) => Eventually<Latest<unknown[]>>;

const STANDARD_NAMES = [
  PEER_INTERFACE,
  INTROSPECTABLE_INTERFACE,
  PROPERTIES_INTERFACE,
  OBJECT_MANAGER_INTERFACE,
];

/** The interfaces that are answered for the program. A path that only leads to objects has two. */
export function standardInterfacesOf(object: ExportedObject | undefined): InterfaceDescription[] {
  const { peer, introspectable, properties, objectManager } = standardInterfaces();
  if (!object) return [peer, introspectable];
  return [peer, introspectable, properties, ...(object.isManager ? [objectManager] : [])];
}

export const unknownInterface = (name: string): Error =>
  standardError('UnknownInterface', `The object has no interface ${describeValue(name)}`);

/** The interfaces that a Properties call names. The empty name stands for all. */
function named({ tree, request }: StandardCall, name: string): Exported[] {
  const { interfaces } = tree.paths.get(request.path)!;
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

const asBody = <T>(result: Eventually<Latest<T>>): Eventually<Latest<unknown[]>> =>
  andThen(result, (latest) => () => [latest()]);

/** One small call can start any number of reads, and is weighed by them. */
function readAll(
  { workload, request }: StandardCall,
  interfaces: readonly Exported[],
  verdicts?: (true | DBusError)[],
): Eventually<Latest<Variants>[]> {
  if (!workload.isIdle) {
    const reads = interfaces.reduce((sum, each) => sum + slowReads(each), 0);
    workload.weigh(request, reads * WAITING_WEIGHT);
  }
  return all(interfaces.map((each) => readProperties(each, request, verdicts)));
}

function managedObjects(call: StandardCall): Eventually<Latest<unknown>> {
  const { tree, request } = call;
  const listed = tree.managedBy(request.path);
  return andThen(readAll(call, listed), (values) => () => {
    const read = new Map(listed.map((each, index) => [each, values[index]!]));
    const objects: Record<string, Record<string, Variants>> = {};
    // Objects may have come and gone while getters ran.
    for (const each of tree.managedBy(request.path)) {
      (objects[each.path] ??= {})[each.description.name] =
        read.get(each)?.() ?? publicProperties(each);
    }
    return objects;
  });
}

/** By member name, which is unique among the standard interfaces. The connection answers Peer. */
export const STANDARD_METHODS: Readonly<Record<string, StandardMethod>> = {
  Introspect({ tree, request: { path } }) {
    const object = tree.paths.get(path);
    const own = Array.from(object?.interfaces.values() ?? [], (each) => each.description);
    const standard = standardInterfacesOf(object).filter(
      ({ name }) => !object?.interfaces.has(name),
    );
    return () => [writeIntrospection([...standard, ...own], tree.paths.childNames(path))];
  },
  Get(call) {
    const [name, property] = call.args as Values<'ss'>;
    return asBody(readProperty(ownerOf(call, name, property), property, call.request));
  },
  GetAll(call) {
    const [name] = call.args as Values<'s'>;
    const verdicts: (true | DBusError)[] = [];
    return andThen(readAll(call, named(call, name), verdicts), (parts) => {
      // A caller who is refused everything is told why.
      if (verdicts.length > 0 && !verdicts.includes(true)) throw verdicts[0] as DBusError;
      return () => [Object.fromEntries(parts.flatMap((latest) => Object.entries(latest())))];
    });
  },
  Set(call) {
    const [name, property, value] = call.args as Values<'ssv'>;
    const exported = ownerOf(call, name, property);
    const written = writeProperty(exported, [property, value], call.request, call.descriptors);
    return andThen(written, () => () => []);
  },
  GetManagedObjects: (call) => asBody(managedObjects(call)),
};
