import type { Credentials } from '../addon/credentials.js';
import type { Channel } from '../channel/channel.js';
import type { LookUpCredentials } from './call-context.js';
import type { CallQuota } from './call-quota.js';

/**
 * Has the running calls of a sender share one look-up. So the calls that still wait for `authorize`
 * when their sender leaves can run all the same.
 */
export function shareCredentials(lookUp: LookUpCredentials, quota: CallQuota): LookUpCredentials {
  const shared = new WeakMap<object, { channel: Channel; answer: Promise<Credentials> }>();
  return async (sender, channel) => {
    // A call counts as running only once its handler has returned a promise.
    await Promise.resolve();
    const load = quota.loadOf(sender);
    if (!load) return lookUp(sender, channel);
    let known = shared.get(load);
    // After a reconnect, the same name is another sender's.
    if (known?.channel !== channel) {
      known = { channel, answer: lookUp(sender, channel) };
      known.answer.catch(() => shared.delete(load));
      shared.set(load, known);
    }
    const answer = await known.answer;
    return answer.groups ? { ...answer, groups: [...answer.groups] } : { ...answer };
  };
}
