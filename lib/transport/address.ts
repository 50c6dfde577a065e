import { lstatSync } from 'node:fs';
import { addon } from '../addon/addon.js';
import { describeValue } from '../support/describe.js';
import { type DBusError, standardError } from '../values/errors.js';
import { checkString } from '../support/options.js';
import { markAsBusUnavailable } from './bus-unavailable.js';

/**
 * The bus to connect to: one of three names, or an address.
 *
 * - `'session'` is `DBUS_SESSION_BUS_ADDRESS`, or else this user's socket at
 *   `$XDG_RUNTIME_DIR/bus`.
 * - `'system'` is `DBUS_SYSTEM_BUS_ADDRESS`, or else `dbus/system_bus_socket` in `/run` or
 *   `/var/run`.
 * - `'starter'` is the bus that activated this process: `DBUS_STARTER_ADDRESS`, or else the system
 *   bus if `DBUS_STARTER_BUS_TYPE` says so, or else the session bus.
 *
 * A set-uid or set-gid program ignores these variables. The alternatives of an address, separated
 * by `;`, are tried in order, and `autolaunch:` is skipped.
 */
export type BusTarget = 'session' | 'system' | 'starter' | (string & Record<never, never>);

/** @internal One of the alternatives in an address. */
export interface AddressEntry {
  readonly transport: string;
  readonly parameters: Map<string, string>;
}

/** @internal An address to connect to. */
export interface ResolvedAddress {
  readonly address: string;
  /** The environment variable that it came from, if any. */
  readonly variable?: string | undefined;
}

const SYSTEM_SOCKETS = ['/run/dbus/system_bus_socket', '/var/run/dbus/system_bus_socket'];
/** What a value may hold, as the specification lists it. */
const ESCAPED_VALUE = /^[-\w/.\\*%]+$/;
const BAD_ESCAPE = /%(?![0-9a-fA-F]{2})|%00/;
const MAX_ADDRESS_LENGTH = 64 * 1024;

/** @internal */
export function badAddress(address: string, reason: string): DBusError {
  return standardError(
    'BadAddress',
    `${describeValue(address)} is not a usable address: ${reason}`,
  );
}

/** @internal */
export function parseAddress(address: string): AddressEntry[] {
  if (address.length > MAX_ADDRESS_LENGTH) throw badAddress(address, 'it is too long');
  return address
    .replace(/;$/, '')
    .split(';')
    .map((entry) => parseEntry(address, entry));
}

function parseEntry(address: string, entry: string): AddressEntry {
  const [, transport, list] = /^([\w-]+):(.*)$/s.exec(entry) ?? [];
  if (transport === undefined || list === undefined) {
    throw badAddress(address, "expected 'session', 'system', 'starter' or transport:key=value");
  }
  const parameters = new Map<string, string>();
  for (const pair of list === '' ? [] : list.replace(/,$/, '').split(',')) {
    const [, key, value] = /^([\w-]+)=(.+)$/s.exec(pair) ?? [];
    if (key === undefined || value === undefined) {
      throw badAddress(address, `expected key=value, got ${describeValue(pair)}`);
    }
    if (!ESCAPED_VALUE.test(value) || BAD_ESCAPE.test(value)) {
      throw badAddress(address, `in ${key}, bytes other than A-Z a-z 0-9 -_/.\\* are written %XX`);
    }
    // libdbus uses the first of two values.
    if (!parameters.has(key)) parameters.set(key, value);
  }
  return { transport, parameters };
}

/** @internal Entries keep their values escaped, since those are bytes and need not be UTF-8. */
export function formatAddress(entries: readonly AddressEntry[]): string {
  const format = ({ transport, parameters }: AddressEntry): string =>
    `${transport}:${Array.from(parameters, ([key, value]) => `${key}=${value}`).join(',')}`;
  return entries.map(format).join(';');
}

/** @internal */
export function escapeValue(text: string): string {
  return Buffer.from(text)
    .toString('latin1')
    .replace(/[^-\w/.]/g, (byte) => `%${byte.charCodeAt(0).toString(16).padStart(2, '0')}`);
}

/** @internal */
export function unescapeValue(value: string): string {
  const bytes = value.replace(/%(..)/g, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString();
}

/** A set-uid program must not let its caller choose the bus. One that changed its own ids may. */
const distrustsEnvironment = (): boolean =>
  (process.getuid?.() !== process.geteuid?.() || process.getgid?.() !== process.getegid?.()) &&
  addon().isPrivileged();

function fromEnvironment(name: string): string | undefined {
  return (!distrustsEnvironment() && process.env[name]) || undefined;
}

/** The alternatives that start no daemon, if there are any. */
function withoutAutolaunch(address: string): string | undefined {
  const entries = parseAddress(address);
  const usable = entries.filter(({ transport }) => transport !== 'autolaunch');
  return usable.length === entries.length ? address : formatAddress(usable) || undefined;
}

/**
 * @internal Removes `guid=`. It names one run of a server, so a restarted server would not match
 * it.
 */
export function withoutGuid(address: string): string {
  const entries = parseAddress(address);
  const removed = entries.filter(({ parameters }) => parameters.delete('guid'));
  return removed.length > 0 ? formatAddress(entries) : address;
}

/**
 * The uid that owns a socket. It may be synchronous, since bus sockets are in memory-backed
 * folders.
 */
function socketOwner(path: string): number | undefined {
  try {
    const stats = lstatSync(path);
    return stats.isSocket() ? stats.uid : undefined;
  } catch {
    return undefined;
  }
}

function addressIn(variable: string): ResolvedAddress | undefined {
  const address = fromEnvironment(variable);
  return address === undefined ? undefined : { address, variable };
}

/** Like `withoutAutolaunch`, with an error that says where a malformed address came from. */
function usablePart({ address, variable }: ResolvedAddress): string | undefined {
  try {
    return withoutAutolaunch(address);
  } catch (error) {
    throw withVariableName(variable, error as DBusError);
  }
}

function withVariableName(variable: string | undefined, error: DBusError): DBusError {
  if (variable === undefined) return error;
  return standardError('BadAddress', `${error.message} (from ${variable})`);
}

function sessionAddress(): ResolvedAddress {
  const given = addressIn('DBUS_SESSION_BUS_ADDRESS');
  // Chromium and Electron put this in the place of an unset variable, to prevent autolaunch.
  if (given && given.address !== 'disabled:' && usablePart(given)) return given;
  const folder = fromEnvironment('XDG_RUNTIME_DIR');
  const owner = folder === undefined ? undefined : socketOwner(`${folder}/bus`);
  if (owner !== undefined && (owner === process.getuid?.() || owner === process.geteuid?.())) {
    return { address: `unix:path=${escapeValue(`${folder}/bus`)}`, variable: 'XDG_RUNTIME_DIR' };
  }
  if (distrustsEnvironment()) {
    throw standardError(
      'NoServer',
      'A set-uid or set-gid program ignores DBUS_SESSION_BUS_ADDRESS and XDG_RUNTIME_DIR. Pass the address itself',
    );
  }
  const error = standardError(
    'NoServer',
    'There is no session bus: DBUS_SESSION_BUS_ADDRESS names none, and this user has no socket at ' +
      `${folder ?? '$XDG_RUNTIME_DIR'}/bus. To start one, run the program under dbus-run-session`,
  );
  throw markAsBusUnavailable(error);
}

function systemAddress(): ResolvedAddress {
  const given = addressIn('DBUS_SYSTEM_BUS_ADDRESS');
  if (given) return given;
  const path = SYSTEM_SOCKETS.find((each) => socketOwner(each) !== undefined);
  return { address: `unix:path=${path ?? SYSTEM_SOCKETS[0]}` };
}

/** @internal Whether the system bus's tighter limits apply. */
export function isSystemBus(target: unknown): boolean {
  return (
    target === 'system' ||
    (target === 'starter' && fromEnvironment('DBUS_STARTER_BUS_TYPE') === 'system')
  );
}

/**
 * @internal Finds the address of a target. Unlike libdbus, it caches nothing and never starts a
 * daemon.
 */
export function resolveAddress(target: unknown): ResolvedAddress {
  let found: ResolvedAddress = { address: checkString(target, 'target') };
  if (target === 'session' || target === 'system' || target === 'starter') {
    const starter = target === 'starter' ? addressIn('DBUS_STARTER_ADDRESS') : undefined;
    found = starter ?? (isSystemBus(target) ? systemAddress() : sessionAddress());
  }
  const address = usablePart(found);
  if (address !== undefined) return { ...found, address };
  throw withVariableName(
    found.variable,
    badAddress(found.address, 'autolaunch would start a daemon'),
  );
}
