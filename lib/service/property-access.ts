import { isThenable } from '../support/callbacks.js';
import { closeAll } from '../values/descriptors.js';
import { DBusError, standardError } from '../values/errors.js';
import type { PropertyDescription } from '../description/description.js';
import { describeValue } from '../support/describe.js';
import { setEntry } from '../support/dicts.js';
import { checkValue } from '../codec/encode-message.js';
import type { UnixFd } from '../values/unix-fd.js';
import { TrustedVariant, type Variant } from '../values/variant.js';
import type { CallContext, Request } from './call-context.js';
import { all, andThen, attempt, type Eventually } from './eventually.js';
import type { Exported } from './exported.js';
import { FAILED } from './responder.js';
import type { StoredValue } from './stored-value.js';

export type Variants = Record<string, Variant>;

/**
 * Gives a value at the moment of the reply. Clients skip the signals that come before a reply, so
 * one that has waited for a getter or for `authorize` must not be older than those.
 */
export type Latest<T> = () => T;

function propertyOf({ description }: Exported, name: string): PropertyDescription {
  const property = description.properties[name];
  if (property) return property;
  throw standardError(
    'UnknownProperty',
    `${description.name} has no property ${describeValue(name)}`,
  );
}

const readableNames = ({ description: { properties } }: Exported): string[] =>
  Object.keys(properties).filter((name) => properties[name]!.access !== 'write');

function current(
  exported: Exported,
  name: string,
  call?: CallContext,
): Eventually<Latest<Variant>> {
  const stored = (): Variant => exported.stored(name)!;
  const getter = exported.implementation.getters.get(name);
  if (!getter) return stored;
  const before = stored();
  return andThen(getter(call), (value) => {
    const { type, emitsChanged } = propertyOf(exported, name);
    checkValue(type, value, `the getter of ${name}`);
    // A getter may answer each caller differently, so only what was broadcast can overrule it.
    return () =>
      emitsChanged === true && stored() !== before ? stored() : new TrustedVariant(type, value);
  });
}

function reportGetter(exported: Exported, member: string, error: unknown): undefined {
  if (error instanceof DBusError) return;
  exported.host.report(error, {
    path: exported.path,
    interface: exported.description.name,
    member,
  });
}

export function readProperty(exported: Exported, name: string, request: Request) {
  if (propertyOf(exported, name).access === 'write') {
    throw standardError('AccessDenied', `${exported.description.name}.${name} is write-only`);
  }
  const call = (request.property = exported.contextOf(request, 'get', name));
  return exported.authorized(call, () => current(exported, name, call));
}

/** How many reads of a call for all the properties could be left waiting. */
export function slowReads(exported: Exported): number {
  const { authorize, getters } = exported.implementation;
  return authorize ? readableNames(exported).length : getters.size;
}

/** Never fails: it leaves out what does. `verdicts` gets `true` or the refusal for each property. */
export function readProperties(
  exported: Exported,
  request: Request,
  verdicts?: (true | DBusError)[],
): Eventually<Latest<Variants>> {
  const names = readableNames(exported);
  const reads = names.map((name) => {
    const call = exported.contextOf(request, 'get', name);
    let isAllowed = false;
    const read = (): Eventually<Latest<Variant>> => {
      isAllowed = true;
      verdicts?.push(true);
      return current(exported, name, call);
    };
    return attempt<Latest<Variant> | undefined>(
      () => exported.authorized(call, read),
      (error) => {
        if (!isAllowed) verdicts?.push(error instanceof DBusError ? error : FAILED.toError());
        return reportGetter(exported, name, error);
      },
    );
  });
  return andThen(all(reads), (values) => () => {
    const variants: Variants = {};
    values.forEach((latest, index) => latest && setEntry(variants, names[index]!, latest()));
    return variants;
  });
}

/**
 * The values for a broadcast, which anyone can hear. Behind `authorize`, that is only those whose
 * changes are broadcast anyway. What an async getter gives follows as a change.
 */
export function publicProperties(exported: Exported): Variants {
  const variants: Variants = {};
  for (const name of readableNames(exported)) {
    if (exported.implementation.authorize && propertyOf(exported, name).emitsChanged !== true)
      continue;
    const value = attempt<Latest<Variant> | undefined>(
      () => current(exported, name),
      (error) => reportGetter(exported, name, error),
    );
    if (isThenable(value)) {
      const store = (latest?: Latest<Variant>): void =>
        latest && exported.store(name, exported.copy(name, latest().value));
      void attempt(
        () => andThen(value, store),
        (error) => reportGetter(exported, name, error),
      );
    } else if (value) setEntry(variants, name, value());
  }
  return variants;
}

export function writeProperty(
  exported: Exported,
  [name, variant]: readonly [string, Variant],
  request: Request,
  descriptors: readonly UnixFd[],
): Eventually<void> {
  const { type, access } = propertyOf(exported, name);
  const label = `${exported.description.name}.${name}`;
  if (access === 'read') throw standardError('PropertyReadOnly', `${label} is read-only`);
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
    throw standardError('InvalidArgs', (error as Error).message);
  }
  if (!setter) closeAll(descriptors);
  const version = exported.versionOf(name);
  const accepted = attempt(
    () => setter?.(value, call),
    (error) => {
      closeAll(copy.descriptors);
      throw error;
    },
  );
  return andThen(accepted, () => {
    if (exported.versionOf(name) === version) exported.store(name, copy);
    else closeAll(copy.descriptors);
  });
}
