import { DISCONNECTED } from '../../values/errors.js';
import { checkUntilOptions, type UntilOptions } from '../views/waits.js';
import type { Subscriptions } from './subscriptions.js';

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
  const life = new AbortController();
  const outcome = new Promise<string | null>((resolve, reject) => {
    const onOwner = (owner: string | null): void => {
      if ((owner !== null) === wantsOwner) resolve(owner);
    };
    const onClose = (): void => {
      if (!life.signal.aborted) reject(DISCONNECTED.toError());
    };
    subscriptions.watchOwner(name, onOwner, life.signal, onClose).catch(reject);
  });
  try {
    return await limit(outcome);
  } finally {
    life.abort();
  }
}
