import { closeAll } from '../values/descriptors.js';
import { standardError } from '../values/errors.js';
import type { PropertyDescription } from '../description/description.js';
import { describeValue } from '../support/describe.js';
import { setEntry } from '../support/dicts.js';
import { isMisuse } from '../support/misuse.js';
import { checkValue } from '../codec/encode-message.js';
import type { UnixFd } from '../values/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';
import { readableNames } from '../description/lookup.js';
import type { CallContext, Request } from './call-context.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import { type Announced, keyOf } from './journal.js';
import type { StoredValue } from './stored-value.js';

export type Variants = Record<string, Variant>;

/** The properties of one interface that a caller may see. One whose getter failed has no value. */
export interface Read {
  readonly path: string;
  readonly name: string;
  readonly values: Record<string, Variant | undefined>;
  /** Where the stored values are. */
  readonly exported: Exported | undefined;
}

function propertyOf({ description }: Exported, name: string): PropertyDescription {
  const property = description.properties[name];
  if (property) return property;
  throw standardError(
    'UnknownProperty',
    `${description.name} has no property ${describeValue(name)}`,
  );
}

function current(exported: Exported, call: CallContext): Eventually<Variant> {
  const name = call.member;
  const getter = exported.implementation.getters.get(name);
  if (!getter) return exported.stored(name)!;
  return andThen(exported.invoke(getter, [call]), (value) => {
    const { type } = propertyOf(exported, name);
    checkValue(type, value, `the getter of ${name}`);
    return new TrustedVariant(type, value);
  });
}

function readOf(exported: Exported, values: Read['values']): Read {
  const { path, description, isInSubtree } = exported;
  return { path, name: description.name, values, exported: isInSubtree ? undefined : exported };
}

export function readProperty(exported: Exported, name: string, request: Request): Eventually<Read> {
  if (propertyOf(exported, name).access === 'write') {
    throw standardError('AccessDenied', `${exported.description.name}.${name} is write-only`);
  }
  const call = (request.property = exported.contextOf(request, 'get', name));
  return andThen(
    exported.authorized(call, () => current(exported, call)),
    (variant) => readOf(exported, { [name]: variant }),
  );
}

/** How many reads of a call for all the properties could be left waiting. */
export function slowReads({ implementation, description }: Exported): number {
  return implementation.authorize ? readableNames(description).length : implementation.getters.size;
}

/** Never fails: it leaves out what does. */
export function readProperties(exported: Exported, request: Request): Eventually<Read> {
  const names = readableNames(exported.description);
  const reads = names.map((name) => {
    const call = exported.contextOf(request, 'get', name);
    let isAllowed = false;
    const read = (): Eventually<Variant> => {
      isAllowed = true;
      return current(exported, call);
    };
    return attempt<Variant | undefined | 'denied'>(
      () => exported.authorized(call, read),
      (error) => {
        exported.reportRead(name, error);
        return isAllowed ? undefined : 'denied';
      },
    );
  });
  return andThen(all(reads), (results) => {
    const values: Read['values'] = {};
    results.forEach((each, index) => each === 'denied' || setEntry(values, names[index]!, each));
    return readOf(exported, values);
  });
}

export const announcedOf = ({ path, name }: Read, { journal }: Request): Announced | undefined =>
  journal?.entries.get(keyOf(path, name));

/**
 * The values at the moment of the reply. A getter may answer each caller differently, so only what
 * has been broadcast since it was asked can overrule it.
 */
export function latest(read: Read, request: Request, into: Variants = {}): Variants {
  const { exported, values } = read;
  const announced = announcedOf(read, request)?.values;
  for (const name of Object.keys(values)) {
    const isStored = exported?.isOpen && !exported.implementation.getters.has(name);
    const variant = isStored ? exported.stored(name) : (announced?.get(name) ?? values[name]);
    if (variant) setEntry(into, name, variant);
  }
  return into;
}

export function writeProperty(
  exported: Exported,
  [name, variant]: readonly [string, Variant],
  request: Request,
  descriptors: readonly UnixFd[],
): Eventually<void> {
  const { type, access } = propertyOf(exported, name);
  const label = `${exported.description.name}.${name}`;
  if (access === 'read' || (exported.isInSubtree && !exported.implementation.setters.has(name))) {
    throw standardError('PropertyReadOnly', `${label} is read-only`);
  }
  if (variant.signature !== type) {
    throw standardError(
      'InvalidArgs',
      `${label} has the type "${type}", not "${variant.signature}"`,
    );
  }
  const call = (request.property = exported.contextOf(request, 'set', name));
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
