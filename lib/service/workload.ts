import { Failure } from '../values/errors.js';
import { ChurningMap } from '../support/churning-map.js';
import { heapLimit } from '../support/heap.js';
import type { Request } from './call-context.js';

/** How many senders' worth of work there may be in all. */
const SENDERS = 8;
const MAX_WEIGHT_PER_SENDER = 64 * 1024 * 1024;
const MAX_DESCRIPTORS_PER_SENDER = 256;
/** The last half of the room is kept for calls of up to this weight. */
const LIGHT = 64 * 1024;

interface Cost {
  weight: number;
  descriptors: number;
}

interface Load extends Cost {
  calls: number;
}

const noLoad = (): Load => ({ calls: 0, weight: 0, descriptors: 0 });

function change(load: Load, calls: number, { weight, descriptors }: Cost, sign: 1 | -1): void {
  load.calls += sign * calls;
  load.weight += sign * weight;
  load.descriptors += sign * descriptors;
}

/** The buses of a thread share its heap, and `listen` makes one for each peer. */
const thread = noLoad();
/** Takes back the load of a bus that is gone, whose handlers never finished. */
const abandoned = new FinalizationRegistry<Load>((load) => change(thread, load.calls, load, -1));

/** All senders together get at most a quarter of the heap. */
function shareOfHeap(): number {
  return Math.min(MAX_WEIGHT_PER_SENDER, heapLimit() / 4 / SENDERS);
}

function overflows(load: Load, { weight, descriptors }: Cost, shares: number): boolean {
  return (
    load.weight + weight > shareOfHeap() * shares ||
    load.descriptors + descriptors > MAX_DESCRIPTORS_PER_SENDER * shares
  );
}

/** Bounds the calls that async handlers are still working on, so that one caller cannot take all. */
export class Workload {
  readonly #maxCalls: number;
  readonly #total = noLoad();
  readonly #bySender = new ChurningMap<string | undefined, Load>();

  constructor(maxCallsPerSender: number) {
    this.#maxCalls = maxCallsPerSender;
    abandoned.register(this, this.#total);
  }

  /** With nothing else under way, a call of any weight is taken on, so none need be weighed. */
  get isIdle(): boolean {
    return thread.calls === 0;
  }

  /** Why the request cannot be taken on now, if so. */
  refusalOf(request: Request): Failure | undefined {
    if (this.isIdle) return undefined;
    const own = this.#bySender.get(request.sender);
    if (own && (own.calls >= this.#maxCalls || overflows(own, request, 1))) {
      return Failure.of('LimitsExceeded', `${own.calls} of your calls are still being handled`);
    }
    // Busy senders and heavy calls are stopped early, so that there is room left for a newcomer.
    const isModest = !own && request.weight <= LIGHT && request.descriptors === 0;
    const shares = isModest ? SENDERS : SENDERS / 2;
    if (this.#total.calls >= this.#maxCalls * shares || overflows(thread, request, shares)) {
      return Failure.of('LimitsExceeded', 'The service is handling too many calls');
    }
    return undefined;
  }

  /** Adds to the weight of a request that has not started yet, and throws if that is too much. */
  weigh(request: Request, weight: number): void {
    request.weight += weight;
    const refusal = this.refusalOf(request);
    if (refusal) throw refusal.toError();
  }

  add(request: Request): void {
    // However large it is, one call alone must not shut everyone else out.
    if (this.isIdle) request.weight = Math.min(request.weight, LIGHT);
    this.#count(request, 1);
  }

  remove(request: Request): void {
    this.#count(request, -1);
  }

  #count(request: Request, sign: 1 | -1): void {
    const own = this.#bySender.get(request.sender) ?? noLoad();
    change(own, 1, request, sign);
    change(this.#total, 1, request, sign);
    change(thread, 1, request, sign);
    if (own.calls === 0) this.#bySender.delete(request.sender);
    else this.#bySender.set(request.sender, own);
  }
}
