import { nextTurn } from '../addon/timers.js';
import type { Channel } from './channel.js';
import { confirm, isConfirmed } from './confirm.js';

/** How long a program that has ended waits for the other side, in milliseconds. */
const EXIT_TIMEOUT = 5000;

/** Weak, so that a forgotten `Connection` is still collected. */
const open = new Set<WeakRef<Channel>>();
const collected = new FinalizationRegistry(forget);

/** On `beforeExit`, waits until the other side has received what was sent on `channel`. */
export function confirmBeforeExit(channel: Channel): Channel {
  const reference = new WeakRef(channel);
  if (open.size === 0) process.on('beforeExit', onBeforeExit);
  open.add(reference);
  collected.register(channel, reference);
  channel.onRelease = () => forget(reference);
  return channel;
}

function forget(reference: WeakRef<Channel>): void {
  if (open.delete(reference) && open.size === 0) process.off('beforeExit', onBeforeExit);
}

function onBeforeExit(): void {
  for (const reference of open) {
    const channel = reference.deref();
    if (!channel || channel.keepAlive.override === false || isConfirmed(channel)) continue;
    // Only once, or answering a stream of calls would keep the program from ever ending.
    forget(reference);
    // The program's own listeners may have more to send.
    nextTurn(() => {
      confirm(channel, EXIT_TIMEOUT).catch(warnOfLoss);
    });
  }
}

function warnOfLoss(error: Error): void {
  process.emitWarning(error.message, { code: 'DBUS_UNCONFIRMED' });
}
