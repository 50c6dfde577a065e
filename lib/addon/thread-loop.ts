import timers from 'node:timers';

/** Taken before a test can replace them. */
const realImmediate = timers.setImmediate;
const realNextTick = process.nextTick.bind(process);

/** There is no way to ask whether ticks are pending, so the program's get this many rounds. */
const TICK_ROUNDS = 8;

/** Makes the `defer` function of the loop that Bun and Deno get. See native/loop/back_ends.h. */
export function deferrer(resume: () => void, step: () => boolean): (hasSteps: boolean) => boolean {
  // By itself, Deno takes three steps in a turn at most, and may run no microtasks between them.
  const takesSteps = 'deno' in process.versions;

  const defer = (hasSteps: boolean): boolean => {
    if (hasSteps && !takesSteps) return false;
    if (hasSteps) afterTicks(TICK_ROUNDS, () => defer(step()));
    else realImmediate(resume);
    return true;
  };
  return defer;
}

/** A tick that a microtask asks for runs once no microtask is left. */
function afterTicks(rounds: number, callback: () => void): void {
  const next = rounds > 1 ? (): void => afterTicks(rounds - 1, callback) : callback;
  void Promise.resolve().then(() => realNextTick(next));
}
