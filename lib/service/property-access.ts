import { closeAll } from '../values/descriptors.js';
import { standardError } from '../values/errors.js';
import { describeValue } from '../support/describe.js';
import { isMisuse } from '../support/misuse.js';
import { checkValue } from '../codec/encode-message.js';
import type { UnixFd } from '../values/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';
import { readableNames } from '../description/lookup.js';
import type { Timed } from './announcement-log.js';
import type { CallContext, Request } from './call-context.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported, Origin } from './exported.js';
import type { StoredValue } from './stored-value.js';
import { closeIfRefused } from '../values/hand-over.js';

/** The properties of one interface that a caller may see. One whose getter failed has no value. */
export interface Read {
  readonly path: string;
  readonly name: string;
  readonly origin: Origin;
  readonly values: Map<string, Timed<Variant | undefined>>;
  /** The properties that a partial interface was without. `authorize` has not seen them. */
  readonly absent: string[];
  /** Set if it comes from an announcement. `authorize` has not seen it, so it must not be read. */
  readonly isPublicOnly?: true;
}

export const unknownProperty = (owner: string, name: string): Error =>
  standardError(
    'UnknownProperty',
    `${owner || 'The object'} has no property ${describeValue(name)}`,
  );

function current(exported: Exported, call: CallContext, request: Request): Eventually<Variant> {
  const name = call.member;
  if (!exported.has(name)) throw unknownProperty(call.interface, name);
  const getter = exported.implementation.getters.get(name);
  if (!getter) return exported.stored(name)!;
  return andThen(exported.invoke(getter, [call]), (value) => {
    const { type } = exported.description.properties[name]!;
    const label = `${call.interface}, the getter of ${name}`;
    const descriptors = closeIfRefused(value, () => checkValue(type, value, label));
    if (descriptors) request.noteFromGetter(descriptors);
    return new TrustedVariant(type, value);
  });
}

function emptyRead({ path, description, origin }: Exported): Read {
  return { path, name: description.name, origin, values: new Map(), absent: [] };
}

/** `time` is when the call began, on the clock of the announcement log. */
export function readProperty(exported: Exported, name: string, request: Request, time: number) {
  if (exported.description.properties[name]!.access === 'write') {
    throw standardError('AccessDenied', `${exported.description.name}.${name} is write-only`);
  }
  const call = exported.contextOf(request, 'get', name);
  request.property = call;
  const reading = exported.authorized(call, () => current(exported, call, request));
  return andThen(reading, (value): Read => {
    const read = emptyRead(exported);
    read.values.set(name, { time, value });
    return read;
  });
}

/** Never fails: it leaves out what does. */
export function readProperties(exported: Exported, request: Request, time: number) {
  const read = emptyRead(exported);
  const reads = readableNames(exported.description).map((name) => {
    if (!exported.has(name)) return void read.absent.push(name);
    const call = exported.contextOf(request, 'get', name);
    let isAllowed = false;
    const readOne = (): Eventually<void> => {
      isAllowed = true;
      return andThen(
        current(exported, call, request),
        (value) => void read.values.set(name, { time, value }),
      );
    };
    // Taking its place now keeps the order of the description.
    read.values.set(name, { time, value: undefined });
    return attempt(
      () => exported.authorized(call, readOne),
      (error) => {
        exported.reportRead(name, error);
        if (!isAllowed) read.values.delete(name);
      },
    );
  });
  return andThen(all(reads), () => read);
}

/** Runs the getters of properties that were allowed before. One that fails keeps its old value. */
export async function readAgain(read: Read, names: string[], request: Request, time: number) {
  if (read.isPublicOnly) return;
  const exported = await attempt(
    () => read.origin.find(read.path),
    () => undefined,
  );
  if (!exported?.isOpen) return;
  const readOne = async (name: string): Promise<void> => {
    const value = await current(exported, exported.contextOf(request, 'get', name), request);
    read.values.set(name, { time, value });
  };
  await Promise.allSettled(
    names
      .filter((name) => read.values.has(name))
      .map((name) => exported.implementation.inScope(() => readOne(name))),
  );
}

export function writeProperty(
  exported: Exported,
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
  exported: Exported,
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
  return andThen(accepted, () => exported.accept(name, copy, version));
}
