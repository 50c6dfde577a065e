import { describeValue } from '../support/describe.js';
import { Flag, MessageType } from '../values/header.js';
import { INTROSPECTABLE_INTERFACE, PEER_INTERFACE } from '../values/standard-names.js';
import { addon } from '../addon/addon.js';
import { warn } from '../support/callbacks.js';
import type { Channel } from '../channel/channel.js';
import { DBusError, errorNameOf, fromNative, type StandardError } from '../values/errors.js';
import { replyHeader } from '../codec/headers.js';
import type { Incoming } from '../channel/incoming.js';
import { type Message, messageFrom } from './message.js';
import { invalidState } from '../support/options.js';
import { PathTree } from '../values/path-tree.js';
import { registration, type Registration } from '../support/registration.js';

/**
 * Returns `true` if it has handled the message, which then goes no further. The message is the
 * handler's own handle: it may keep it, or `unref` it to close its descriptors at once.
 */
export type MessageHandler = (message: Message) => boolean | void;

interface Entry {
  readonly handler: MessageHandler;
  readonly isFallback: boolean;
  readonly handle: Registration;
}

/** @internal The text of a Failed error, which must not give away the real one. */
export const GENERIC_FAILURE = 'The service failed to handle the call';

/** @internal Takes a message that is not a reply to a pending call the way that libdbus would. */
export class Router {
  /** Gets what no filter or path handler wants, and with it the duty to answer calls. */
  consumer: ((message: Incoming) => void) | undefined;
  /** A bus disconnects a monitor that sends anything, even the answer to a Ping. */
  isMonitor = false;

  readonly #channel: Channel;
  readonly #filters = new Set<Entry>();
  readonly #paths = new PathTree<Entry>();
  readonly #entries = new Set<Entry>();

  constructor(channel: Channel) {
    this.#channel = channel;
  }

  addFilter(handler: MessageHandler): Registration {
    const entry = this.#add(handler, false, () => this.#filters.delete(entry));
    this.#filters.add(entry);
    return entry.handle;
  }

  removeFilter(handler: MessageHandler): boolean {
    const entry = [...this.#filters].findLast((each) => each.handler === handler);
    entry?.handle.close();
    return entry !== undefined;
  }

  registerPath(path: string, handler: MessageHandler, isFallback: boolean): Registration {
    if (this.#paths.get(path)) throw invalidState(`${path} already has a handler`);
    const entry = this.#add(handler, isFallback, () => this.#paths.delete(path));
    this.#paths.set(path, entry);
    return entry.handle;
  }

  unregisterPath(path: string): boolean {
    const entry = this.#paths.get(path);
    entry?.handle.close();
    return entry !== undefined;
  }

  childNames(path: string): string[] {
    return this.#paths.childNames(path);
  }

  clear(): void {
    for (const entry of this.#entries) entry.handle.close();
    this.consumer = undefined;
  }

  route(message: Incoming): void {
    const isCall = message.type === MessageType.MethodCall;
    if (isCall && message.interface === PEER_INTERFACE && !this.isMonitor) {
      return this.answerPeer(message);
    }
    if (this.#entries.size > 0 && this.#offer(message)) return;
    if (this.consumer) this.consumer(message);
    else if (isCall && !this.isMonitor) this.#answerUnhandled(message);
  }

  answerPeer(call: Incoming): void {
    if (call.member === 'Ping') return this.#answer(call, []);
    if (call.member !== 'GetMachineId') return this.#refuseMethod(call);
    try {
      this.#answer(call, [addon().machineId()]);
    } catch (error) {
      warn(fromNative(error));
      this.#refuse(call, 'Failed', 'This machine has no id');
    }
  }

  #add(handler: MessageHandler, isFallback: boolean, remove: () => void): Entry {
    const { keepAlive } = this.#channel;
    const handle = registration(() => {
      remove();
      this.#entries.delete(entry);
      keepAlive.release();
    });
    const entry = { handler, isFallback, handle };
    this.#entries.add(entry);
    keepAlive.hold();
    return entry;
  }

  #handlersOf(path: string | undefined): Entry[] {
    if (path === undefined) return [];
    const fallbacks = this.#paths.above(path).flatMap(([, each]) => (each.isFallback ? each : []));
    const exact = this.#paths.get(path);
    return exact ? [exact, ...fallbacks] : fallbacks;
  }

  #offer(incoming: Incoming): boolean {
    const entries = [...this.#filters, ...this.#handlersOf(incoming.path)];
    if (entries.length === 0) return false;
    const message = messageFrom(incoming);
    try {
      return entries.some(
        (entry) => this.#entries.has(entry) && this.#run(entry, message, incoming),
      );
    } finally {
      message.unref();
    }
  }

  #run({ handler }: Entry, message: Message, incoming: Incoming): boolean {
    try {
      const result: unknown = handler(message.ref());
      if (result instanceof Promise) result.catch(warn);
      return result === true;
    } catch (error) {
      const isCall = incoming.type === MessageType.MethodCall;
      if (isCall && error instanceof DBusError && this.#tryToAnswer(incoming, error)) return true;
      warn(error);
      // Someone waits for the answer to a call, and a filter that threw may have meant to refuse it.
      if (isCall) this.#refuse(incoming, 'Failed', GENERIC_FAILURE);
      return isCall;
    }
  }

  /** False if the error cannot be sent, as with a NUL in its text. */
  #tryToAnswer(call: Incoming, error: DBusError): boolean {
    try {
      this.#answer(call, [error.message], error.errorName);
      return true;
    } catch {
      return false;
    }
  }

  #answerUnhandled(call: Incoming): void {
    const path = call.path!;
    const isIntrospect =
      call.member === 'Introspect' &&
      (call.interface ?? INTROSPECTABLE_INTERFACE) === INTROSPECTABLE_INTERFACE;
    if (isIntrospect) {
      const nodes = this.childNames(path).map((name) => `  <node name="${name}"/>\n`);
      this.#answer(call, [`<node>\n${nodes.join('')}</node>\n`]);
    } else if (this.#handlersOf(path).length > 0) {
      this.#refuseMethod(call);
    } else {
      this.#refuse(call, 'UnknownObject', `There is no object at ${describeValue(path)}`);
    }
  }

  #refuseMethod(call: Incoming): void {
    this.#refuse(call, 'UnknownMethod', `There is no method ${call.member} on that object`);
  }

  #refuse(call: Incoming, kind: StandardError, text: string): void {
    this.#answer(call, [text], errorNameOf(kind));
  }

  #answer(call: Incoming, texts: [] | [string], errorName?: string): void {
    if (call.flags & Flag.NoReply || !this.#channel.isOpen) return;
    this.#channel.outbox.send(replyHeader(call, 's'.repeat(texts.length), errorName), texts);
  }
}
