import type { Channel } from '../channel/channel.js';
import type { Credentials } from '../addon/credentials.js';
import { DISCONNECTED } from '../values/errors.js';
import type { Incoming } from '../channel/incoming.js';
import { Flag } from '../values/header.js';
import { closeHandedOver } from '../values/descriptors/hand-over.js';

/** @internal Asks the bus daemon about `sender`, or the kernel about a peer. */
export type LookUpCredentials = (
  sender: string | undefined,
  channel: Channel,
) => Promise<Credentials>;

/** @internal What has to be remembered of a method call in order to answer it. */
export class Request {
  readonly serial: number;
  readonly sender: string | undefined;
  readonly destination: string | undefined;
  readonly flags: number;
  readonly path: string;
  readonly interface: string | undefined;
  readonly member: string;
  /** About how many bytes the call holds while it waits for a handler. See `CallQuota`. */
  size: number;
  descriptors = 0;
  /** Whether it is waiting for an async handler, getter, setter, `find` or `authorize`. */
  isRunning = false;
  /** For a `Get` or a `Set`, the property, which `handlerError` names in place of the method. */
  property: CallContext | undefined = undefined;
  #credentials: Promise<Credentials> | undefined;
  #getterDescriptors: unknown[] | undefined;
  #isOver = false;

  constructor(
    message: Incoming,
    readonly channel: Channel,
    private readonly lookUp: LookUpCredentials,
  ) {
    this.serial = message.serial;
    this.sender = message.sender;
    this.destination = message.destination;
    this.flags = message.flags;
    this.size = message.size;
    this.path = message.path!;
    this.interface = message.interface;
    this.member = message.member!;
  }

  /** Keeps a getter's descriptors to close in `end`: the reply may omit them, or never be sent. */
  trackGetterDescriptors(descriptors: readonly unknown[]): void {
    if (this.#isOver) {
      closeHandedOver(descriptors);
    } else {
      this.#getterDescriptors ??= [];
      this.#getterDescriptors.push(descriptors);
    }
  }

  /** Called once the reply has been sent, or it is clear that none will be. */
  end(): void {
    this.#isOver = true;
    closeHandedOver(this.#getterDescriptors);
  }

  async credentials(): Promise<Credentials> {
    // After a reconnect, the sender's name may be someone else's. The credentials of a peer that
    // `listen` accepted stay valid after it has disconnected.
    const { isOpen, isAccepted } = this.channel;
    if (!this.#credentials && !isOpen && !isAccepted) throw DISCONNECTED.toError();
    this.#credentials ??= this.lookUp(this.sender, this.channel);
    return await this.#credentials;
  }
}

/** Who asks for what. Each call has its own. */
export class CallContext {
  /** The unique name of the caller. Between peers there is none. */
  readonly sender: string | undefined;
  /** The name that the caller used, well-known or unique. Between peers there need not be one. */
  readonly destination: string | undefined;
  /** Whether a method is called, or a property read or written. */
  readonly action: 'call' | 'get' | 'set';
  /** The path of the object. */
  readonly path: string;
  /** The interface of the method or property. */
  readonly interface: string;
  /** The name of the method or property. */
  readonly member: string;
  /** Whether the caller will wait while the user is asked for permission. */
  readonly interactive: boolean;
  /** Whether the caller wants no reply. */
  readonly noReply: boolean;
  readonly #request: Request;

  /** @internal */
  constructor(
    request: Request,
    action: CallContext['action'],
    path: string,
    interfaceName: string,
    member: string,
  ) {
    this.sender = request.sender;
    this.destination = request.destination;
    this.action = action;
    this.path = path;
    this.interface = interfaceName;
    this.member = member;
    this.interactive = (request.flags & Flag.Interactive) !== 0;
    this.noReply = (request.flags & Flag.NoReply) !== 0;
    this.#request = request;
  }

  /**
   * Who the caller is, according to the bus, or between peers the kernel. Rejects if it has left the
   * bus, unless that is known from another of its running calls.
   */
  credentials(): Promise<Credentials> {
    return this.#request.credentials();
  }
}
