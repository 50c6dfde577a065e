import { isStandardError } from '../values/errors.js';
import { type Bus, connect } from '../index.js';
import type { CommonFlags } from './command.js';
import { blameArguments, explain, UsageError } from './errors.js';

/** Seconds to wait for a reply that the user asked for. A method may do real work. */
export const CALL_TIMEOUT = 25;
/** Seconds to wait for each of the many replies in a listing. */
export const LISTING_TIMEOUT = 5;

export function busTarget({ session, system, address }: CommonFlags): string {
  if ([session, system, address].filter((flag) => flag !== undefined).length > 1) {
    throw new UsageError('give only one of --session, --system and --address');
  }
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
export function blameAddress(error: unknown, { address }: CommonFlags): never {
  if (address === undefined) throw error;
  if (isStandardError(error, 'BadAddress')) throw new UsageError(explain(error));
  return blameArguments(error);
}

/** Connects to the bus that the flags name, for the length of `work`. Its timeout is in milliseconds. */
export async function withSession<Result>(
  flags: CommonFlags,
  defaultSeconds: number,
  work: (bus: Bus, timeout: number) => Promise<Result>,
): Promise<Result> {
  const target = busTarget(flags);
  const timeout = timeoutOf(flags, defaultSeconds);
  const bus = await connect(target, { timeout }).catch((error: unknown) =>
    blameAddress(error, flags),
  );
  try {
    return await work(bus, timeout);
  } catch (error) {
    // A bus that has not answered in time is not waited for again.
    await bus.close({ timeout: 0 });
    throw error;
  } finally {
    await bus.close();
  }
}
