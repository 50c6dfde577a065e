import { addon } from '../addon/addon.js';
import { callNative } from '../values/errors.js';

/** The version of the libdbus-1 that is loaded, such as `1.14.10`. */
export function libdbusVersion(): string {
  return addon().libdbusVersion();
}

/**
 * This machine's id, as `org.freedesktop.DBus.Peer.GetMachineId` returns it. Throws if it has none.
 */
export function machineId(): string {
  return callNative(() => addon().machineId(), 'This machine has no id');
}
