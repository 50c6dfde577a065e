import type { BusSettings } from './settings.js';
import type { ClientRegistry } from '../client/client-registry.js';
import type { Channel } from '../channel/channel.js';
import { type DBusError, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { confirm, isConfirmed } from '../channel/confirm.js';
import { getCredentials } from '../channel/daemon.js';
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

/**
 * Reconnects, drains and closes a bus. It also passes incoming method calls to the `Services`, and
 * signals to the `ClientRegistry`.
 */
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
    this.closed = new Promise((resolve) => {
      this.#resolveClosed = resolve;
    });
    this.#reconnector =
      plan &&
      new Reconnector(plan, (next) => {
        void this.#resume(next);
      });
    channel.keepAlive.override = settings.keepAlive;
    this.#attach(channel);
  }

  get services(): Services {
    const { slot } = this;
    this.#services ??= new Services(slot, this.#settings, async (sender) =>
      slot.isPeer ? slot.peerCredentials() : getCredentials(slot, sender!),
    );
    return this.#services;
  }

  /**
   * Sends the pending property changes and signals. Returns a promise if they wait for a getter.
   */
  flushSignals(options?: WaitOptions): Promise<void> | undefined {
    return this.#services?.flush(options);
  }

  async callsFinished(): Promise<void> {
    await this.#services?.idleTracker.runningCallsFinished();
  }

  async flush(options: WaitOptions | undefined): Promise<void> {
    const given = checkOptions(options, WAIT_OPTIONS);
    const timeout = checkTimeout(given.timeout);
    const signal = checkSignal(given.signal);
    const flushing = this.flushSignals({ timeout, signal });
    if (flushing) await flushing;
    await this.slot.channel.outbox.flush(timeout, signal);
  }

  /** Answers the incoming calls, then closes. A connection lost meanwhile is not reconnected. */
  async drain(timeout: number): Promise<void> {
    const { slot, registry, services } = this;
    if (!slot.isOpen) {
      await this.close(timeout);
      return;
    }
    const deadline = now() + timeout;
    this.#beginClosing();
    this.#draining ??= drainCalls(slot, registry, services.idleTracker);
    const loss = await services.wait(this.#draining, { timeout }, 'the calls under way').then(
      () => undefined,
      (error: DBusError) => error,
    );
    await this.close(timeLeft(deadline), loss);
  }

  async close(timeout: number, earlierLoss?: DBusError): Promise<void> {
    const { slot } = this;
    if (slot.isClosing) {
      await this.closed;
      return;
    }
    slot.isClosing = true;
    const { channel } = slot;
    this.#beginClosing();
    this.#services?.changeSignals.flush();
    this.registry.close();
    channel.calls.failAll();

    const finished = new Promise<void>((resolve) => {
      this.#onChannelFinished = resolve;
    });
    const loss = channel.isFinished ? undefined : await this.#sendRemaining(channel, timeout);
    channel.closeAndDeliverRest();
    if (!channel.isFinished) await finished;
    this.#finish(earlierLoss ?? loss);
  }

  /** Sends what is queued, and waits until it has arrived. Returns an error if some may be lost. */
  async #sendRemaining(channel: Channel, timeout: number): Promise<DBusError | undefined> {
    const deadline = now() + timeout;
    // Records now whether the peer has read everything, since it may be about to disconnect too.
    isConfirmed(channel);
    // A handler that closes the bus has its own reply still to send.
    await new Promise<void>(nextTurn);
    try {
      if (channel.isOpen) await this.flushSignals({ timeout });
      await confirm(channel, timeLeft(deadline));
      return undefined;
    } catch (error) {
      return error as DBusError;
    }
  }

  #beginClosing(): void {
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
    channel.awaitsReconnect = this.#reconnector !== undefined;
    channel.start();
  }

  #onMessage(message: Incoming): void {
    if (message.isLocal) return;
    // During a drain, calls still get an error reply, so callers know that they did not run.
    const isRefused =
      message.type === MessageType.MethodCall && this.#services?.idleTracker.isRefusing;
    if (this.slot.isClosing && !isRefused) return;
    // No bus daemon has filled in the sender, so a peer could have written anything there.
    if (this.slot.isPeer) message.sender = undefined;
    if (message.type === MessageType.MethodCall) {
      this.services.receive(message);
      return;
    }
    if (message.type !== MessageType.Signal) return;
    if (this.#services) this.#services.earlyCalls.pass(message, this.#onSignal);
    else this.#onSignal(message);
  }

  readonly #onSignal = (message: Incoming): void => this.registry.onSignal(message);

  #onFinished(): void {
    const { slot } = this;
    if (slot.isClosing) {
      this.#onChannelFinished?.();
      return;
    }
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
