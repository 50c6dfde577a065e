import { isStandardError } from '../values/errors.js';
import { type Bus, connect, type DBusError } from '../index.js';
import type { CommonFlags } from './command.js';
import { rethrowArgumentError, explain, UsageError } from './errors.js';

/** Seconds to wait for a reply that the user asked for. A method may do real work. */
export const CALL_TIMEOUT = 25;
/** Seconds to wait for each of the many replies in a listing. */
export const LISTING_TIMEOUT = 5;

export function busTarget({ session, user, system, address, peer }: CommonFlags): string {
  if ([session ?? user, system, address].filter((flag) => flag !== undefined).length > 1) {
    throw new UsageError('give only one of --session (or --user), --system and --address');
  }
  if (peer && address === undefined) throw new UsageError('--peer needs --address');
  if (address !== undefined && !address.includes(':')) {
    throw new UsageError(`--address: expected one such as unix:path=/run/bus, got "${address}"`);
  }
  return address ?? (system ? 'system' : 'session');
}

export function timeoutOf(flags: CommonFlags, defaultSeconds: number): number {
  const seconds = Number(flags.timeout ?? defaultSeconds);
  if (!(seconds > 0)) {
    throw new UsageError(
      `--timeout: expected a positive number of seconds, got "${flags.timeout}"`,
    );
  }
  const milliseconds = Math.ceil(seconds * 1000);
  return milliseconds < 2 ** 31 - 1 ? milliseconds : Infinity;
}

/** Rethrows a failure to connect. A bad address is the user's mistake only if they typed it. */
export function rethrowConnectError(error: unknown, { address, peer }: CommonFlags): never {
  if (address === undefined) throw error;
  if (isStandardError(error, 'BadAddress')) throw new UsageError(explain(error));
  const unknowns = ['UnknownMethod', 'UnknownInterface', 'UnknownObject'] as const;
  if (!peer && unknowns.some((kind) => isStandardError(error, kind))) {
    throw new Error(`${explain(error)}\nIf there is no bus daemon at that address, add --peer.`);
  }
  return rethrowArgumentError(error);
}

/** Connects to the bus that the flags name, for the length of `work`. Its timeout is in milliseconds. */
export async function withSession<Result>(
  flags: CommonFlags,
  defaultSeconds: number,
  work: (bus: Bus, timeout: number) => Promise<Result>,
): Promise<Result> {
  const target = busTarget(flags);
  const timeout = timeoutOf(flags, defaultSeconds);
  const bus = await connect(target, { timeout, peer: flags.peer }).catch((error: unknown) =>
    rethrowConnectError(error, flags),
  );
  try {
    const result = await work(bus, timeout);
    await closeOrFail(bus, timeout);
    return result;
  } catch (error) {
    // A bus that has not answered in time is not waited for again.
    await bus.close({ timeout: 0 });
    throw error;
  }
}

/**
 * Closes the bus, and throws if a message may not have arrived. Without a reply, only this can
 * tell.
 */
async function closeOrFail(bus: Bus, timeout: number): Promise<void> {
  let loss: DBusError | undefined;
  bus.once('close', (error) => {
    loss = error;
  });
  await bus.close({ timeout });
  if (loss) throw loss;
}

/** Advice for a name that has no owner on the bus that the flags name. */
export function missingNameAdvice({ session, user, system, address }: CommonFlags): string {
  if (address !== undefined) return '`libdbus list` with the same --address shows the names there.';
  if (system) return '`libdbus list --system` shows the names on that bus.';
  const listing = '`libdbus list` shows the names on a bus.';
  return session || user ? listing : `If it is a system service, add --system. ${listing}`;
}
