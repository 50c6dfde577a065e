import { Failure } from '../core/errors.js';
import type { Request } from './call-context.js';

const MAX_BYTES_PER_SENDER = 64 * 1024 * 1024;
/** How many senders' worth of work there may be in all. */
const SENDERS = 8;

interface Load {
  calls: number;
  bytes: number;
}

/** Bounds the calls that async handlers are still working on, so that one caller cannot take all. */
export class Workload {
  readonly #maxCalls: number;
  readonly #total: Load = { calls: 0, bytes: 0 };
  readonly #bySender = new Map<string | undefined, Load>();

  constructor(maxCallsPerSender: number) {
    this.#maxCalls = maxCallsPerSender;
  }

  /** Why the request cannot be taken on now, if so. */
  refusalOf({ sender, size }: Request): Failure | undefined {
    if (this.#total.calls === 0) return undefined;
    const own = this.#bySender.get(sender);
    if (own && this.#exceeds(own, size, 1)) {
      return Failure.of('LimitsExceeded', `${own.calls} of your calls are still being handled`);
    }
    // The busy senders are stopped early, so that there is always room left for a new one.
    if (this.#exceeds(this.#total, size, own ? SENDERS / 2 : SENDERS)) {
      return Failure.of('LimitsExceeded', 'The service is handling too many calls');
    }
    return undefined;
  }

  add(request: Request): void {
    this.#count(request, 1);
  }

  remove(request: Request): void {
    this.#count(request, -1);
  }

  #exceeds({ calls, bytes }: Load, size: number, shares: number): boolean {
    return calls >= this.#maxCalls * shares || bytes + size > MAX_BYTES_PER_SENDER * shares;
  }

  #count({ sender, size }: Request, change: 1 | -1): void {
    const own = this.#bySender.get(sender) ?? { calls: 0, bytes: 0 };
    for (const load of [own, this.#total]) {
      load.calls += change;
      load.bytes += change * size;
    }
    if (own.calls === 0) this.#bySender.delete(sender);
    else this.#bySender.set(sender, own);
  }
}
