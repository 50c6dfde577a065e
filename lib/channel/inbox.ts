import type { NativeConnection } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import { Queue } from '../support/queue.js';
import { Incoming } from './incoming.js';

const SLAB_SIZE = 48 * 1024;
const LEAST_ROOM = 4 * 1024;
/** Counting each descriptor message as this many bytes bounds the descriptors too. */
const CARRIER_WEIGHT = 256 * 1024;
/** What a waiting message takes on the heap, however small it is. */
const MESSAGE_WEIGHT = 512;

const weightOf = (message: Incoming): number =>
  MESSAGE_WEIGHT + message.size + (message.carrier ? CARRIER_WEIGHT : 0);

/** A message that replies pass may wait for long, and would keep a whole slab of them. */
function detached(message: Incoming): Incoming {
  if (message.ownsBuffer) return message;
  const buffer = Buffer.allocUnsafeSlow(message.size);
  buffer.set(message.bytes);
  const copy = new Incoming(buffer, 0);
  copy.ownsBuffer = true;
  return copy;
}

/** The messages that have been taken from libdbus and not yet delivered. */
export class Inbox {
  /** About how many bytes wait here. */
  weight = 0;
  /** How many deliveries are under way. Their messages are still in the slab. */
  readers = 0;

  /** The older messages, which `search` has looked at, and the newer ones. */
  #passed = new Queue<Incoming>();
  #fresh = new Queue<Incoming>();
  #slab: Buffer | undefined;
  #offset = 0;

  constructor(private readonly native: NativeConnection) {}

  get hasFresh(): boolean {
    return this.#fresh.length > 0;
  }

  peek(): Incoming | undefined {
    return this.#passed.peek() ?? this.#fresh.peek();
  }

  shift(): Incoming {
    const message = this.#passed.shift() ?? this.#fresh.shift()!;
    this.weight -= weightOf(message);
    return message;
  }

  /** Takes out the next message that is wanted. The next search goes on from there. */
  search(wanted: (message: Incoming) => boolean): Incoming | undefined {
    for (let message; (message = this.#fresh.shift());) {
      if (wanted(message)) {
        this.weight -= weightOf(message);
        return message;
      }
      this.#passed.push(detached(message));
    }
    return undefined;
  }

  /** Has the next search start from the oldest message. */
  rewind(): void {
    if (this.#passed.length === 0) return;
    for (let message; (message = this.#fresh.shift());) this.#passed.push(message);
    [this.#fresh, this.#passed] = [this.#passed, this.#fresh];
  }

  /** Takes one batch from libdbus. False if it had nothing. Throws on a header too large for the heap. */
  fill(): boolean {
    const slab = this.#slabWithRoom();
    const size = this.native.receive(slab, this.#offset);
    if (size < 0) this.add(this.#receiveAlone());
    for (const end = this.#offset + size; this.#offset < end;) {
      const message = new Incoming(slab, this.#offset);
      this.#offset = (message.end + 7) & ~7;
      this.add(message);
    }
    return size !== 0;
  }

  /** Frees the slab of a connection that has ended. */
  close(): void {
    this.#slab = undefined;
  }

  add(message: Incoming): void {
    this.weight += weightOf(message);
    this.#fresh.push(message);
  }

  #receiveAlone(): Incoming {
    const carrier = nativeMessages.take();
    const { buffer, byteOffset, length } = this.native.receiveAlone(carrier);
    // To V8, a Buffer from the addon is of another class than the slab, which slows the decoder.
    const message = new Incoming(Buffer.from(buffer, byteOffset, length), 0);
    if (carrier.isValid()) message.carrier = carrier;
    else nativeMessages.free(carrier);
    message.ownsBuffer = true;
    return message;
  }

  #slabWithRoom(): Buffer {
    if (this.weight === 0 && this.readers === 0) this.#offset = 0;
    if (!this.#slab || SLAB_SIZE - this.#offset < LEAST_ROOM) {
      this.#slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
      this.#offset = 0;
    }
    return this.#slab;
  }
}
