import { isStandardError, standardError } from '../values/errors.js';
import type { ChannelSlot } from '../channel/slot.js';
import { checkFlag, checkOptions, type WaitOptions } from '../support/options.js';
import { registration, type Registration } from '../support/registration.js';
import { checkBusName } from '../values/names.js';
import { NameFlag } from '../values/standard-names.js';
import { callDaemon, type RequestNameReply, requests } from '../channel/daemon.js';
import { explainRefusal } from './name-refusal.js';
import { closedUnless, printAs } from '../support/printing.js';

/** How `bus.requestName` asks. */
export interface RequestNameOptions {
  /** Waits in line instead of rejecting if the name is taken, and again after losing it. */
  readonly queue?: boolean | undefined;
  /** Takes the name from an owner that allows it. */
  readonly replace?: boolean | undefined;
  /** Lets a later request with `replace` take the name. */
  readonly allowReplacement?: boolean | undefined;
}

/** A requested name. Closing it releases the name. */
export interface OwnedName extends Registration {
  /** The well-known name that was requested. */
  readonly name: string;
  /** False while it waits in line, and after it has been lost or released. */
  readonly isOwner: boolean;
}

function flagsOf(options: RequestNameOptions | undefined): number {
  const given = checkOptions(options, ['queue', 'replace', 'allowReplacement']);
  return (
    (checkFlag(given.queue, 'queue') ? 0 : NameFlag.DoNotQueue) |
    (checkFlag(given.replace, 'replace') ? NameFlag.ReplaceExisting : 0) |
    (checkFlag(given.allowReplacement, 'allowReplacement') ? NameFlag.AllowReplacement : 0)
  );
}

/**
 * @internal Sends the pending property changes and signals. Returns a promise if they wait for a
 * getter.
 */
export type FlushSignals = (options?: WaitOptions) => Promise<void> | undefined;

interface NameRequest {
  flags: number;
  /**
   * The name was owned when the connection was lost, and `nameLost` has not been emitted for it.
   */
  wasOwner?: boolean;
}

/** @internal The well-known names that this connection has or waits for. */
export class OwnedNames {
  readonly #requested = new Map<string, NameRequest>();
  /** The RequestName calls that await their reply. Releasing the name removes them. */
  readonly #unanswered = new Set<{ name: string }>();
  readonly #owned = new Set<string>();
  /**
   * What each pending release waits for. Later requests and releases of that name queue behind it.
   */
  readonly #releasing = new Map<string, Promise<unknown>>();
  /**
   * Released names whose NameLost is still to come. ibus-daemon may send it after a later request's
   * reply.
   */
  readonly #released = new Set<string>();
  #holdsKeepAlive = false;
  #isClosing = false;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly emit: (event: 'nameAcquired' | 'nameLost', name: string) => void,
    private readonly flushSignals: FlushSignals,
  ) {}

  async request(name: string, options?: RequestNameOptions): Promise<OwnedName> {
    checkBusName(name, 'name');
    const flags = flagsOf(options);
    this.slot.requireBus();
    if (this.#isClosing) throw standardError('Disconnected', 'The connection is closing');
    const attempt = { name };
    this.#unanswered.add(attempt);
    try {
      // Otherwise an earlier release would undo this request.
      if (this.#releasing.has(name)) await this.#releasing.get(name);
      await this.#callRequestName(name, flags);
    } catch (error) {
      this.#unanswered.delete(attempt);
      // With that reply, the bus also removes this connection from the name's queue.
      if (isStandardError(error, 'AddressInUse')) this.#drop(name);
      throw error;
    }
    const request = Object.assign(this.#requested.get(name) ?? {}, { flags });
    const isStillWanted = this.#unanswered.delete(attempt);
    if (isStillWanted) this.#requested.set(name, request);
    this.#updateKeepAlive();

    const isCurrent = (): boolean => this.#requested.get(name) === request;
    const owned = this.#owned;
    const handle: OwnedName = {
      ...registration(() => {
        if (isCurrent()) this.#releaseUnawaited(name);
      }),
      name,
      get isOwner() {
        return isCurrent() && owned.has(name);
      },
    };
    return printAs(handle, 'OwnedName', () => ({
      state: closedUnless(isCurrent()) ?? this.slot.state,
      name,
      isOwner: handle.isOwner,
    }));
  }

  /**
   * Sends the pending signals first: clients that match on the name miss those sent after its
   * release.
   */
  async release(name: string, options?: WaitOptions): Promise<void> {
    checkBusName(name, 'name');
    this.slot.requireBus();
    this.#withdraw(name);
    if (!this.slot.isOpen) return;
    const flushing = this.flushSignals(options);
    if (flushing || this.#releasing.has(name)) await this.#queueRelease(name, flushing);
    if (this.#owned.has(name)) this.#released.add(name);
    if (this.slot.isOpen) await callDaemon(this.slot, requests.releaseName(name));
    // If a getter timed out, the name is released all the same, and this rejects with the timeout.
    await flushing;
  }

  /** Releases every name before the bus closes. No name can be requested afterwards. */
  async releaseAll(): Promise<void> {
    this.#isClosing = true;
    const asked = Array.from(this.#unanswered, ({ name }) => name);
    const names = new Set([...this.#owned, ...this.#requested.keys(), ...asked]);
    await Promise.allSettled(
      Array.from(names, (name) => this.release(name, { timeout: Infinity })),
    );
  }

  onAcquired(name: string): void {
    if (name === this.slot.uniqueName || this.#owned.has(name)) return;
    this.#owned.add(name);
    this.#updateKeepAlive();
    this.emit('nameAcquired', name);
  }

  onLost(name: string): void {
    if (!this.#owned.delete(name)) return;
    const flags = this.#requested.get(name)?.flags ?? 0;
    const wasReplaced = !this.#released.delete(name);
    if (wasReplaced && flags & NameFlag.DoNotQueue) this.#requested.delete(name);
    this.#updateKeepAlive();
    this.emit('nameLost', name);
  }

  /** The connection has ended. The requests stay, for `restore`. */
  suspend(): void {
    for (const [name, request] of this.#requested) request.wasOwner ||= this.#owned.has(name);
    this.#owned.clear();
    this.#released.clear();
    this.#updateKeepAlive();
  }

  /**
   * Requests the names again after a reconnect. Emits `nameLost` for one that was taken meanwhile.
   */
  async restore(): Promise<void> {
    const asked = Array.from(this.#requested, async ([name, request]) => {
      try {
        await this.#callRequestName(name, request.flags);
      } catch (error) {
        if (isStandardError(error, 'Disconnected')) return;
        if (!isStandardError(error, 'AddressInUse')) this.slot.reporterFor('RequestName')(error);
        this.#drop(name);
      }
      if (request.wasOwner && !this.#owned.has(name)) this.emit('nameLost', name);
      request.wasOwner = false;
    });
    await Promise.all(asked);
  }

  async #callRequestName(name: string, flags: number): Promise<void> {
    let answer: RequestNameReply;
    try {
      answer = await callDaemon(this.slot, requests.requestName(name, flags));
    } catch (error) {
      throw explainRefusal(error, name);
    }
    if (answer === 'exists') {
      throw standardError('AddressInUse', `The name ${name} is already taken`);
    }
    // ibus-daemon answers first, and sends NameAcquired later.
    if (answer === 'primaryOwner' && this.slot.isOpen) this.onAcquired(name);
  }

  #queueRelease(name: string, flushing: Promise<void> | undefined): Promise<unknown> {
    const turn = Promise.allSettled([this.#releasing.get(name), flushing]);
    this.#releasing.set(name, turn);
    void turn.then(() => {
      if (this.#releasing.get(name) === turn) this.#releasing.delete(name);
    });
    return turn;
  }

  #releaseUnawaited(name: string): void {
    this.release(name).catch(this.slot.reporterFor('ReleaseName'));
  }

  #withdraw(name: string): void {
    for (const attempt of this.#unanswered) {
      if (attempt.name === name) this.#unanswered.delete(attempt);
    }
    this.#drop(name);
  }

  #drop(name: string): void {
    this.#requested.delete(name);
    this.#updateKeepAlive();
  }

  #updateKeepAlive(): void {
    const wanted = this.#requested.size + this.#owned.size > 0;
    if (wanted === this.#holdsKeepAlive) return;
    this.#holdsKeepAlive = wanted;
    if (wanted) this.slot.keepAlive.hold();
    else this.slot.keepAlive.release();
  }
}
