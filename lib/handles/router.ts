import { answer, GENERIC_FAILURE, refuse, refuseMethod } from '../channel/answers.js';
import type { Channel, MessageRouter } from '../channel/channel.js';
import type { Incoming } from '../channel/incoming.js';
import { isThenable, warnOfCallbackError } from '../support/callbacks.js';
import { describeValue } from '../support/describe.js';
import { isolated } from '../support/isolated.js';
import { invalidState } from '../support/options.js';
import type { Registration } from '../support/registration.js';
import { DBusError } from '../values/errors.js';
import { MessageType } from '../values/header.js';
import { PathTree } from '../support/path-tree.js';
import { INTROSPECTABLE_INTERFACE } from '../values/standard-names.js';
import { type Message, messageFrom } from './message.js';

/**
 * Returns `true` if it has handled the message, which then goes no further. The message is the
 * handler's own handle: it may keep it, or `unref` it to close its descriptors at once.
 */
export type MessageHandler = (message: Message) => boolean | void;

interface Entry {
  readonly handler: MessageHandler;
  readonly run: MessageHandler;
  readonly isFallback: boolean;
  readonly handle: Registration;
}

/** @internal Offers a message to filters and path handlers, the way that libdbus would. */
export class Router implements MessageRouter {
  readonly #channel: Channel;
  readonly #filters = new Set<Entry>();
  readonly #paths = new PathTree<Entry>();
  readonly #open = new Set<Registration>();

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
    for (const handle of this.#open) handle.close();
  }

  offer(message: Incoming, isLast: boolean): boolean {
    if (this.#open.size > 0 && this.#offer(message)) return true;
    if (isLast && message.type === MessageType.MethodCall) this.#answerUnhandled(message);
    return false;
  }

  #add(handler: MessageHandler, isFallback: boolean, remove: () => void): Entry {
    const handle = this.#channel.keepAlive.register(this.#open, remove);
    return { handler, run: isolated(handler), isFallback, handle };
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
        (entry) => this.#open.has(entry.handle) && this.#run(entry, message, incoming),
      );
    } finally {
      message.unref();
    }
  }

  #run({ run }: Entry, message: Message, incoming: Incoming): boolean {
    try {
      const result: unknown = run(message.ref());
      if (isThenable(result))
        result.then(undefined, (error) => warnOfCallbackError(error, incoming));
      return result === true;
    } catch (error) {
      const isCall = incoming.type === MessageType.MethodCall;
      if (isCall && error instanceof DBusError && this.#tryToAnswer(incoming, error)) return true;
      warnOfCallbackError(error, incoming);
      // The caller waits for a reply, and a filter that threw may have meant to refuse the call.
      if (isCall) refuse(this.#channel, incoming, 'Failed', GENERIC_FAILURE);
      return isCall;
    }
  }

  /** False if the error cannot be sent, as with a NUL in its text. */
  #tryToAnswer(call: Incoming, error: DBusError): boolean {
    try {
      answer(this.#channel, call, [error.message], error.errorName);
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
      answer(this.#channel, call, [`<node>\n${nodes.join('')}</node>\n`]);
    } else if (this.#handlersOf(path).length > 0) {
      refuseMethod(this.#channel, call);
    } else {
      refuse(this.#channel, call, 'UnknownObject', `There is no object at ${describeValue(path)}`);
    }
  }
}
