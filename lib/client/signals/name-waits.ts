import { DISCONNECTED } from '../../values/errors.js';
import { checkUntilOptions, type UntilOptions } from '../views/waits.js';
import type { Subscriptions } from './subscriptions.js';

/** In milliseconds. However short the timeout, the bus has this long to say who owns the name now. */
const FIRST_ANSWER_TIME = 1000;

/** @internal Resolves with the owner of a name, or `null`, as soon as the name is in that state. */
export async function waitUntilName(
  subscriptions: Subscriptions,
  name: string,
  state: 'owned' | 'free',
  options: UntilOptions | undefined,
): Promise<string | null> {
  const wantsOwner = state === 'owned';
  const limit = checkUntilOptions(
    options,
    `${name} did not ${wantsOwner ? 'get an' : 'lose its'} owner`,
  );
  const lifetime = new AbortController();
  let watching!: Promise<unknown>;
  const outcome = new Promise<string | null>((resolve, reject) => {
    const onOwner = (owner: string | null): void => {
      if ((owner !== null) === wantsOwner) resolve(owner);
    };
    const onClose = (): void => {
      if (!lifetime.signal.aborted) reject(DISCONNECTED.toError());
    };
    watching = subscriptions.watchOwner(name, onOwner, lifetime.signal, onClose);
  });
  try {
    await limit(Promise.race([outcome, watching]), FIRST_ANSWER_TIME);
    return await limit(outcome);
  } finally {
    lifetime.abort();
  }
}
