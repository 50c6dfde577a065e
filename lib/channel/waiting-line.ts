import type { NativeMessage } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import { ChurningMap } from '../support/churning-map.js';
import { Queue } from '../support/queue.js';
import { fromNativeValue, standardError } from '../values/errors.js';
import type { Call } from './call.js';
import { type Outgoing, sizeOf } from './outgoing.js';

/** What a waiting call costs beyond its bytes. */
const OVERHEAD = 512;
/** Each is an open duplicate, and the process has only so many. */
const MAX_DESCRIPTORS = 1024;

/** Encoded already, so that later changes to the values or their descriptors do not matter. */
export interface Unsent {
  readonly call: Call;
  readonly message: NativeMessage;
  readonly size: number;
  readonly descriptors: number;
  readonly noReply: boolean;
  readonly signal: AbortSignal | undefined;
}

/** The calls that wait for one of the `maxPendingCalls` places, oldest first. */
export class WaitingLine {
  readonly #waiting = new ChurningMap<Call, Unsent>();
  /** Calls that have left stay here until they reach the front or are swept. */
  readonly #order = new Queue<Call>();
  #bytes = 0;
  #descriptors = 0;

  constructor(private readonly maxBytes: number) {}

  get length(): number {
    return this.#waiting.size;
  }

  get first(): Unsent | undefined {
    for (let call; (call = this.#order.peek()); this.#order.shift()) {
      if (this.#waiting.has(call)) return this.#waiting.get(call);
    }
    return undefined;
  }

  join(call: Call, outgoing: Outgoing, noReply: boolean, signal: AbortSignal | undefined): void {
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

  /** Gives the call's message, if it was waiting. The caller frees that. */
  leave(call: Call): NativeMessage | undefined {
    const unsent = this.#waiting.get(call);
    if (!unsent) return undefined;
    this.#waiting.delete(call);
    this.#bytes -= unsent.size + OVERHEAD;
    this.#descriptors -= unsent.descriptors;
    return unsent.message;
  }
}
