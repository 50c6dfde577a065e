import { ignore } from '../support/callbacks.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { checkFunction, checkOptions, checkSignal } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import { checkBusName } from '../values/names.js';
import { isDaemonSignal } from '../channel/daemon.js';
import type { OwnerListener } from './signals/name-owners.js';
import { waitUntilName } from './signals/name-waits.js';
import { type NamesListener, NamespaceWatcher } from './signals/namespace-watcher.js';
import { checkNamespace } from './signals/rule.js';
import type { UntilOptions } from './views/waits.js';
import { type FlushSignals, OwnedNames } from './owned-names.js';
import { type SubscribeOptions, Subscriptions } from './signals/subscriptions.js';

/** What a program has registered with a bus, and a reconnect restores: names, subscriptions and views. */
export class ClientRegistry {
  readonly names: OwnedNames;

  #subscriptions: Subscriptions | undefined;

  constructor(
    private readonly slot: ChannelSlot,
    emit: (event: 'nameAcquired' | 'nameLost', name: string) => void,
    flushSignals: FlushSignals,
  ) {
    this.names = new OwnedNames(slot, emit, flushSignals);
  }

  readonly subscriptions = (): Subscriptions => {
    this.#subscriptions ??= new Subscriptions(this.slot);
    return this.#subscriptions;
  };

  async watchName(
    name: string,
    listener: OwnerListener,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    checkBusName(name, 'name');
    checkFunction(listener, 'listener');
    const signal = checkSignal(checkOptions(options, ['signal']).signal);
    this.slot.requireBus();
    return await this.subscriptions().watchOwner(name, listener, signal, ignore);
  }

  async watchNames(
    namespace: string,
    listener: NamesListener,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    checkNamespace(namespace, 'namespace');
    checkFunction(listener, 'listener');
    const signal = checkSignal(checkOptions(options, ['signal']).signal);
    this.slot.requireBus();
    const watcher = new NamespaceWatcher(this.slot, this.subscriptions(), namespace, listener);
    return await watcher.start(signal);
  }

  async waitUntilName(
    name: string,
    state: 'owned' | 'free',
    options?: UntilOptions,
  ): Promise<string | null> {
    checkBusName(name, 'name');
    this.slot.requireBus();
    return await waitUntilName(this.subscriptions(), name, state, options);
  }

  onSignal(message: Incoming): void {
    if (isDaemonSignal(message, 'NameAcquired', 's')) {
      this.names.onAcquired(message.args()[0] as string);
    }
    if (isDaemonSignal(message, 'NameLost', 's')) this.names.onLost(message.args()[0] as string);
    this.#subscriptions?.dispatch(message);
  }

  /** The connection has been lost. What the program registered stays, for `restore`. */
  suspend(): void {
    this.#subscriptions?.suspend();
    this.names.suspend();
  }

  /** Restores the subscriptions, names and views on a new connection. */
  async restore(): Promise<void> {
    await Promise.all([this.#subscriptions?.restore(), this.names.restore()]);
    await this.#subscriptions?.restoreViews();
  }

  close(): void {
    this.#subscriptions?.close();
    this.names.suspend();
  }
}
