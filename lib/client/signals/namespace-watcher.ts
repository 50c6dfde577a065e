import { race } from '../../addon/waiting.js';
import { withOwnStack } from '../../channel/call.js';
import { callDaemon, requests } from '../../channel/daemon.js';
import type { ChannelSlot } from '../../channel/slot.js';
import { runCallback } from '../../support/callbacks.js';
import { isolated } from '../../support/isolated.js';
import type { Registration } from '../../support/registration.js';
import { DISCONNECTED, isStandardError } from '../../values/errors.js';
import { OWNER_CHANGES } from './name-owners.js';
import type { Signal } from './signal.js';
import type { Subscriptions } from './subscriptions.js';

/** @internal */
export type NamesListener = (name: string, owner: string | null) => unknown;

/**
 * @internal Tracks the owners of a name and of all names below it. The bus sends replies and
 * signals in order, so the latest message about a name is right.
 */
export class NamespaceWatcher {
  readonly #owners = new Map<string, string>();
  readonly #listener: NamesListener;
  /** The listener is not called until the first listing is complete, since that may still fail. */
  #state: 'listing' | 'live' | 'closed' = 'listing';
  #hooks: Registration[] = [];

  constructor(
    private readonly slot: ChannelSlot,
    private readonly subscriptions: Subscriptions,
    private readonly namespace: string,
    listener: NamesListener,
  ) {
    this.#listener = isolated(listener);
  }

  async start(signal: AbortSignal | undefined): Promise<Registration> {
    const rule = { ...OWNER_CHANGES, arg0Namespace: this.namespace };
    const filter = { rule, signatures: ['sss'], abortSignal: signal };
    const handle = await this.subscriptions.subscribeInternally(
      filter,
      this.#onChange,
      this.#onClose,
    );
    try {
      await race(this.#list(), signal);
      if (this.#state === 'closed' || !this.slot.isOpen) throw DISCONNECTED.toError();
    } catch (error) {
      handle.close();
      signal?.throwIfAborted();
      throw withOwnStack(error);
    }
    this.#state = 'live';
    this.#hooks = [
      this.subscriptions.onDisconnect(this.#onDisconnect),
      this.subscriptions.onReconnect(this.#onReconnect),
    ];
    for (const [name, owner] of this.#owners) this.#notify(name, owner);
    return handle;
  }

  readonly #onChange = ({ body }: Signal): void => {
    const [name, , owner] = body as [string, string, string];
    this.#setOwner(name, owner || null);
  };

  readonly #onDisconnect = (): void => {
    for (const name of this.#owners.keys()) this.#setOwner(name, null);
  };

  readonly #onReconnect = (): Promise<void> =>
    this.#list().catch(this.slot.reporterFor('ListNames'));

  readonly #onClose = (): void => {
    this.#state = 'closed';
    for (const hook of this.#hooks) hook.close();
  };

  async #list(): Promise<void> {
    const { namespace } = this;
    const names = await callDaemon(this.slot, requests.listNames());
    if (this.#state === 'closed') return;
    const inside = names.filter((name) => name === namespace || name.startsWith(`${namespace}.`));
    await Promise.all(inside.map((name) => this.#lookUp(name)));
  }

  async #lookUp(name: string): Promise<void> {
    try {
      this.#setOwner(name, await callDaemon(this.slot, requests.getNameOwner(name)));
    } catch (error) {
      // The name was released after ListNames, and NameOwnerChanged reports that.
      if (!isStandardError(error, 'NameHasNoOwner')) throw error;
    }
  }

  #setOwner(name: string, owner: string | null): void {
    if (owner === (this.#owners.get(name) ?? null)) return;
    if (owner === null) this.#owners.delete(name);
    else this.#owners.set(name, owner);
    this.#notify(name, owner);
  }

  #notify(name: string, owner: string | null): void {
    if (this.#state !== 'live') return;
    runCallback(
      (each) => this.#listener(each, owner),
      name,
      (error) => this.slot.report(error, OWNER_CHANGES),
    );
  }
}
