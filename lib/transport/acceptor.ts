import { addon, type NativeServer } from '../addon/addon.js';
import { warnOfCallbackError } from '../support/callbacks.js';
import { confirmBeforeExit } from '../channel/before-exit.js';
import { Channel } from '../channel/channel.js';
import { callNative } from '../values/errors.js';
import {
  checkSocketIsDead,
  type ListenAddress,
  prepareListenAddress,
  socketInUse,
} from './listen-address.js';
import { authenticated } from './open.js';
import type { Limits } from '../channel/limits.js';
import { LoopHold, Timer } from '../addon/timers.js';

/** How long to stop accepting when the process is out of descriptors, in milliseconds. */
const ACCEPT_PAUSE = 100;

export interface AcceptPolicy {
  /** `null` admits every user. */
  readonly uids: readonly number[] | null;
  readonly allowAnonymous: boolean;
  readonly authTimeout: number;
  readonly maxConnections: number;
  readonly maxMessageSize: number;
  readonly limits: Limits;
}

/** Keeps each listening acceptor from being collected: the addon refers to its callback weakly. */
const listening = new Set<Acceptor>();

/** A DBusServer with what libdbus leaves out: a deadline for authentication and a connection limit. */
export class Acceptor {
  readonly address: string;
  readonly #socketPath: string | undefined;
  readonly #native: NativeServer;
  readonly #policy: AcceptPolicy;
  readonly #onChannel: (channel: Channel) => void;
  readonly #authenticating = new Set<Channel>();
  readonly #onReady = (): void => this.#accept();
  readonly #hold = new LoopHold();
  #admitted = 0;

  /** `onChannel` gets each authenticated connection, and calls `release` when that has ended. */
  static async listen(
    address: string,
    policy: AcceptPolicy,
    onChannel: (channel: Channel) => void,
  ): Promise<Acceptor> {
    const target = await prepareListenAddress(address);
    const { socketPath } = target;
    if (socketPath !== undefined) {
      await checkSocketIsDead(socketPath);
      if ([...listening].some((each) => each.#socketPath === socketPath)) {
        throw socketInUse(socketPath);
      }
    }
    return new Acceptor(target, policy, onChannel);
  }

  private constructor(
    { address, mechanism, socketPath }: ListenAddress,
    policy: AcceptPolicy,
    onChannel: (channel: Channel) => void,
  ) {
    const { Server } = addon();
    this.#native = callNative(
      () => new Server(address, mechanism, policy.uids, policy.allowAnonymous, this.#onReady),
      `Cannot listen on ${address}`,
    );
    this.address = this.#native.address();
    this.#socketPath = socketPath;
    this.#policy = policy;
    this.#onChannel = onChannel;
    listening.add(this);
    this.#hold.set(true);
  }

  release(): void {
    this.#admitted--;
  }

  close(): void {
    listening.delete(this);
    this.#hold.set(false);
    this.#native.close();
    for (const channel of this.#authenticating) channel.close();
  }

  #accept(): void {
    const native = new (addon().Connection)();
    if (!this.#native.accept(native)) {
      // libdbus does not say why accept failed. The client is still in the backlog, so without a
      // pause the poll would fire in a busy loop.
      this.#native.setAccepting(false);
      new Timer(() => this.#native.setAccepting(true)).start(ACCEPT_PAUSE);
      return;
    }
    const { uids, allowAnonymous, maxConnections, maxMessageSize, limits } = this.#policy;
    const { uid } = native.authInfo().credentials;
    // A user who is not allowed is refused before authentication, so that silent connections of
    // theirs cannot use up `maxConnections`.
    const isForbiddenUser = uid !== undefined && uids?.includes(uid) === false && !allowAnonymous;
    if (isForbiddenUser || this.#admitted + this.#authenticating.size >= maxConnections) {
      native.close();
      return;
    }
    const channel = confirmBeforeExit(new Channel(native, this.address, limits));
    channel.maxMessageSize = maxMessageSize;
    this.#authenticate(channel).catch(warnOfCallbackError);
  }

  async #authenticate(channel: Channel): Promise<void> {
    this.#authenticating.add(channel);
    const timer = new Timer(() => channel.close());
    timer.start(this.#policy.authTimeout);
    const succeeded = await authenticated(channel);
    timer.stop();
    this.#authenticating.delete(channel);
    if (!succeeded || !listening.has(this)) {
      channel.closeAndDeliverRest();
      return;
    }
    this.#admitted++;
    channel.isAccepted = true;
    this.#onChannel(channel);
  }
}
