import { DAEMON_NAME, isFixedName } from '../values/standard-names.js';
import type { Failure } from '../values/errors.js';
import type { Incoming } from './incoming.js';

/** A call that has been sent. It hears once, from `onReply` or `onFailure`. */
export interface Waiter {
  readonly destination: string | undefined;
  /** True if something waits for it, so that its reply may pass messages that nobody has taken. */
  readonly isUrgent: boolean;
  /** A return or an error. One that is `isLocal` stands for a timeout or a disconnect. */
  onReply(reply: Incoming): void;
  onFailure(failure: Failure): void;
  /** A message named the call's serial and was not its reply. */
  onImpostor?(): void;
}

/** A call that times itself, since libdbus no longer does. */
export interface SelfTimed {
  readonly deadline: number;
  timeOut(): void;
}

/** The calls that wait for a reply, by serial. */
export class Replies {
  /** False between peers, where the sender field is whatever the other side wrote. */
  checksSenders = false;
  /** Their timers cannot fire during a hand-driven loop, which has to look here. */
  readonly selfTimed = new Set<SelfTimed>();
  readonly #waiters = new Map<number, Waiter>();

  add(serial: number, waiter: Waiter): void {
    this.#waiters.set(serial, waiter);
  }

  delete(serial: number): void {
    this.#waiters.delete(serial);
  }

  /** The call that `message` truly answers, if any. */
  waiterFor(message: Incoming): Waiter | undefined {
    const waiter = message.replySerial === 0 ? undefined : this.#waiters.get(message.replySerial);
    if (!waiter) return undefined;
    if (message.isReply && this.#isFromCallee(message, waiter)) return waiter;
    waiter.onImpostor?.();
    return undefined;
  }

  /** Hands `message` to the call that it answers. False if there is none. */
  settle(message: Incoming): boolean {
    const waiter = this.waiterFor(message);
    if (!waiter) return false;
    this.#waiters.delete(message.replySerial);
    waiter.onReply(message);
    return true;
  }

  fail(failure: Failure, onlyUrgent = false): void {
    for (const [serial, waiter] of [...this.#waiters]) {
      if ((!onlyUrgent || waiter.isUrgent) && this.#waiters.delete(serial)) {
        waiter.onFailure(failure);
      }
    }
  }

  #isFromCallee({ sender, isLocal }: Incoming, { destination }: Waiter): boolean {
    if (!this.checksSenders || isLocal || sender === destination || sender === DAEMON_NAME) {
      return true;
    }
    // A call without a destination goes to the bus. A well-known name's owner is not known here.
    return destination !== undefined && !isFixedName(destination);
  }
}
