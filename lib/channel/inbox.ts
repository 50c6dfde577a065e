import type { NativeConnection } from '../addon/addon.js';
import { nativeMessages } from '../addon/pools.js';
import { Queue } from '../support/queue.js';
import { Incoming } from './incoming.js';

/** The slab is a reused buffer into which the addon copies batches of received messages. */
const SLAB_SIZE = 48 * 1024;
const MIN_SLAB_ROOM = 4 * 1024;
/** A message with descriptors counts as this many bytes more, which bounds the descriptors too. */
const CARRIER_WEIGHT = 256 * 1024;
/** What a waiting message takes on the heap, however small it is. */
const MESSAGE_WEIGHT = 512;

const weightOf = (message: Incoming): number =>
  MESSAGE_WEIGHT + message.size + (message.carrier ? CARRIER_WEIGHT : 0);

/** Copies a message that stays queued out of the slab, which it would otherwise keep in memory. */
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
  deliveries = 0;

  /** The older messages, which `search` has looked at, and the newer ones. */
  #searched = new Queue<Incoming>();
  #unsearched = new Queue<Incoming>();
  #slab: Buffer | undefined;
  #offset = 0;

  constructor(private readonly native: NativeConnection) {}

  get hasUnsearched(): boolean {
    return this.#unsearched.length > 0;
  }

  peek(): Incoming | undefined {
    return this.#searched.peek() ?? this.#unsearched.peek();
  }

  shift(): Incoming {
    const message = this.#searched.shift() ?? this.#unsearched.shift()!;
    this.weight -= weightOf(message);
    return message;
  }

  /** Removes and returns the next message that is `wanted`. The next search goes on from there. */
  search(wanted: (message: Incoming) => boolean): Incoming | undefined {
    while (this.#unsearched.length > 0) {
      const message = this.#unsearched.shift()!;
      if (wanted(message)) {
        this.weight -= weightOf(message);
        return message;
      }
      this.#searched.push(detached(message));
    }
    return undefined;
  }

  /** Makes the next search start from the oldest message. */
  rewind(): void {
    if (this.#searched.length === 0) return;
    while (this.#unsearched.length > 0) this.#searched.push(this.#unsearched.shift()!);
    [this.#unsearched, this.#searched] = [this.#searched, this.#unsearched];
  }

  /** Takes one batch from libdbus. False if it had nothing. Throws on a header too large for the heap. */
  fill(): boolean {
    const slab = this.#slabWithRoom();
    const size = this.native.receive(slab, this.#offset);
    if (size < 0) this.add(this.#receiveAlone());
    const end = this.#offset + size;
    while (this.#offset < end) {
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
    this.#unsearched.push(message);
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
    if (this.weight === 0 && this.deliveries === 0) this.#offset = 0;
    if (!this.#slab || SLAB_SIZE - this.#offset < MIN_SLAB_ROOM) {
      this.#slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
      this.#offset = 0;
    }
    return this.#slab;
  }
}
