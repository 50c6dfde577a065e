import { keyOf, type LogWatch } from './change-signal-log.js';
import { ExportedInterface } from './exported-interface.js';
import type { ObjectManager } from './object-manager.js';
import type { InterfaceRead } from './property-access.js';
import type { VariantMap } from './stored-value.js';

/** An `InterfaceRead`, updated with the changes that were made before it is sent. */
export interface UpdatedRead {
  readonly read: InterfaceRead;
  readonly values: VariantMap;
  /** The properties that have been invalidated since the read began. */
  readonly invalidated: string[];
}

/**
 * Updates a read with the present stored values, and with the signals emitted since. Only a signal
 * can replace a getter's result, since a getter may answer each caller differently.
 */
export function updateRead(read: InterfaceRead, watch: LogWatch): UpdatedRead {
  const emitted = watch.changesOf(read.path, read.interfaceName)?.values;
  const exported = read.provider instanceof ExportedInterface ? read.provider : undefined;
  const values: VariantMap = new Map();
  const invalidated = [];
  for (const property of [...read.values.keys(), ...read.unread]) {
    if (exported && !exported.has(property)) continue;
    const own = read.values.get(property);
    const isStored = own && exported?.isOpen && !exported.implementation.getters.has(property);
    const newer = isStored ? exported.stored(property) : emitted?.get(property);
    const value = newer ?? own;
    if (value) values.set(property, value);
    if (!newer && emitted?.has(property)) invalidated.push(property);
  }
  return { read, values, invalidated };
}

/** Drops the objects that were removed during a `GetManagedObjects`, and adds the new ones. */
export function updateManagedObjects(
  reads: readonly InterfaceRead[],
  watch: LogWatch,
  manager: ObjectManager,
): InterfaceRead[] {
  if (!manager.isOpen) return [];
  const current = new Map(reads.map((read) => [keyOf(read.path, read.interfaceName), read]));
  for (const { path, interfaceName, providers, values } of watch.allChanges()) {
    const key = keyOf(path, interfaceName);
    const provider = providers?.get(manager.path);
    if (!providers?.has(manager.path) || provider === current.get(key)?.provider) continue;
    current.delete(key);
    if (!provider) continue;
    const unread = [...values.keys()];
    current.set(key, { path, interfaceName, provider, values: new Map(), unread });
  }
  return [...current.values()].filter(({ provider }) => !provider.isRemoved);
}
