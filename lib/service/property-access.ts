import { closeAll } from '../values/descriptors/received.js';
import { standardError } from '../values/errors.js';
import { describeValue } from '../support/describe.js';
import { isMisuse } from '../support/misuse.js';
import { checkValue } from '../codec/encode-message.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';
import { readableNames } from '../description/lookup.js';
import type { PropertyValues } from './change-signal-log.js';
import type { CallContext, Request } from './call-context.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { ExportedInterface, InterfaceProvider } from './exported-interface.js';
import type { StoredValue } from './stored-value.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';

/** The properties of one interface that a caller may see. One whose getter failed has no value. */
export interface InterfaceRead {
  readonly path: string;
  readonly interfaceName: string;
  readonly provider: InterfaceProvider;
  readonly values: PropertyValues;
  /** Properties that `authorize` was not asked about. Only a signal can make them public. */
  readonly unread: string[];
}

export const unknownProperty = (owner: string, name: string): Error =>
  standardError(
    'UnknownProperty',
    `${owner || 'The object'} has no property ${describeValue(name)}`,
  );

function currentValue(
  exported: ExportedInterface,
  call: CallContext,
  request: Request,
): Eventually<Variant> {
  const name = call.member;
  if (!exported.has(name)) throw unknownProperty(call.interface, name);
  const getter = exported.implementation.getters.get(name);
  if (!getter) return exported.stored(name)!;
  return andThen(exported.invoke(getter, [call]), (value) => {
    const { type } = exported.description.properties[name]!;
    const label = `${call.interface}, the getter of ${name}`;
    const descriptors = closeIfRefused(value, () => checkValue(type, value, label));
    if (descriptors) request.trackGetterDescriptors(descriptors);
    return new TrustedVariant(type, value);
  });
}

function emptyRead({ path, description, provider }: ExportedInterface): InterfaceRead {
  return { path, interfaceName: description.name, provider, values: new Map(), unread: [] };
}

export function readProperty(exported: ExportedInterface, name: string, request: Request) {
  if (exported.description.properties[name]!.access === 'write') {
    throw standardError('AccessDenied', `${exported.description.name}.${name} is write-only`);
  }
  const call = exported.contextOf(request, 'get', name);
  request.property = call;
  const reading = exported.authorized(call, () => currentValue(exported, call, request));
  return andThen(reading, (value): InterfaceRead => {
    const read = emptyRead(exported);
    read.values.set(name, value);
    return read;
  });
}

/** Reads every readable property. Never throws: one that fails or is denied is left out. */
export function readProperties(exported: ExportedInterface, request: Request) {
  const read = emptyRead(exported);
  const reads = readableNames(exported.description).map((name) => {
    if (!exported.has(name)) {
      read.unread.push(name);
      return;
    }
    const call = exported.contextOf(request, 'get', name);
    let isAllowed = false;
    const readOne = (): Eventually<void> => {
      isAllowed = true;
      return andThen(currentValue(exported, call, request), (value) => {
        read.values.set(name, value);
      });
    };
    // Adding the key now keeps the properties in the order of the description.
    read.values.set(name, undefined);
    return attempt(
      () => exported.authorized(call, readOne),
      (error) => {
        exported.reportReadError(name, error);
        if (!isAllowed) read.values.delete(name);
      },
    );
  });
  return andThen(all(reads), () => read);
}

/** Runs the getters of properties that were allowed before. One that fails keeps its old value. */
export async function readAgain(read: InterfaceRead, names: string[], request: Request) {
  const allowed = names.filter((name) => read.values.has(name));
  if (allowed.length === 0) return;
  const exported = await attempt(
    () => read.provider.find(read.path),
    () => undefined,
  );
  if (!exported?.isOpen) return;
  const readOne = async (name: string): Promise<void> => {
    const value = await currentValue(exported, exported.contextOf(request, 'get', name), request);
    read.values.set(name, value);
  };
  const { inScope } = exported.implementation;
  await Promise.allSettled(allowed.map((name) => inScope(() => readOne(name))));
}

export function writeProperty(
  exported: ExportedInterface,
  [name, variant]: readonly [string, Variant],
  request: Request,
  descriptors: readonly UnixFd[],
): Eventually<void> {
  const { type, access } = exported.description.properties[name]!;
  const label = `${exported.description.name}.${name}`;
  const { getters, setters } = exported.implementation;
  const needsSetter = exported.isInSubtree || getters.has(name);
  if (access === 'read' || (needsSetter && !setters.has(name))) {
    throw standardError('PropertyReadOnly', `${label} is read-only`);
  }
  if (variant.signature !== type) {
    throw standardError(
      'InvalidArgs',
      `${label} has the type "${type}", not "${variant.signature}"`,
    );
  }
  const call = exported.contextOf(request, 'set', name);
  request.property = call;
  return exported.authorized(
    call,
    () => write(exported, call, variant.value, descriptors),
    descriptors,
  );
}

function write(
  exported: ExportedInterface,
  call: CallContext,
  value: unknown,
  descriptors: readonly UnixFd[],
): Eventually<void> {
  const name = call.member;
  if (!exported.has(name)) {
    closeAll(descriptors);
    throw unknownProperty(call.interface, name);
  }
  const setter = exported.implementation.setters.get(name);
  let copy: StoredValue;
  try {
    copy = exported.copy(name, value);
  } catch (error) {
    closeAll(descriptors);
    const isTooLarge = isMisuse(error) && error.code === 'ERR_DBUS_TOO_LARGE';
    throw standardError(isTooLarge ? 'LimitsExceeded' : 'InvalidArgs', (error as Error).message);
  }
  if (!setter) closeAll(descriptors);
  const version = exported.versionOf(name);
  const accepted = attempt(
    () => setter && exported.invoke(setter, [value, call]),
    (error) => {
      closeAll(copy.descriptors);
      throw error;
    },
  );
  return andThen(accepted, () => exported.storeClientWrite(name, copy, version));
}
