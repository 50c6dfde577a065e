import { nextTurn } from '../addon/timers.js';
import type { Incoming } from '../channel/incoming.js';
import { MessageType } from '../values/header.js';

const MAX_MESSAGES = 256;
const MAX_BYTES = 32 * 1024 * 1024;
const MAX_DESCRIPTORS = 256;

type Deliver = (message: Incoming) => void;

interface NameRequest {
  readonly name: string;
}

interface Held {
  readonly message: Incoming;
  readonly deliver: Deliver;
  /** The requests that were pending when it came. */
  readonly awaited: readonly NameRequest[];
}

/**
 * While `RequestName` is pending, holds back the calls that nothing exported can answer. The daemon
 * delivers the call that activated a service before its reply to `RequestName`, and so before an
 * `export` that follows the `await`. Later messages of the same sender are held too, to keep their
 * order.
 */
export class EarlyCalls {
  readonly #requests = new Set<NameRequest>();
  readonly #held: Held[] = [];
  #bytes = 0;
  #descriptors = 0;

  /** `isNewName` says that the call is addressed to a name that is being requested. */
  constructor(private readonly isServed: (call: Incoming, isNewName: boolean) => boolean) {}

  async during<T>(name: string, answer: Promise<T>): Promise<T> {
    const request = { name };
    this.#requests.add(request);
    try {
      return await answer;
    } finally {
      nextTurn(() => {
        this.#requests.delete(request);
        this.#release(({ awaited }) => !awaited.some((each) => this.#requests.has(each)));
      });
    }
  }

  /** Delivers a method call or a signal now, or holds it until the name requests have ended. */
  pass(message: Incoming, deliver: Deliver): void {
    if (this.#requests.size === 0 || !this.#isEarly(message)) {
      deliver(message);
      return;
    }
    this.#held.push({ message: message.keep(), deliver, awaited: [...this.#requests] });
    this.#bytes += message.size;
    this.#descriptors += message.unixFds;
    const isFull = this.#bytes >= MAX_BYTES || this.#descriptors >= MAX_DESCRIPTORS;
    if (isFull || this.#held.length >= MAX_MESSAGES) this.#release(() => true);
  }

  /** Drops the held messages, when their connection has ended. */
  discard(): void {
    while (this.#held.length > 0) this.#shift().message.discard();
  }

  #isEarly(message: Incoming): boolean {
    if (this.#held.some((each) => each.message.sender === message.sender)) return true;
    if (message.type !== MessageType.MethodCall) return false;
    const isNewName = [...this.#requests].some(({ name }) => name === message.destination);
    return !this.isServed(message, isNewName);
  }

  #release(isDue: (held: Held) => boolean): void {
    while (this.#held[0] && isDue(this.#held[0])) {
      const { message, deliver } = this.#shift();
      deliver(message);
      message.discard();
    }
  }

  #shift(): Held {
    const held = this.#held.shift()!;
    this.#bytes -= held.message.size;
    this.#descriptors -= held.message.unixFds;
    return held;
  }
}
