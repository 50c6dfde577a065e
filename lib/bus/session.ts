import type { BusSettings } from './settings.js';
import { Client } from '../client/client.js';
import type { Channel } from '../channel/channel.js';
import { type DBusError, standardError } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import { type ErrorSource, Link } from '../channel/link.js';
import { ping } from '../channel/daemon.js';
import { nextTurn } from '../addon/timers.js';
import { delayUntil, now } from '../addon/waiting.js';
import { drainCalls } from './drain.js';
import { Reconnector, type ReconnectPlan } from './reconnector.js';
import { Services } from '../service/services.js';
import { MessageType } from '../values/header.js';

export interface SessionEvents {
  emit(event: string, ...args: unknown[]): void;
  report: (error: unknown, source?: ErrorSource) => void;
}

/** The life of a bus: its client and service sides, from one channel to the next, until it closes. */
export class Session {
  readonly link: Link;
  readonly client: Client;
  /** Resolves after the `close` event. */
  readonly closed: Promise<void>;

  readonly #settings: BusSettings;
  readonly #events: SessionEvents;
  #reconnector: Reconnector | undefined;
  #services: Services | undefined;
  #resolveClosed!: () => void;
  #onChannelFinished: (() => void) | undefined;
  /** True between the `disconnect` and `reconnect` events. */
  #isDown = false;
  #draining: Promise<void> | undefined;

  constructor(
    channel: Channel,
    settings: BusSettings,
    events: SessionEvents,
    plan?: ReconnectPlan,
  ) {
    const link = new Link(channel, settings.peer, events.report);
    this.link = link;
    this.#settings = settings;
    this.#events = events;
    this.closed = new Promise((resolve) => (this.#resolveClosed = resolve));
    this.client = new Client(link, (event, name) => events.emit(event, name));
    this.#reconnector = plan && new Reconnector(plan, (next) => void this.#resume(next));
    channel.keepAlive.override = settings.keepAlive;
    this.#attach(channel);
  }

  /** Made on first use, so that a program that only calls never loads its code. */
  get services(): Services {
    const { link } = this;
    return (this.#services ??= new Services(link, this.#settings, async (sender) =>
      link.isPeer
        ? { ...link.channel.facts!.credentials }
        : this.client.daemon.credentialsOf(sender!),
    ));
  }

  /** Like `close`, after the calls. Losing the connection meanwhile ends the bus for good. */
  async drain(timeout: number): Promise<void> {
    const { link, client, services } = this;
    if (!link.isOpen) return await this.close(timeout);
    const deadline = now() + timeout;
    link.channel.keepAlive.override = true;
    this.#stopReconnecting();
    this.#draining ??= drainCalls(link, client, services.activity);
    const loss = await services.wait(this.#draining, { timeout }, 'the calls under way').then(
      () => undefined,
      (error: DBusError) => error,
    );
    await this.close(timeout === Infinity ? timeout : delayUntil(deadline), loss);
  }

  async close(timeout: number, earlierLoss?: DBusError): Promise<void> {
    const { link } = this;
    if (link.isClosing) return await this.closed;
    link.isClosing = true;
    const { channel } = link;
    channel.keepAlive.override = true;
    this.#stopReconnecting();
    this.#services?.announcer.flush();
    this.client.close();
    channel.calls.failAll();

    const finished = new Promise<void>((resolve) => (this.#onChannelFinished = resolve));
    const loss = await sendRest(channel, this.#services, timeout);
    channel.windUp();
    if (!channel.isFinished) await finished;
    this.#finish(earlierLoss ?? loss);
  }

  #stopReconnecting(): void {
    this.link.channel.awaitsSuccessor = false;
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
    if (this.link.isClosing || message.isLocal) return;
    // Without a bus to vouch for it, the sender is only a claim.
    if (this.link.isPeer) message.sender = undefined;
    if (message.type === MessageType.MethodCall) return this.services.receive(message);
    if (message.type !== MessageType.Signal) return;
    if (this.#services) this.#services.early.pass(message, this.#onSignal);
    else this.#onSignal(message);
  }

  readonly #onSignal = (message: Incoming): void => this.client.onSignal(message);

  #onFinished(): void {
    const { link } = this;
    if (link.isClosing) return this.#onChannelFinished?.();
    const error = standardError(
      'Disconnected',
      `The connection to ${link.channel.address} was lost`,
    );
    // Set first, since what follows runs the program's listeners, and they may call close.
    link.isClosing = this.#reconnector === undefined;
    this.#reconnector?.schedule();
    this.#services?.suspend();
    this.client.suspend();
    if (!this.#reconnector) {
      this.client.close();
      this.#finish(error);
    } else if (!this.#isDown && !link.isClosing) {
      this.#isDown = true;
      this.#events.emit('disconnect', error);
    }
  }

  async #resume(channel: Channel): Promise<void> {
    this.link.replace(channel);
    this.#attach(channel);
    await this.client.restore();
    if (!channel.isOpen || this.link.isClosing) return;
    this.#reconnector?.succeeded();
    this.#isDown = false;
    this.#events.emit('reconnect');
  }

  #finish(error: DBusError | undefined): void {
    this.#services?.close();
    this.#events.emit('close', error);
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
