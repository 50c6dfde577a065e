import { isStandardError, standardError } from '../values/errors.js';
import type { ChannelSlot } from '../channel/slot.js';
import { checkFlag, checkOptions, type WaitOptions } from '../support/options.js';
import { registration, type Registration } from '../support/registration.js';
import { checkBusName } from '../values/names.js';
import { NameFlag } from '../values/standard-names.js';
import { ask, type RequestNameReply, requests } from '../channel/daemon.js';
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

/** @internal Sends the pending changes and signals. Gives a promise if they have to wait. */
export type Announce = (options?: WaitOptions) => Promise<void> | undefined;

interface NameRequest {
  flags: number;
  /** The name went with a connection, and the program has not been told that it is lost. */
  wasOwner?: boolean;
}

/** @internal The well-known names that this connection has or waits for. */
export class OwnedNames {
  readonly #requested = new Map<string, NameRequest>();
  /** The requests that await their answer. Releasing the name takes them out. */
  readonly #unanswered = new Set<{ name: string }>();
  readonly #owned = new Set<string>();
  /** What a name's release waits for. Later requests and releases take their turn behind it. */
  readonly #leaving = new Map<string, Promise<unknown>>();
  /** Released, with the NameLost still to come. On ibus-daemon it can follow a later request's answer. */
  readonly #released = new Set<string>();
  #holdsLoop = false;
  #hasRetired = false;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly emit: (event: 'nameAcquired' | 'nameLost', name: string) => void,
    private readonly announce: Announce,
  ) {}

  async request(name: string, options?: RequestNameOptions): Promise<OwnedName> {
    checkBusName(name, 'name');
    const flags = flagsOf(options);
    this.slot.requireBus();
    if (this.#hasRetired) throw standardError('Disconnected', 'The connection is closing');
    const ticket = { name };
    this.#unanswered.add(ticket);
    try {
      // Otherwise an earlier release would undo this request.
      if (this.#leaving.has(name)) await this.#leaving.get(name);
      await this.#ask(name, flags);
    } catch (error) {
      this.#unanswered.delete(ticket);
      // With that answer the bus also takes away an earlier place in line.
      if (isStandardError(error, 'AddressInUse')) this.#drop(name);
      throw error;
    }
    const request = Object.assign(this.#requested.get(name) ?? {}, { flags });
    if (this.#unanswered.delete(ticket)) this.#requested.set(name, request);
    this.#updateHold();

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

  /** Those who follow the name hear nothing that is sent after it has gone, so the rest goes first. */
  async release(name: string, options?: WaitOptions): Promise<void> {
    checkBusName(name, 'name');
    this.slot.requireBus();
    this.#withdraw(name);
    if (!this.slot.isOpen) return;
    const announcing = this.announce(options);
    if (announcing || this.#leaving.has(name)) await this.#leaveAfter(name, announcing);
    if (this.#owned.has(name)) this.#released.add(name);
    if (this.slot.isOpen) await ask(this.slot, requests.releaseName(name));
    // A getter that took too long does not keep the name, but the caller is told.
    await announcing;
  }

  /** For good: no name can be requested afterwards. */
  async releaseAll(): Promise<void> {
    this.#hasRetired = true;
    const asked = Array.from(this.#unanswered, ({ name }) => name);
    const names = new Set([...this.#owned, ...this.#requested.keys(), ...asked]);
    await Promise.allSettled(
      Array.from(names, (name) => this.release(name, { timeout: Infinity })),
    );
  }

  onAcquired(name: string): void {
    if (name === this.slot.uniqueName || this.#owned.has(name)) return;
    this.#owned.add(name);
    this.#updateHold();
    this.emit('nameAcquired', name);
  }

  onLost(name: string): void {
    if (!this.#owned.delete(name)) return;
    const flags = this.#requested.get(name)?.flags ?? 0;
    const wasReplaced = !this.#released.delete(name);
    if (wasReplaced && flags & NameFlag.DoNotQueue) this.#requested.delete(name);
    this.#updateHold();
    this.emit('nameLost', name);
  }

  /** The connection has ended. The requests stay, for `restore`. */
  forget(): void {
    for (const [name, request] of this.#requested) request.wasOwner ||= this.#owned.has(name);
    this.#owned.clear();
    this.#released.clear();
    this.#updateHold();
  }

  /** A name that someone else has taken meanwhile is reported as lost. */
  async restore(): Promise<void> {
    const asked = Array.from(this.#requested, async ([name, request]) => {
      try {
        await this.#ask(name, request.flags);
      } catch (error) {
        if (isStandardError(error, 'Disconnected')) return;
        if (!isStandardError(error, 'AddressInUse')) this.slot.report(error);
        this.#drop(name);
      }
      if (request.wasOwner && !this.#owned.has(name)) this.emit('nameLost', name);
      request.wasOwner = false;
    });
    await Promise.all(asked);
  }

  async #ask(name: string, flags: number): Promise<void> {
    let answer: RequestNameReply;
    try {
      answer = await ask(this.slot, requests.requestName(name, flags));
    } catch (error) {
      throw explainRefusal(error, name);
    }
    if (answer === 'exists')
      throw standardError('AddressInUse', `The name ${name} is already taken`);
    // ibus-daemon answers first, and sends NameAcquired later.
    if (answer === 'primaryOwner' && this.slot.isOpen) this.onAcquired(name);
  }

  #leaveAfter(name: string, announcing: Promise<void> | undefined): Promise<unknown> {
    const turn = Promise.allSettled([this.#leaving.get(name), announcing]);
    this.#leaving.set(name, turn);
    void turn.then(() => this.#leaving.get(name) === turn && this.#leaving.delete(name));
    return turn;
  }

  #releaseUnawaited(name: string): void {
    this.release(name).catch((error: unknown) => {
      if (!isStandardError(error, 'Disconnected')) this.slot.report(error);
    });
  }

  #withdraw(name: string): void {
    for (const ticket of this.#unanswered)
      if (ticket.name === name) this.#unanswered.delete(ticket);
    this.#drop(name);
  }

  #drop(name: string): void {
    this.#requested.delete(name);
    this.#updateHold();
  }

  #updateHold(): void {
    const wanted = this.#requested.size + this.#owned.size > 0;
    if (wanted === this.#holdsLoop) return;
    this.#holdsLoop = wanted;
    if (wanted) this.slot.keepAlive.hold();
    else this.slot.keepAlive.release();
  }
}
