import { addon, type NativeServer } from '../addon/addon.js';
import { warn } from '../support/callbacks.js';
import { Channel } from './channel.js';
import { fromNative } from '../values/errors.js';
import {
  checkSocketIsDead,
  type ListenAddress,
  prepareListenAddress,
  socketInUse,
} from './listen-address.js';
import { authenticated } from './open.js';
import type { SendLimits } from './outbox.js';
import { MAX_DELAY } from '../addon/waiting.js';

/** How long to stop accepting when the process is out of descriptors, in milliseconds. */
const ACCEPT_PAUSE = 100;

export interface AcceptPolicy {
  /** `null` admits every user. */
  readonly uids: readonly number[] | null;
  readonly allowAnonymous: boolean;
  readonly authTimeout: number;
  readonly maxConnections: number;
  readonly maxMessageSize: number;
  readonly limits: SendLimits;
}

/** Holds each listening acceptor, whose callback the addon refers to weakly. */
const listening = new Set<Acceptor>();
const accepted = new WeakSet<Channel>();

/** Whether the other end is a client of one of this thread's servers. */
export const isAccepted = (channel: Channel): boolean => accepted.has(channel);

/** A DBusServer with what libdbus leaves out: a deadline for authentication and a connection limit. */
export class Acceptor {
  readonly address: string;
  readonly #socketPath: string | undefined;
  readonly #native: NativeServer;
  readonly #policy: AcceptPolicy;
  readonly #onChannel: (channel: Channel) => void;
  readonly #authenticating = new Set<Channel>();
  readonly #onReady = (): void => this.#accept();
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
    try {
      this.#native = new Server(
        address,
        mechanism,
        policy.uids,
        policy.allowAnonymous,
        this.#onReady,
      );
    } catch (error) {
      throw fromNative(error, `Cannot listen on ${address}`);
    }
    this.address = this.#native.address();
    this.#socketPath = socketPath;
    this.#policy = policy;
    this.#onChannel = onChannel;
    listening.add(this);
  }

  release(): void {
    this.#admitted--;
  }

  close(): void {
    listening.delete(this);
    this.#native.close();
    for (const channel of this.#authenticating) channel.close();
  }

  #accept(): void {
    const native = new (addon().Connection)();
    if (!this.#native.accept(native)) {
      // libdbus hides why accept failed. The client still waits, so the poll would spin.
      this.#native.setAccepting(false);
      setTimeout(() => this.#native.setAccepting(true), ACCEPT_PAUSE);
      return;
    }
    const { uids, allowAnonymous, maxConnections, maxMessageSize, limits } = this.#policy;
    const { uid } = native.peerCredentials();
    // Turned away now, a stranger cannot use up the places by staying silent.
    const isStranger = uid !== undefined && uids?.includes(uid) === false && !allowAnonymous;
    if (isStranger || this.#admitted + this.#authenticating.size >= maxConnections) {
      native.reset();
      return;
    }
    native.setMaxMessageSize(maxMessageSize);
    this.#authenticate(new Channel(native, this.address, limits)).catch(warn);
  }

  async #authenticate(channel: Channel): Promise<void> {
    this.#authenticating.add(channel);
    const timer = setTimeout(() => channel.close(), Math.min(this.#policy.authTimeout, MAX_DELAY));
    const succeeded = await authenticated(channel);
    clearTimeout(timer);
    this.#authenticating.delete(channel);
    if (!succeeded || !listening.has(this)) return channel.onLastUnref();
    this.#admitted++;
    accepted.add(channel);
    channel.pump.throttle();
    this.#onChannel(channel);
  }
}
