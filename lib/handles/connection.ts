import { addon } from '../addon/addon.js';
import type { Credentials } from '../addon/credentials.js';
import type { Channel } from '../channel/channel.js';
import {
  callDaemon,
  callDaemonSync,
  type DaemonRequest,
  nameFlags,
  register,
  registerSync,
  type ReleaseNameReply,
  type RequestNameFlags,
  type RequestNameReply,
  requests,
  type StartServiceReply,
  urgentSettings,
} from '../channel/daemon.js';
import { checkSendLimits, SEND_LIMIT_OPTIONS, type SendLimitOptions } from '../channel/limits.js';
import {
  checkBoolean,
  checkFlag,
  checkFunction,
  checkInteger,
  checkOptions,
  checkSignal,
  checkTimeout,
  invalidState,
  WAIT_OPTIONS,
  type WaitOptions,
} from '../support/options.js';
import { registration, type Registration } from '../support/registration.js';
import { type BusTarget, isSystemBus, resolveAddress } from '../transport/address.js';
import { openChannel, openChannelSync, type OpenSettings } from '../transport/open.js';
import { isShared, sharedChannel, sharedChannelSync } from '../transport/shared-channels.js';
import { DISCONNECTED, standardError } from '../values/errors.js';
import { MAX_MESSAGE_SIZE } from '../values/header.js';
import { checkObjectPath } from '../values/names.js';
import { CallState } from './call-state.js';
import { channelOf, ConnectionState, connectionStateOf } from './connection-state.js';
import { Handle, Reference } from './handle.js';
import { addMatch, addMatchSync, removeMatch, removeMatchSync } from './matches.js';
import { messageStateOf, withSendable } from './message-state.js';
import type { Message } from './message.js';
import { PendingCall } from './pending-call.js';
import type { MessageHandler } from './router.js';
import { closedUnless, printAs } from '../support/printing.js';

const MAX_PREALLOCATED = 4096;

/** Whether received messages wait to be dispatched. */
export type DispatchStatus = 'dataRemains' | 'complete';

/** Here libdbus's -1 means for ever. */
const checkWaitTimeout = (timeout: unknown): number =>
  checkTimeout(timeout === -1 ? Infinity : timeout);

/** How `Connection.open` connects. */
export interface OpenOptions extends WaitOptions, SendLimitOptions {
  /**
   * Returns this thread's one connection to that address. It refuses `close`, and keeps the limits
   * of whoever opened it first.
   */
  readonly shared?: boolean | undefined;
  /**
   * There is no bus daemon at the other end, or `register` will be called later.
   *
   * Opening then waits up to a second for the server to read the end of the handshake. A libdbus
   * server loses the descriptors of a message that arrives together with it, and systemd 252 leaves
   * such a message unread.
   */
  readonly peer?: boolean | undefined;
  /** False leaves messages queued until the program pops or dispatches them. True by default. */
  readonly autoDispatch?: boolean | undefined;
}

function checkOpen(target: BusTarget, options: OpenOptions | undefined) {
  const known = ['shared', 'peer', 'autoDispatch', ...WAIT_OPTIONS, ...SEND_LIMIT_OPTIONS] as const;
  const given = checkOptions(options, known);
  const shared = checkFlag(given.shared, 'shared');
  const autoDispatch = checkFlag(given.autoDispatch, 'autoDispatch', true);
  // Loads the addon first, so that an unsupported platform is not reported as a missing bus.
  addon();
  const settings: OpenSettings = {
    peer: checkFlag(given.peer, 'peer'),
    timeout: checkTimeout(given.timeout),
    signal: checkSignal(given.signal),
    limits: checkSendLimits(given, isSystemBus(target)),
    ...resolveAddress(target),
  };
  return { settings, shared, autoDispatch };
}

/**
 * A handle to a libdbus connection. Unless the connection is `shared`, releasing its last handle
 * closes it and discards unsent messages. If the handles are only forgotten, it stays open while it
 * has a pending call, unsent data, a handler or `keepAlive = true`.
 *
 * A worker's connections and received descriptors close when it ends. In a worker, a blocking wait
 * returns to JavaScript every 250 ms so that `terminate()` works, and `readWrite` returns after at
 * most that long.
 */
export class Connection extends Handle {
  static {
    printAs(this.prototype, 'Connection', (connection) => {
      if (!connection.isValid) return { state: 'empty' };
      const { isConnected, uniqueName, address } = connection;
      return { state: closedUnless(isConnected), uniqueName, address };
    });
  }

  /**
   * Connects, authenticates and, unless `peer` is set, registers with the bus by calling `Hello`.
   * One `timeout`, 25,000 ms by default, covers all three.
   *
   * @throws A `DBusError` whose text has the address. It is `NoServer` if no session bus is known
   * or nothing listens, `FileNotFound` if the socket does not exist, `BadAddress` for a malformed
   * address or only `autolaunch:`, `AuthFailed` if the other side hangs up during the handshake,
   * and `NoReply` at the timeout. Any other name is the system's or the daemon's own reason.
   */
  static async open(target: BusTarget, options?: OpenOptions): Promise<Connection> {
    const { settings, shared, autoDispatch } = checkOpen(target, options);
    const channel = await (shared ? sharedChannel(settings) : openChannel(settings));
    if (autoDispatch) channel.start();
    return Connection.of(channel);
  }

  /** The blocking form of `open`. */
  static openSync(target: BusTarget, options?: Omit<OpenOptions, 'signal'>): Connection {
    const { settings, shared, autoDispatch } = checkOpen(target, options);
    settings.signal?.throwIfAborted();
    const channel = shared ? sharedChannelSync(settings) : openChannelSync(settings);
    if (autoDispatch) channel.start();
    return Connection.of(channel);
  }

  /** @internal */
  static of(channel: Channel): Connection {
    return new Connection(new Reference(ConnectionState.of(channel)));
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
    return channelOf(this).authInfo!.isAuthenticated;
  }

  /** Whether the other side proved no identity to this one, as a server never does. */
  get isAnonymous(): boolean {
    return channelOf(this).authInfo!.isAnonymous;
  }

  /** The GUID of the server, on the side that connected. */
  get serverId(): string | undefined {
    return channelOf(this).authInfo!.serverId;
  }

  /**
   * The uid of the process at the other end of the socket, if it is known. Unlike in libdbus, a
   * client can read it too, to check its server.
   */
  get unixUser(): number | undefined {
    return this.#credentials?.uid;
  }

  /** The pid of the process at the other end of the socket, if it is known. */
  get unixProcessId(): number | undefined {
    return this.#credentials?.pid;
  }

  /** Whether `h` values can be sent. */
  get canSendUnixFds(): boolean {
    return channelOf(this).authInfo!.canSendFds;
  }

  /** The bytes that wait to be written. */
  get outgoingSize(): number {
    return channelOf(this).native.outgoingSize();
  }

  /** The largest message that is accepted. A larger one ends the connection. */
  get maxMessageSize(): number {
    return channelOf(this).maxMessageSize;
  }
  set maxMessageSize(size: number) {
    const checked = checkInteger(size, 'maxMessageSize', 1, MAX_MESSAGE_SIZE);
    channelOf(this).maxMessageSize = checked;
  }

  /**
   * The bytes that may wait to be dispatched before reading pauses. 63 MiB by default. Messages
   * that the program has taken and still holds do not count.
   */
  get maxReceivedSize(): number {
    return channelOf(this).delivery.limit;
  }
  set maxReceivedSize(size: number) {
    const checked = checkInteger(size, 'maxReceivedSize', 1, 2 ** 31 - 1);
    channelOf(this).delivery.setLimit(checked);
  }

  /**
   * Whether the connection holds the event loop open. `undefined`, the default, holds it for
   * pending calls, unsent data, filters and handlers. With `autoDispatch: false`, only an awaited
   * call or unsent data holds it.
   */
  get keepAlive(): boolean | undefined {
    return channelOf(this).keepAlive.override;
  }
  set keepAlive(value: boolean | undefined) {
    channelOf(this).keepAlive.override =
      value === undefined ? undefined : checkBoolean(value, 'keepAlive');
  }

  /**
   * Closes at once and discards what is unsent, so `flush` first. Over TCP, through a proxy, or
   * with a peer that is neither libdbus nor dbus-broker, await the reply to a call instead. A
   * shared connection refuses to close.
   */
  close(): void {
    const channel = channelOf(this);
    if (isShared(channel)) throw invalidState('a shared connection cannot be closed; unref() it');
    channel.close();
  }

  /**
   * Queues a message, locks it, and returns its serial. A message that already has a serial is sent
   * as a copy with a new one, and `message.serial` does not change.
   */
  send(message: Message): number {
    return this.#send(message, false);
  }

  /** Reserves what libdbus needs to queue one message. Closing the result frees that. */
  preallocateSend(): Registration {
    const { channel, preallocated } = connectionStateOf(this);
    const { native, isOpen } = channel;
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
    const { preallocated } = connectionStateOf(this);
    if (!preallocated.has(reserved)) {
      throw invalidState('reserved: it is used up, closed or from another connection');
    }
    const serial = this.#send(message, true);
    preallocated.delete(reserved);
    return serial;
  }

  /**
   * Sends a call. `timeout` is in milliseconds: 25,000 by default or for -1, and `Infinity` for
   * none. A reply that was sent in time is accepted, however long the thread was busy.
   */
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
    channelOf(this).flushSync(checkTimeout(timeout));
  }

  /** Adds a function that sees each message that no pending call takes, in the order added. */
  addFilter(filter: MessageHandler): Registration {
    return connectionStateOf(this).openRouter.addFilter(checkFunction(filter, 'filter'));
  }

  /** Removes the latest addition of the filter. False if there was none. */
  removeFilter(filter: MessageHandler): boolean {
    return connectionStateOf(this).router.removeFilter(filter);
  }

  /** Handles the messages for one path. Throws if it already has a handler. */
  registerObjectPath(path: string, handler: MessageHandler): Registration {
    return this.#register(path, handler, false);
  }

  /** Handles the messages for a path, and for those below it that no nearer handler takes. */
  registerFallback(path: string, handler: MessageHandler): Registration {
    return this.#register(path, handler, true);
  }

  /** Removes the handler of a path. False if it had none. */
  unregisterObjectPath(path: string): boolean {
    return connectionStateOf(this).router.unregisterPath(checkObjectPath(path, 'path'));
  }

  /** The names of the children of a path that have handlers at or below them. */
  listRegistered(path: string): string[] {
    return connectionStateOf(this).router.childNames(checkObjectPath(path, 'path'));
  }

  /** Whether `dispatch` or `popMessage` has something to do. */
  get dispatchStatus(): DispatchStatus {
    return connectionStateOf(this).hasMessage ? 'dataRemains' : 'complete';
  }

  /** Dispatches one message to its pending call, or to the filters and handlers. */
  dispatch(): DispatchStatus {
    const shared = connectionStateOf(this);
    shared.dispatch();
    return shared.hasMessage ? 'dataRemains' : 'complete';
  }

  /**
   * Reads and writes what it can, blocking for up to `timeout` milliseconds (25,000 by default; for
   * ever with -1 or `Infinity`) unless a message is already waiting. False once the connection has
   * ended.
   */
  readWrite(timeout?: number): boolean {
    const shared = connectionStateOf(this);
    shared.readWrite(checkWaitTimeout(timeout));
    return shared.channel.native.isConnected();
  }

  /** Dispatches a message, or if none waits, does `readWrite`. False once Disconnected is dispatched. */
  readWriteDispatch(timeout?: number): boolean {
    const shared = connectionStateOf(this);
    const milliseconds = checkWaitTimeout(timeout);
    if (!shared.dispatch()) shared.readWrite(milliseconds);
    return !shared.channel.isFinished;
  }

  /** Takes the next message, past all filters and handlers. Pending calls still get their replies. */
  popMessage(): Message | null {
    return connectionStateOf(this).pop();
  }

  /** Looks at the next message. Nothing is dispatched until it is returned or stolen. */
  borrowMessage(): Message | null {
    return connectionStateOf(this).borrow();
  }

  /** Leaves the borrowed message in the queue. */
  returnMessage(message: Message): void {
    connectionStateOf(this).endBorrow(message, false);
  }

  /** Takes the borrowed message out of the queue. */
  stealBorrowedMessage(message: Message): void {
    connectionStateOf(this).endBorrow(message, true);
  }

  /** The name that the bus assigned to this connection, or `undefined` before it has registered. */
  get uniqueName(): string | undefined {
    return channelOf(this).uniqueName;
  }

  /** Says Hello on a connection that was opened with `peer: true`, and returns the unique name. */
  async register(): Promise<string> {
    return await register(channelOf(this));
  }

  /** The blocking form of `register`. */
  registerSync(): string {
    return registerSync(channelOf(this));
  }

  /** Asks for a well-known name. */
  async requestName(name: string, flags?: RequestNameFlags): Promise<RequestNameReply> {
    return await this.#ask(requests.requestName(name, nameFlags(flags)));
  }

  /** The blocking form of `requestName`. */
  requestNameSync(name: string, flags?: RequestNameFlags): RequestNameReply {
    return this.#askSync(requests.requestName(name, nameFlags(flags)));
  }

  /** Releases a name, or leaves its queue. */
  async releaseName(name: string): Promise<ReleaseNameReply> {
    return await this.#ask(requests.releaseName(name));
  }

  /** The blocking form of `releaseName`. */
  releaseNameSync(name: string): ReleaseNameReply {
    return this.#askSync(requests.releaseName(name));
  }

  /** Whether anyone owns the name now. */
  async nameHasOwner(name: string): Promise<boolean> {
    return await this.#ask(requests.nameHasOwner(name));
  }

  /** The blocking form of `nameHasOwner`. */
  nameHasOwnerSync(name: string): boolean {
    return this.#askSync(requests.nameHasOwner(name));
  }

  /** Has the bus start the service that provides the name. */
  async startServiceByName(name: string): Promise<StartServiceReply> {
    return await this.#ask(requests.startServiceByName(name));
  }

  /** The blocking form of `startServiceByName`. */
  startServiceByNameSync(name: string): StartServiceReply {
    return this.#askSync(requests.startServiceByName(name));
  }

  /** The uid of the name's owner. */
  async getUnixUser(name: string): Promise<number> {
    return await this.#ask(requests.getUnixUser(name));
  }

  /** The blocking form of `getUnixUser`. */
  getUnixUserSync(name: string): number {
    return this.#askSync(requests.getUnixUser(name));
  }

  /** Asks the bus for the messages that a rule such as `type='signal',member='Changed'` matches. */
  async addMatch(rule: string): Promise<void> {
    await addMatch(channelOf(this), rule);
  }

  /** The blocking form of `addMatch`. */
  addMatchSync(rule: string): void {
    addMatchSync(channelOf(this), rule);
  }

  /**
   * Undoes one `addMatch` of the same rule. Unlike in C, it removes the right rule on dbus-daemon
   * even if several differ only in `path_namespace`.
   */
  async removeMatch(rule: string): Promise<void> {
    await removeMatch(channelOf(this), rule);
  }

  /**
   * The blocking form of `removeMatch`. On dbus-daemon, removing a `path_namespace` rule that is
   * older than similar ones takes several steps, which finish later, in the event loop.
   */
  removeMatchSync(rule: string): void {
    removeMatchSync(channelOf(this), rule);
  }

  get #credentials(): Credentials | undefined {
    const { native, authInfo: facts } = channelOf(this);
    return native.isConnected() ? facts!.credentials : undefined;
  }

  #ask<T>(request: DaemonRequest<T>): Promise<T> {
    return callDaemon(channelOf(this), request, urgentSettings());
  }

  #askSync<T>(request: DaemonRequest<T>): T {
    return callDaemonSync(channelOf(this), request);
  }

  #register(path: string, handler: MessageHandler, isFallback: boolean): Registration {
    checkObjectPath(path, 'path');
    checkFunction(handler, 'handler');
    return connectionStateOf(this).openRouter.registerPath(path, handler, isFallback);
  }

  #send(message: Message, preallocated: boolean): number {
    const { outbox } = channelOf(this);
    return withSendable(messageStateOf(message), outbox, (outgoing) =>
      outbox.sendMessage(outgoing, undefined, preallocated),
    );
  }

  #call(message: Message, timeout: number | undefined): CallState {
    // libdbus's -1 asks for the default.
    const milliseconds = checkTimeout(timeout === -1 ? undefined : timeout);
    return new CallState(channelOf(this), messageStateOf(message), milliseconds);
  }
}
