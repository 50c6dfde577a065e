import { ifNewer, keyOf, type LogWatch } from './change-signal-log.js';
import { ExportedInterface } from './exported-interface.js';
import type { ObjectManager } from './object-manager.js';
import type { InterfaceRead } from './property-access.js';
import type { VariantMap } from './stored-value.js';

/** An `InterfaceRead`, updated with the changes that were made before its reply is sent. */
export interface UpdatedRead {
  readonly read: InterfaceRead;
  readonly values: VariantMap;
  /** The properties that have been invalidated since they were read. */
  readonly invalidated: string[];
}

/**
 * Updates a read with the present stored values, and with the signals emitted since. Only a signal
 * can replace a getter's result, since a getter may answer each caller differently.
 */
export function updateRead(read: InterfaceRead, { section, since }: LogWatch): UpdatedRead {
  const { path, interfaceName, provider } = read;
  const entry = section.entries.get(keyOf(path, interfaceName));
  const exported =
    provider instanceof ExportedInterface && provider.isOpen && !read.isPublicOnly
      ? provider
      : undefined;
  const values: VariantMap = new Map();
  const invalidated = [];
  const isGone = (property: string): boolean =>
    provider instanceof ExportedInterface && !provider.has(property);
  for (const [property, { time, value }] of read.values) {
    if (isGone(property)) continue;
    const isStored = exported && !exported.implementation.getters.has(property);
    const emitted = isStored ? undefined : ifNewer(entry?.properties.get(property), time);
    if (emitted && !emitted.value) invalidated.push(property);
    const variant = isStored ? exported.stored(property) : (emitted?.value ?? value);
    if (variant) values.set(property, variant);
  }
  // A property that has appeared since the read is included only if a signal has made it public.
  for (const property of read.absent) {
    const emitted = ifNewer(entry?.properties.get(property), since);
    if (!emitted || isGone(property)) continue;
    if (emitted.value) values.set(property, emitted.value);
    else invalidated.push(property);
  }
  return { read, values, invalidated };
}

/** Drops the objects that were removed during a `GetManagedObjects`, and adds the new ones. */
export function updateManagedObjects(
  reads: readonly InterfaceRead[],
  watch: LogWatch,
  manager: ObjectManager,
): InterfaceRead[] {
  const current = new Map(reads.map((read) => [keyOf(read.path, read.interfaceName), read]));
  if (!manager.isOpen) current.clear();
  for (const [key, { path, interfaceName, providers, properties }] of watch.section.entries) {
    const emitted = ifNewer(providers.get(manager.path), watch.since);
    if (!emitted || emitted.value === current.get(key)?.provider) continue;
    current.delete(key);
    if (!emitted.value) continue;
    // Nothing was read, so each value will come from the log.
    const unread = { time: watch.since, value: undefined };
    const values = new Map(Array.from(properties.keys(), (property) => [property, unread]));
    current.set(key, {
      path,
      interfaceName,
      provider: emitted.value,
      values,
      absent: [],
      isPublicOnly: true,
    });
  }
  return [...current.values()].filter(({ provider }) => !provider.isRemoved);
}
