import { DBusError, standardError } from '../values/errors.js';
import type { InterfaceDescription } from '../description/description.js';
import { readIntrospection } from '../description/read-xml.js';
import { checkInterfaceName } from '../values/names.js';
import { INTROSPECTABLE_INTERFACE } from '../values/standard-names.js';
import type { RemoteObject } from './remote-object.js';

/** What an object says that it has. */
export interface Introspection {
  /** The descriptions, by interface name. A member that makes no sense is left out. */
  readonly interfaces: Readonly<Record<string, InterfaceDescription>>;
  /** The names of the objects below it, relative to its path. */
  readonly children: string[];
}

const describeObject = ({ destination, path }: RemoteObject): string =>
  `${path} of ${destination ?? 'the peer'}`;

/** @internal */
export async function introspect(object: RemoteObject): Promise<Introspection> {
  const xml = await object.callForReply(INTROSPECTABLE_INTERFACE, 'Introspect', '', [], 's');
  if (xml.trim() === '') return { interfaces: {}, children: [] };
  try {
    const { interfaces, children } = readIntrospection(xml, { source: describeObject(object) });
    return { interfaces, children };
  } catch (cause) {
    const text = `The introspection data cannot be read: ${(cause as Error).message}`;
    throw new DBusError('org.freedesktop.DBus.Error.InvalidFileContent', text, { cause });
  }
}

/** @internal */
export async function discover(object: RemoteObject, name: string): Promise<InterfaceDescription> {
  checkInterfaceName(name, 'interfaceName');
  const { interfaces, children } = await introspect(object);
  const description = interfaces[name];
  if (description) return description;
  const list = (names: string[]): string => names.slice(0, 50).join(', ') || 'none';
  throw standardError(
    'UnknownInterface',
    `${describeObject(object)} does not list ${name}. Its interfaces: ${list(Object.keys(interfaces))}. ` +
      `Its children: ${list(children)}. bus.proxy() works without introspection`,
  );
}
