import type { NativeConnection } from '../addon/addon.js';
import { DISCONNECTED } from '../values/errors.js';
import type { SharedState } from '../handles/handle.js';
import { KeepAlive } from '../addon/keep-alive.js';
import type { Message } from '../handles/message.js';
import { Outbox, type SendLimits } from './outbox.js';
import { Pump } from './pump.js';
import { Replies } from './replies.js';
import { Router } from '../handles/router.js';

/** The addon refers to a channel weakly. These have work to do even if the program forgets them. */
const pinned = new Set<Channel>();

/** One libdbus connection: what its `Connection` handles and its `Bus` share. */
export class Channel implements SharedState {
  handles = 0;
  data?: Map<unknown, unknown>;
  uniqueName: string | undefined;
  /** False from the moment that this side closes or learns of the end. */
  isOpen = true;
  /** True once the Disconnected message has been taken. */
  isFinished = false;
  isShared = false;
  borrowed: Message | undefined;
  readonly preallocated = new Set<object>();

  readonly keepAlive = new KeepAlive(() => this.#applyKeepAlive());
  readonly replies = new Replies();
  readonly router = new Router(this);
  readonly outbox: Outbox;
  readonly pump: Pump;

  #isPinned = false;
  #onFinished: (() => void) | undefined;

  constructor(
    readonly native: NativeConnection,
    readonly address: string,
    limits: SendLimits,
  ) {
    this.outbox = new Outbox(this, limits);
    this.pump = new Pump(this);
    native.start(this.pump.onWake);
  }

  /** Makes the caller a holder that keeps the connection open, and tells it of the end. */
  own(onFinished: () => void): void {
    this.handles++;
    this.#onFinished = onFinished;
    this.#applyKeepAlive();
  }

  /** Closes the socket. Whatever has been read, and then Disconnected, is still to be delivered. */
  close(): void {
    this.isOpen = false;
    this.native.close();
    this.outbox.abandon();
  }

  onLastUnref(): void {
    this.router.clear();
    this.windUp();
  }

  /** Closes, and has the event loop deliver the rest even if the program was doing that by hand. */
  windUp(): void {
    this.close();
    this.borrowed = undefined;
    this.pump.paused = false;
    this.pump.start();
  }

  /** Runs before the Disconnected message is delivered. */
  settleAll(): void {
    this.close();
    this.replies.fail(DISCONNECTED);
  }

  /** Runs after it. */
  finish(): void {
    this.isFinished = true;
    this.router.clear();
    this.native.shutdown();
    this.#applyKeepAlive();
    const onFinished = this.#onFinished;
    this.#onFinished = undefined;
    onFinished?.();
  }

  #applyKeepAlive(): void {
    const { holdsLoop, hasReason } = this.keepAlive;
    this.native.setKeepAlive(holdsLoop);
    const pin = !this.isFinished && (holdsLoop || hasReason || this.#onFinished !== undefined);
    if (pin === this.#isPinned) return;
    this.#isPinned = pin;
    if (pin) pinned.add(this);
    else pinned.delete(this);
  }
}
