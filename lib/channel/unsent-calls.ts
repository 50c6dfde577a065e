import type { NativeMessage } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import { fromNativeValue, standardError } from '../values/errors.js';
import type { Call } from './call.js';
import { type Outgoing, sizeOf } from './outgoing.js';

/** What a waiting call costs beyond its bytes. */
const OVERHEAD = 512;
/** Each waiting descriptor is an open duplicate, which counts against the process's limit. */
const MAX_DESCRIPTORS = 1024;

/** Encoded already, so that later changes to the values or their descriptors do not matter. */
export interface UnsentCall {
  readonly call: Call;
  readonly message: NativeMessage;
  readonly size: number;
  readonly descriptors: number;
  readonly noReply: boolean;
  readonly signal: AbortSignal | undefined;
}

/** The calls that wait for one of the `maxPendingCalls` permits, oldest first. */
export class UnsentCalls {
  readonly #waiting = new ChurningMap<Call, UnsentCall>();
  /** Removed calls stay here until they reach the front, or until `add` compacts the queue. */
  readonly #order = new Queue<Call>();
  #bytes = 0;
  #descriptors = 0;

  constructor(private readonly maxBytes: number) {}

  get length(): number {
    return this.#waiting.size;
  }

  get first(): UnsentCall | undefined {
    while (this.#order.length > 0) {
      const unsent = this.#waiting.get(this.#order.peek()!);
      if (unsent) return unsent;
      this.#order.shift();
    }
    return undefined;
  }

  add(call: Call, outgoing: Outgoing, noReply: boolean, signal: AbortSignal | undefined): void {
    const { buffer, length, fds, tail } = outgoing;
    const size = sizeOf(outgoing);
    if (this.length > 0 && this.#bytes + size > this.maxBytes) {
      throw standardError(
        'LimitsExceeded',
        `${this.length} calls are already waiting for their turn (maxQueuedBytes)`,
      );
    }
    if (this.#descriptors + fds.length > MAX_DESCRIPTORS) {
      throw standardError(
        'LimitsExceeded',
        `${this.#descriptors} descriptors are in calls that wait for their turn`,
      );
    }
    const message = nativeMessages.take();
    try {
      message.load(buffer, length, fds, tail);
    } catch (error) {
      nativeMessages.free(message);
      throw fromNativeValue(error);
    }
    if (this.#order.length > 2 * this.length + 1024) this.#order.retain((each) => each.isPending);
    this.#order.push(call);
    this.#waiting.set(call, { call, message, size, descriptors: fds.length, noReply, signal });
    this.#bytes += size + OVERHEAD;
    this.#descriptors += fds.length;
  }

  /** Returns the call's message, if it was waiting. The caller must free it. */
  remove(call: Call): NativeMessage | undefined {
    const unsent = this.#waiting.get(call);
    if (!unsent) return undefined;
    this.#waiting.delete(call);
    this.#bytes -= unsent.size + OVERHEAD;
    this.#descriptors -= unsent.descriptors;
    return unsent.message;
  }
}
