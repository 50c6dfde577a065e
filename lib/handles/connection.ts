import { MAX_MESSAGE_SIZE } from '../values/header.js';
import { type BusTarget, isSystemBus, resolveAddress } from '../channel/address.js';
import { addon } from '../addon/addon.js';
import { channelOf } from './bus-client.js';
import { CallState } from './call-state.js';
import type { Channel } from '../channel/channel.js';
import { Dispatcher } from './dispatcher.js';
import { DISCONNECTED, standardError } from '../values/errors.js';
import { Reference } from './handle.js';
import { contentsOfMessage } from './message-state.js';
import type { Message } from './message.js';
import { openChannel, openChannelSync, type OpenSettings } from '../channel/open.js';
import {
  checkBoolean,
  checkFlag,
  checkInteger,
  checkOptions,
  checkSignal,
  checkTimeout,
  invalidState,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { PendingCall } from './pending-call.js';
import { registration, type Registration } from '../support/registration.js';
import {
  checkSendLimits,
  SEND_LIMIT_OPTIONS,
  type SendLimitOptions,
} from '../channel/send-limits.js';
import { sendMessage } from './send-message.js';
import { sharedChannel, sharedChannelSync } from './shared-channels.js';

const MAX_PREALLOCATED = 4096;

/** How `Connection.open` connects. */
export interface OpenOptions extends WaitOptions, SendLimitOptions {
  /** Gives this thread's one connection to that address, which refuses `close`. */
  readonly shared?: boolean | undefined;
  /** There is no bus daemon at the other end, or `register` will be called later. */
  readonly peer?: boolean | undefined;
  /** False leaves messages queued until the program pops or dispatches them. True by default. */
  readonly autoDispatch?: boolean | undefined;
}

function checkOpen(target: BusTarget, options: OpenOptions | undefined) {
  const known = ['shared', 'peer', 'autoDispatch', ...WAIT_OPTIONS, ...SEND_LIMIT_OPTIONS] as const;
  const given = checkOptions(options, known);
  const shared = checkFlag(given.shared, 'shared');
  const autoDispatch = checkFlag(given.autoDispatch, 'autoDispatch', true);
  // An unsupported platform is a better answer than a missing bus.
  addon();
  const settings: OpenSettings = {
    peer: checkFlag(given.peer, 'peer'),
    timeout: checkTimeout(given.timeout),
    signal: checkSignal(given.signal),
    limits: checkSendLimits(given, isSystemBus(target)),
    address: resolveAddress(target),
  };
  return { settings, shared, autoDispatch };
}

/** A handle to a libdbus connection. Dropping the last handle to a private one closes it. */
export class Connection extends Dispatcher {
  /** Connects, authenticates and, unless `peer` is set, says Hello. */
  static async open(target: BusTarget, options?: OpenOptions): Promise<Connection> {
    const { settings, shared, autoDispatch } = checkOpen(target, options);
    const channel = await (shared ? sharedChannel(settings) : openChannel(settings));
    if (autoDispatch) channel.pump.start();
    return Connection.of(channel);
  }

  /** The blocking form of `open`. */
  static openSync(target: BusTarget, options?: Omit<OpenOptions, 'signal'>): Connection {
    const { settings, shared, autoDispatch } = checkOpen(target, options);
    const channel = shared ? sharedChannelSync(settings) : openChannelSync(settings);
    if (autoDispatch) channel.pump.start();
    return Connection.of(channel);
  }

  /** @internal */
  static of(channel: Channel): Connection {
    return new Connection(Reference.sharing(channel.native, channel));
  }

  private constructor(reference: unknown) {
    super(reference as Reference);
  }

  /** The address that was connected to. */
  get address(): string {
    return channelOf(this).address;
  }

  /** False once either side has closed. */
  get isConnected(): boolean {
    return channelOf(this).native.isConnected();
  }

  /** Whether authentication succeeded. It stays true after a disconnect. */
  get isAuthenticated(): boolean {
    return channelOf(this).native.isAuthenticated();
  }

  /** Whether the other side proved no identity to this one, as a server never does. */
  get isAnonymous(): boolean {
    return channelOf(this).native.isAnonymous();
  }

  /** The GUID of the server, on the side that connected. */
  get serverId(): string | undefined {
    return channelOf(this).native.serverId();
  }

  /** The uid of the process at the other end of the socket, if it is known. */
  get unixUser(): number | undefined {
    return channelOf(this).native.peerCredentials().uid;
  }

  /** The pid of the process at the other end of the socket, if it is known. */
  get unixProcessId(): number | undefined {
    return channelOf(this).native.peerCredentials().pid;
  }

  /** Whether `h` values can be sent. */
  get canSendUnixFds(): boolean {
    return channelOf(this).native.canSendDescriptors();
  }

  /** The bytes that wait to be written. */
  get outgoingSize(): number {
    return channelOf(this).native.outgoingSize();
  }

  /** The largest message that is accepted. A larger one ends the connection. */
  get maxMessageSize(): number {
    return channelOf(this).native.maxMessageSize();
  }
  set maxMessageSize(size: number) {
    const checked = checkInteger(size, 'maxMessageSize', 1, MAX_MESSAGE_SIZE);
    channelOf(this).native.setMaxMessageSize(checked);
  }

  /** The bytes that may wait to be dispatched before reading pauses. 63 MiB by default. */
  get maxReceivedSize(): number {
    return channelOf(this).native.maxReceivedSize();
  }
  set maxReceivedSize(size: number) {
    const checked = checkInteger(size, 'maxReceivedSize', 1, 2 ** 31 - 1);
    channelOf(this).pump.setReceiveLimit(checked);
  }

  /**
   * Whether the connection holds the event loop open. `undefined`, the default, holds it for
   * pending calls, unsent data, filters and handlers.
   */
  get keepAlive(): boolean | undefined {
    return channelOf(this).keepAlive.override;
  }
  set keepAlive(value: boolean | undefined) {
    channelOf(this).keepAlive.override =
      value === undefined ? undefined : checkBoolean(value, 'keepAlive');
  }

  /** Closes at once and drops what is unsent, so `flush` first. A shared connection refuses. */
  close(): void {
    const channel = channelOf(this);
    if (channel.isShared) throw invalidState('a shared connection cannot be closed; unref() it');
    channel.close();
  }

  /** Queues a message, locks it, and gives its serial. */
  send(message: Message): number {
    return this.#send(message, false);
  }

  /** Reserves what libdbus needs to queue one message. Closing the result gives that back. */
  preallocateSend(): Registration {
    const { native, preallocated, isOpen } = channelOf(this);
    if (!isOpen) throw DISCONNECTED.toError();
    if (preallocated.size === MAX_PREALLOCATED) {
      throw standardError('LimitsExceeded', `${MAX_PREALLOCATED} sends are already preallocated`);
    }
    native.preallocate();
    const reserved = registration(() => {
      if (preallocated.delete(reserved)) native.freePreallocated();
    });
    preallocated.add(reserved);
    return reserved;
  }

  /** Like `send`, and uses up what `preallocateSend` reserved. */
  sendPreallocated(reserved: Registration, message: Message): number {
    const { preallocated } = channelOf(this);
    if (!preallocated.has(reserved)) {
      throw invalidState('reserved: it is used up, closed or from another connection');
    }
    const serial = this.#send(message, true);
    preallocated.delete(reserved);
    return serial;
  }

  /** Sends a call. `timeout` is in milliseconds: 25,000 by default, or `Infinity`. */
  sendWithReply(message: Message, timeout?: number): PendingCall {
    return PendingCall.of(this.#call(message, timeout));
  }

  /** Sends a call and blocks the thread until its reply. Throws a `DBusError` for an error. */
  sendWithReplyAndBlock(message: Message, timeout?: number): Message {
    const call = this.#call(message, timeout);
    call.block();
    return call.result();
  }

  /** Resolves once everything queued has been written. Rejects if the connection has ended. */
  async flush(options?: WaitOptions): Promise<void> {
    const { timeout, signal } = checkOptions(options, WAIT_OPTIONS);
    await channelOf(this).outbox.flush(checkTimeout(timeout), checkSignal(signal));
  }

  /** The blocking form of `flush`. */
  flushSync(options?: Pick<WaitOptions, 'timeout'>): void {
    const { timeout } = checkOptions(options, ['timeout']);
    channelOf(this).outbox.flushSync(checkTimeout(timeout));
  }

  #send(message: Message, preallocated: boolean): number {
    const channel = channelOf(this);
    return sendMessage(channel, contentsOfMessage(message), (outgoing) =>
      channel.outbox.sendMessage(outgoing, { preallocated }),
    );
  }

  #call(message: Message, timeout: number | undefined): CallState {
    // libdbus's -1 asks for the default.
    const milliseconds = checkTimeout(timeout === -1 ? undefined : timeout);
    return new CallState(channelOf(this), contentsOfMessage(message), milliseconds);
  }
}
