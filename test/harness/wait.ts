import { setTimeout as sleep } from 'node:timers/promises';

/** Generous, for a loaded machine, yet short of the test timeout, whose error would say less. */
export const WAIT_TIMEOUT = 30_000;

/** Resolves with the first truthy result of `condition`. An exception ends the wait at once. */
export async function waitFor<T>(
  condition: () => T | Promise<T>,
  describe: () => string = () => String(condition),
): Promise<NonNullable<T>> {
  const deadline = performance.now() + WAIT_TIMEOUT;
  for (let pause = 1; ; pause = Math.min(pause * 2, 25)) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`Timed out waiting for ${describe()}`);
    await sleep(pause);
  }
}

/** Collects garbage until `condition` holds. Finalizers run between the rounds. */
export function collectUntil<T>(condition: () => T | Promise<T>): Promise<NonNullable<T>> {
  return waitFor(
    () => {
      globalThis.gc!();
      return condition();
    },
    () => `${condition} while collecting garbage`,
  );
}
