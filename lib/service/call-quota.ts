import { ChurningMap } from '../support/churning-map.js';
import { isMap } from '../support/dicts.js';
import { heapLimit } from '../support/heap.js';
import { Failure } from '../values/errors.js';
import { isVariant } from '../values/variant.js';
import type { Request } from './call-context.js';
import { always, andThen, type Eventually } from './eventually.js';
import { KeyedSemaphore } from './keyed-semaphore.js';

/** The limits for all senders together are this many times those for one sender. */
const TOTAL_SHARES = 8;
const MAX_BYTES_PER_SENDER = 64 * 1024 * 1024;
const MAX_DESCRIPTORS_PER_SENDER = 256;
/** Above half of the total limit, only calls of up to this size are accepted. */
const SMALL_CALL = 64 * 1024;
/** The heap bytes of one waiting call or property read: its context and its promises. */
export const WAITING_SIZE = 2048;
/** So many waiting reads take half of a sender's bytes, which leaves room for its other calls. */
const MAX_READS_PER_SENDER = MAX_BYTES_PER_SENDER / 2 / WAITING_SIZE;
const VALUE_SIZE = 16;
const CONTAINER_SIZE = 192;

/** Estimates the heap bytes of a decoded value, which can be 200 times its size on the wire. */
export function decodedSize(value: unknown): number {
  if (typeof value !== 'object' || value === null) return VALUE_SIZE;
  if (isVariant(value)) return 3 * VALUE_SIZE + decodedSize(value.value);
  let size = CONTAINER_SIZE;
  if (ArrayBuffer.isView(value)) return size;
  const isList = Array.isArray(value);
  const items = isList ? value : isMap(value) ? value.values() : Object.values(value);
  for (const item of items) size += decodedSize(item) + (isList ? 0 : CONTAINER_SIZE / 2);
  return size;
}

class Load {
  calls = 0;
  bytes = 0;
  descriptors = 0;

  add({ calls, bytes, descriptors }: Omit<Load, 'add'>, sign: 1 | -1): void {
    this.calls += sign * calls;
    this.bytes += sign * bytes;
    this.descriptors += sign * descriptors;
  }
}

/** The buses of a thread share its heap, and `listen` makes one for each peer. */
const threadLoad = new Load();
/** Subtracts the load of a garbage-collected bus whose handlers never finished. */
const abandoned = new FinalizationRegistry<Load>((load) => threadLoad.add(load, -1));

/** All senders together get a quarter of the heap. */
const senderShare = (): number => Math.min(MAX_BYTES_PER_SENDER, heapLimit() / 4 / TOTAL_SHARES);

/** The call's own size is not counted, so that a large call is accepted while there is room. */
function isFull(load: Load, { descriptors }: Request, shares: number): boolean {
  const maxDescriptors = MAX_DESCRIPTORS_PER_SENDER * shares;
  const lacksDescriptors = descriptors > 0 && load.descriptors + descriptors > maxDescriptors;
  return lacksDescriptors || load.bytes >= senderShare() * shares;
}

/** Bounds the calls that async handlers are still working on, so that one caller cannot take all. */
export class CallQuota {
  readonly #total = new Load();
  readonly #bySender = new ChurningMap<string | undefined, Load>();
  readonly #reads = new KeyedSemaphore(MAX_READS_PER_SENDER);

  constructor(private readonly maxCallsPerSender: number) {
    abandoned.register(this, this.#total);
  }

  /** While no call is running, a call of any size is accepted, so it need not be measured. */
  get isIdle(): boolean {
    return threadLoad.calls === 0;
  }

  /** The same object for as long as the sender has calls running. */
  loadOf(sender: string | undefined): object | undefined {
    return this.#bySender.get(sender);
  }

  /** Returns the error reply if the request exceeds a limit now. */
  refusalOf(request: Request): Failure | undefined {
    if (this.isIdle) return undefined;
    const own = this.#bySender.get(request.sender);
    if (own && (own.calls >= this.maxCallsPerSender || isFull(own, request, 1))) {
      return Failure.of('LimitsExceeded', `${own.calls} of your calls are still being handled`);
    }
    // Busy senders and large calls are refused at half the limit, which leaves room for new
    // senders.
    const mayUseReserve = !own && request.size <= SMALL_CALL && request.descriptors === 0;
    const shares = mayUseReserve ? TOTAL_SHARES : TOTAL_SHARES / 2;
    if (
      this.#total.calls >= this.maxCallsPerSender * shares ||
      isFull(threadLoad, request, shares)
    ) {
      return Failure.of('LimitsExceeded', 'The service is handling too many calls');
    }
    return undefined;
  }

  /** Adds to what a request holds. Throws `LimitsExceeded` if there is no room for that. */
  grow(request: Request, size: number, descriptors = request.descriptors): void {
    if (request.isRunning) this.remove(request);
    request.size += size;
    request.descriptors = descriptors;
    const refusal = this.refusalOf(request);
    if (request.isRunning) this.add(request);
    if (refusal) throw refusal.toError();
  }

  /**
   * Runs `read` once the sender has room for `count` more waiting property reads. One small
   * `GetAll` can leave any number of them waiting.
   */
  withReads<T>(request: Request, count: number, read: () => Eventually<T>): Eventually<T> {
    return andThen(this.#reads.acquire(request.sender, count), (release) => {
      const { size } = request;
      const start = (): Eventually<T> => {
        this.grow(request, count * WAITING_SIZE);
        return read();
      };
      return always(start, () => {
        this.#shrinkTo(request, size);
        release();
      });
    });
  }

  add(request: Request): void {
    // However large it is, one call must not shut others out.
    request.size = Math.min(request.size, this.isIdle ? SMALL_CALL : senderShare());
    this.#count(request, 1);
  }

  remove(request: Request): void {
    this.#count(request, -1);
  }

  #shrinkTo(request: Request, size: number): void {
    if (request.isRunning) this.remove(request);
    request.size = size;
    if (request.isRunning) this.add(request);
  }

  #count({ sender, size, descriptors }: Request, sign: 1 | -1): void {
    const own = this.#bySender.get(sender) ?? new Load();
    const cost = { calls: 1, bytes: WAITING_SIZE + size, descriptors };
    own.add(cost, sign);
    this.#total.add(cost, sign);
    threadLoad.add(cost, sign);
    if (own.calls === 0) this.#bySender.delete(sender);
    else this.#bySender.set(sender, own);
  }
}
