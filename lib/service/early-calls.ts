import { Incoming } from '../channel/incoming.js';

const MAX_CALLS = 256;
const MAX_BYTES = 32 * 1024 * 1024;
const MAX_DESCRIPTORS = 256;

/**
 * Holds calls back while a name is being requested. The bus hands over the call that activated a
 * service before it answers the request, and so before an `export` that follows the `await`.
 */
export class EarlyCalls {
  #requests = 0;
  #held: Incoming[] = [];
  #bytes = 0;
  #descriptors = 0;

  constructor(private readonly handle: (call: Incoming) => void) {}

  async during<T>(request: Promise<T>): Promise<T> {
    this.#requests++;
    try {
      return await request;
    } finally {
      setImmediate(() => {
        if (--this.#requests === 0) this.#release();
      });
    }
  }

  receive(call: Incoming): void {
    if (this.#requests === 0) return this.handle(call);
    const copy = new Incoming(Buffer.from(call.bytes), 0);
    // Between peers, the sender in the bytes is only a claim.
    copy.sender = call.sender;
    copy.carrier = call.carrier;
    call.carrier = undefined;
    this.#bytes += copy.size;
    this.#descriptors += copy.unixFds;
    const isFull = this.#bytes >= MAX_BYTES || this.#descriptors >= MAX_DESCRIPTORS;
    if (this.#held.push(copy) >= MAX_CALLS || isFull) this.#release();
  }

  /** Their connection has ended. */
  discard(): void {
    for (const call of this.#take()) call.discard();
  }

  #release(): void {
    for (const call of this.#take()) {
      this.handle(call);
      call.discard();
    }
  }

  #take(): Incoming[] {
    this.#bytes = 0;
    this.#descriptors = 0;
    return this.#held.splice(0);
  }
}
