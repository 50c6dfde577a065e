import type * as dns from 'node:dns/promises';
import type * as net from 'node:net';
import { badAddress, escapeValue, formatAddress, parseAddress, unescapeValue } from './address.js';
import type { AddressEntry } from './address.js';
import { standardError } from '../values/errors.js';

/* eslint-disable @typescript-eslint/no-require-imports -- few programs listen; all would load these */
const loadDns = () => require('node:dns/promises') as typeof dns;
const loadNet = () => require('node:net') as typeof net;
/* eslint-enable @typescript-eslint/no-require-imports */

const FAMILIES: Readonly<Record<string, number>> = { ipv4: 4, ipv6: 6 };

export interface ListenAddress {
  /** An address that libdbus can listen on without blocking: a host name is already resolved. */
  readonly address: string;
  readonly mechanism: 'EXTERNAL' | 'DBUS_COOKIE_SHA1';
  readonly socketPath: string | undefined;
}

export async function prepareListenAddress(address: string): Promise<ListenAddress> {
  const [entry, another] = parseAddress(address) as [AddressEntry, AddressEntry?];
  if (another) throw badAddress(address, 'a server listens on one address');
  if (entry.transport === 'tcp') {
    await resolveHost(address, entry.parameters);
    const mechanism = 'DBUS_COOKIE_SHA1';
    return { address: formatAddress([entry]), mechanism, socketPath: undefined };
  }
  // With nonce-tcp, libdbus would let one silent client block the event loop.
  if (entry.transport !== 'unix' && entry.transport !== 'systemd') {
    throw badAddress(address, 'a server listens on unix:, tcp: or systemd:');
  }
  return { address, mechanism: 'EXTERNAL', socketPath: socketPathOf(entry) };
}

function socketPathOf({ parameters }: AddressEntry): string | undefined {
  const runtime = process.env['XDG_RUNTIME_DIR'];
  if (parameters.has('runtime')) return runtime === undefined ? undefined : `${runtime}/bus`;
  const path = parameters.get('path');
  return path === undefined ? undefined : unescapeValue(path);
}

/** Resolves the host name here, since libdbus would block the thread to do it. */
async function resolveHost(address: string, parameters: Map<string, string>): Promise<void> {
  const name = unescapeValue(parameters.get('bind') ?? parameters.get('host') ?? 'localhost');
  if (name === '*') return;
  try {
    const family = FAMILIES[parameters.get('family') ?? ''] ?? 0;
    parameters.set('bind', escapeValue((await loadDns().lookup(name, { family })).address));
  } catch (error) {
    throw badAddress(address, (error as Error).message);
  }
}

/** libdbus deletes whatever socket it finds at the path, even one that a server is using. */
export async function checkSocketIsDead(path: string): Promise<void> {
  const code = await new Promise<string | undefined>((resolve) => {
    const probe = loadNet().connect({ path });
    probe.on('connect', () => {
      probe.destroy();
      resolve(undefined);
    });
    probe.on('error', (error: NodeJS.ErrnoException) => resolve(error.code));
  });
  if (code === 'ENOENT' || code === 'ECONNREFUSED') return;
  // EAGAIN is a full backlog, and EPROTOTYPE a live socket of another kind.
  if (code === undefined || code === 'EAGAIN' || code === 'EPROTOTYPE') throw socketInUse(path);
  const kind = code === 'EACCES' ? 'AccessDenied' : 'Failed';
  throw standardError(kind, `Cannot listen on ${path}: ${code}`);
}

export function socketInUse(path: string): Error {
  return standardError('AddressInUse', `Another server is listening on ${path}`);
}
