import type { BusSettings } from './settings.js';
import type { ClientRegistry } from '../client/registry.js';
import type { Channel } from '../channel/channel.js';
import { type DBusError, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import type { ChannelSlot } from '../channel/slot.js';
import { ask, ping, requests } from '../channel/daemon.js';
import { nextTurn } from '../addon/timers.js';
import { delayUntil, now } from '../addon/waiting.js';
import { drainCalls } from './drain.js';
import { Reconnector, type ReconnectPlan } from './reconnector.js';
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
      slot.isPeer ? slot.peerCredentials() : ask(slot, requests.getCredentials(sender!)),
    ));
  }

  /** Like `close`, after the calls. Losing the connection meanwhile ends the bus for good. */
  async drain(timeout: number): Promise<void> {
    const { slot, registry, services } = this;
    if (!slot.isOpen) return await this.close(timeout);
    const deadline = now() + timeout;
    this.#beginEnding();
    this.#draining ??= drainCalls(slot, registry, services.activity);
    const loss = await services.wait(this.#draining, { timeout }, 'the calls under way').then(
      () => undefined,
      (error: DBusError) => error,
    );
    await this.close(timeout === Infinity ? timeout : delayUntil(deadline), loss);
  }

  async close(timeout: number, earlierLoss?: DBusError): Promise<void> {
    const { slot } = this;
    if (slot.isClosing) return await this.closed;
    slot.isClosing = true;
    const { channel } = slot;
    this.#beginEnding();
    this.#services?.announcer.flush();
    this.registry.close();
    channel.calls.failAll();

    const finished = new Promise<void>((resolve) => (this.#onChannelFinished = resolve));
    const loss = await sendRest(channel, this.#services, timeout);
    channel.windUp();
    if (!channel.isFinished) await finished;
    this.#finish(earlierLoss ?? loss);
  }

  #beginEnding(): void {
    this.slot.holdUntilEnd();
    this.#reconnector?.stop();
    this.#reconnector = undefined;
  }

  #attach(channel: Channel): void {
    channel.own({
      onMessage: (message) => this.#onMessage(message),
      onCall: () => this.#services?.activity.note(),
      onEnd: () => this.#onFinished(),
    });
    channel.awaitsSuccessor = this.#reconnector !== undefined;
    channel.start();
  }

  #onMessage(message: Incoming): void {
    if (this.slot.isClosing || message.isLocal) return;
    // Without a bus to vouch for it, the sender is only a claim.
    if (this.slot.isPeer) message.sender = undefined;
    if (message.type === MessageType.MethodCall) return this.services.receive(message);
    if (message.type !== MessageType.Signal) return;
    if (this.#services) this.#services.early.pass(message, this.#onSignal);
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

/** Gets what is queued to the other side. Gives the reason if some of it did not make it. */
async function sendRest(
  channel: Channel,
  services: Services | undefined,
  timeout: number,
): Promise<DBusError | undefined> {
  const deadline = now() + timeout;
  // A handler that closes the bus has its own reply still to send.
  await new Promise<void>(nextTurn);
  if (!channel.isOpen) return undefined;
  try {
    await services?.flush({ timeout });
    await channel.outbox.flush(timeout, undefined);
  } catch (error) {
    return error as DBusError;
  }
  // Closing a TCP socket that has unread input discards what the other side has not read either.
  if (/\btcp:/.test(channel.address)) await ping(channel, delayUntil(deadline));
  return undefined;
}
