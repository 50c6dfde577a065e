import type { BusSettings } from './settings.js';
import type { ClientRegistry } from '../client/client-registry.js';
import type { Channel } from '../channel/channel.js';
import { type DBusError, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { confirm, isConfirmed } from '../channel/confirm.js';
import { askCredentials } from '../channel/daemon.js';
import { nextTurn } from '../addon/timers.js';
import { now, timeLeft } from '../addon/waiting.js';
import { drainCalls } from './drain.js';
import { Reconnector, type ReconnectPlan } from './reconnector.js';
import {
  checkOptions,
  checkSignal,
  checkTimeout,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { Services } from '../service/services.js';
import { MessageType } from '../values/header.js';

/** Takes a bus from one channel to the next until it closes, and gives messages to its two sides. */
export class Lifecycle {
  /** Resolves after the `close` event. */
  readonly closed: Promise<void>;

  readonly #settings: BusSettings;
  #reconnector: Reconnector | undefined;
  #services: Services | undefined;
  #resolveClosed!: () => void;
  #onChannelFinished: (() => void) | undefined;
  /** True between the `disconnect` and `reconnect` events. */
  #isDown = false;
  #draining: Promise<void> | undefined;

  constructor(
    private readonly slot: ChannelSlot,
    private readonly registry: ClientRegistry,
    settings: BusSettings,
    private readonly emit: (event: string, ...args: unknown[]) => void,
    plan?: ReconnectPlan,
  ) {
    const { channel } = slot;
    this.#settings = settings;
    this.closed = new Promise((resolve) => (this.#resolveClosed = resolve));
    this.#reconnector = plan && new Reconnector(plan, (next) => void this.#resume(next));
    channel.keepAlive.override = settings.keepAlive;
    this.#attach(channel);
  }

  get services(): Services {
    const { slot } = this;
    return (this.#services ??= new Services(slot, this.#settings, async (sender) =>
      slot.isPeer ? slot.peerCredentials() : askCredentials(slot, sender!),
    ));
  }

  /** Sends the pending changes and signals. Gives a promise if they wait for the program's getters. */
  announce(options?: WaitOptions): Promise<void> | undefined {
    return this.#services?.flush(options);
  }

  async flush(options: WaitOptions | undefined): Promise<void> {
    const given = checkOptions(options, WAIT_OPTIONS);
    const timeout = checkTimeout(given.timeout);
    const signal = checkSignal(given.signal);
    const announcing = this.announce({ timeout, signal });
    if (announcing) await announcing;
    await this.slot.channel.outbox.flush(timeout, signal);
  }

  /** Like `close`, after the calls. Losing the connection meanwhile ends the bus for good. */
  async drain(timeout: number): Promise<void> {
    const { slot, registry, services } = this;
    if (!slot.isOpen) return await this.close(timeout);
    const deadline = now() + timeout;
    this.#beginEnding();
    this.#draining ??= drainCalls(slot, registry, services.idleTracker);
    const loss = await services.wait(this.#draining, { timeout }, 'the calls under way').then(
      () => undefined,
      (error: DBusError) => error,
    );
    await this.close(timeLeft(deadline), loss);
  }

  async close(timeout: number, earlierLoss?: DBusError): Promise<void> {
    const { slot } = this;
    if (slot.isClosing) return await this.closed;
    slot.isClosing = true;
    const { channel } = slot;
    this.#beginEnding();
    this.#services?.changeSignals.flush();
    this.registry.close();
    channel.calls.failAll();

    const finished = new Promise<void>((resolve) => (this.#onChannelFinished = resolve));
    const loss = channel.isFinished ? undefined : await this.#sendRest(channel, timeout);
    channel.windUp();
    if (!channel.isFinished) await finished;
    this.#finish(earlierLoss ?? loss);
  }

  /** Gets everything to the other side. Gives the reason if some of it may not have made it. */
  async #sendRest(channel: Channel, timeout: number): Promise<DBusError | undefined> {
    const deadline = now() + timeout;
    // Looked at now, since a peer that has read everything may be about to leave too.
    isConfirmed(channel);
    // A handler that closes the bus has its own reply still to send.
    await new Promise<void>(nextTurn);
    try {
      if (channel.isOpen) await this.announce({ timeout });
      await confirm(channel, timeLeft(deadline));
      return undefined;
    } catch (error) {
      return error as DBusError;
    }
  }

  #beginEnding(): void {
    this.slot.holdUntilEnd();
    this.#reconnector?.stop();
    this.#reconnector = undefined;
  }

  #attach(channel: Channel): void {
    channel.own({
      onMessage: (message) => this.#onMessage(message),
      onCall: () => this.#services?.idleTracker.notifyListeners(),
      onEnd: () => this.#onFinished(),
    });
    channel.awaitsSuccessor = this.#reconnector !== undefined;
    channel.start();
  }

  #onMessage(message: Incoming): void {
    if (message.isLocal) return;
    // To the last, a drain tells callers that their calls have not run.
    const isRefused =
      message.type === MessageType.MethodCall && this.#services?.idleTracker.isRefusing;
    if (this.slot.isClosing && !isRefused) return;
    // Without a bus to vouch for it, the sender is only a claim.
    if (this.slot.isPeer) message.sender = undefined;
    if (message.type === MessageType.MethodCall) return this.services.receive(message);
    if (message.type !== MessageType.Signal) return;
    if (this.#services) this.#services.earlyCalls.pass(message, this.#onSignal);
    else this.#onSignal(message);
  }

  readonly #onSignal = (message: Incoming): void => this.registry.onSignal(message);

  #onFinished(): void {
    const { slot } = this;
    if (slot.isClosing) return this.#onChannelFinished?.();
    const error = standardError('Disconnected', `The connection to ${slot.address} was lost`);
    // Set first, since what follows runs the program's listeners, and they may call close.
    const isFinal = this.#reconnector === undefined;
    slot.isClosing = isFinal;
    this.#reconnector?.schedule();
    this.#services?.suspend();
    this.registry.suspend();
    if (isFinal) {
      this.registry.close();
      this.#finish(error);
    } else if (!this.#isDown && !slot.isClosing) {
      this.#isDown = true;
      this.emit('disconnect', error);
    }
  }

  async #resume(channel: Channel): Promise<void> {
    this.slot.replace(channel);
    this.#attach(channel);
    await this.registry.restore();
    if (!channel.isOpen || this.slot.isClosing) return;
    this.#reconnector?.succeeded();
    this.#isDown = false;
    this.emit('reconnect');
  }

  #finish(error: DBusError | undefined): void {
    this.#services?.close();
    this.emit('close', error);
    this.#resolveClosed();
  }
}
