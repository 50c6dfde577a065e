import { ignore } from '../support/callbacks.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { checkFunction, checkOptions, checkSignal } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import { checkBusName } from '../values/names.js';
import { DAEMON_NAME } from '../values/standard-names.js';
import { Listening } from './signals/listening.js';
import type { OwnerClaim, OwnerListener } from './signals/name-owners.js';
import { OwnedNames } from './owned-names.js';
import type { SubscribeOptions, Subscriptions } from './signals/subscriptions.js';

/** What a program has registered with a bus, and a reconnect restores: names, subscriptions and views. */
export class ClientRegistry {
  readonly names: OwnedNames;
  /** One for each live view: brings it up to date on a new connection. */
  readonly restorers = new Set<() => Promise<void>>();

  #listening: Listening | undefined;

  constructor(
    private readonly slot: ChannelSlot,
    emit: (event: 'nameAcquired' | 'nameLost', name: string) => void,
  ) {
    this.names = new OwnedNames(slot, emit);
  }

  get subscriptions(): Subscriptions {
    return this.#listen().subscriptions;
  }

  async watchName(
    name: string,
    listener: OwnerListener,
    options?: SubscribeOptions,
  ): Promise<Registration> {
    checkBusName(name, 'name');
    checkFunction(listener, 'listener');
    const signal = checkSignal(checkOptions(options, ['signal']).signal);
    this.slot.requireBus();
    return await this.watchOwner(name, listener, signal, ignore);
  }

  /** Between peers it watches the connection, whatever the name. */
  watchOwner(
    name: string | undefined,
    listener: OwnerListener,
    signal: AbortSignal | undefined,
    onClose: () => void,
  ): Promise<Registration> {
    const { registrations, owners } = this.#listen();
    let claim: OwnerClaim;
    return registrations.open(
      (add) => add((claim = owners.claim(name))),
      () => (claim.listen(listener), onClose),
      signal,
    );
  }

  onSignal(message: Incoming): void {
    if (message.sender === DAEMON_NAME && message.interface === DAEMON_NAME) {
      this.#onDaemonSignal(message);
    }
    this.#listening?.subscriptions.dispatch(message);
  }

  /** The connection has been lost. What the program registered stays, for `restore`. */
  suspend(): void {
    this.#listening?.owners.forget();
    this.names.forget();
  }

  /** Brings a new connection to where the old one was. */
  async restore(): Promise<void> {
    await Promise.all([
      this.#listening?.rules.restore(),
      this.#listening?.owners.restore(),
      this.names.restore(),
    ]);
    await Promise.all(Array.from(this.restorers, (restore) => restore()));
  }

  close(): void {
    this.#listening?.registrations.closeAll();
    this.names.forget();
  }

  /** Made on first use, so that a program that only calls never loads its code. */
  #listen(): Listening {
    return (this.#listening ??= new Listening(this.slot));
  }

  #onDaemonSignal(message: Incoming): void {
    const { member, signature } = message;
    if (member === 'NameOwnerChanged' && signature === 'sss') {
      const [name, , owner] = message.args() as [string, string, string];
      this.#listening?.owners.onOwnerChanged(name, owner);
    } else if (member === 'NameAcquired' && signature === 's') {
      this.names.onAcquired(message.args()[0] as string);
    } else if (member === 'NameLost' && signature === 's') {
      this.names.onLost(message.args()[0] as string);
    }
  }
}
