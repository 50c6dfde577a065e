import { addon, type NativeConnection } from '../addon/addon.js';
import { warn } from '../support/callbacks.js';
import { Incoming, MESSAGE_KINDS } from './incoming.js';
import { Queue } from '../support/queue.js';

const SLAB_SIZE = 48 * 1024;
const LEAST_ROOM = 4 * 1024;
/** See Receiver::Rest. */
const REST_MASK = 7;
const NOTHING_LEFT = 0;
const ONE_ALONE = 2;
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
  return new Incoming(buffer, 0);
}

/** The messages that have been taken from libdbus and not yet delivered. */
export class Inbox {
  /** About how many bytes wait here. */
  weight = 0;
  /** How many deliveries are under way. Their messages are still in the slab. */
  readers = 0;
  /** False once libdbus has run dry. Set it when there may have been I/O since. */
  mayHaveMore = true;

  readonly #native: NativeConnection;
  readonly #onIgnored: (message: Incoming) => void;
  readonly #queue = new Queue<Incoming>();
  #slab: Buffer | undefined;
  #offset = 0;

  /** `onIgnored` sees each message of an unknown type, which goes no further. */
  constructor(native: NativeConnection, onIgnored: (message: Incoming) => void) {
    this.#native = native;
    this.#onIgnored = onIgnored;
  }

  peek(): Incoming | undefined {
    while (this.#queue.length === 0 && this.mayHaveMore) this.fill();
    return this.#queue.peek();
  }

  shift(): Incoming {
    const message = this.#queue.shift()!;
    this.weight -= weightOf(message);
    return message;
  }

  extract(wanted: (message: Incoming) => boolean): Incoming[] {
    const taken = this.#queue.extract(wanted);
    for (const message of taken) this.weight -= weightOf(message);
    return taken;
  }

  /** Takes one batch from libdbus. A message that `divert` accepts is not queued. */
  fill(divert?: (message: Incoming) => boolean): void {
    const slab = this.#slabWithRoom();
    const result = this.#native.receive(slab, this.#offset);
    const rest = result & REST_MASK;
    const end = this.#offset + result - rest;
    this.mayHaveMore = rest !== NOTHING_LEFT;
    try {
      if (rest === ONE_ALONE) this.#add(this.#receiveAlone(), divert);
      while (this.#offset < end) {
        const message = new Incoming(slab, this.#offset);
        this.#offset = (message.end + 7) & ~7;
        this.#add(message, divert);
      }
    } catch (error) {
      // A header too large for the heap. Like a message past maxMessageSize, it ends the connection.
      warn(error);
      this.#native.close();
      this.mayHaveMore = true;
    }
  }

  /** Frees the slab of a connection that has ended. */
  close(): void {
    this.#slab = undefined;
  }

  #add(message: Incoming, divert?: (message: Incoming) => boolean): void {
    // The specification has unknown types ignored.
    if (message.type > MESSAGE_KINDS.length) {
      this.#onIgnored(message);
      return message.discard();
    }
    if (divert?.(message)) return;
    this.weight += weightOf(message);
    this.#queue.push(divert ? detached(message) : message);
  }

  #receiveAlone(): Incoming {
    const carrier = new (addon().Message)();
    const { buffer, byteOffset, length } = this.#native.receiveAlone(carrier);
    // To V8, a Buffer from the addon is of another class than the slab, which slows the decoder.
    const message = new Incoming(Buffer.from(buffer, byteOffset, length), 0);
    if (carrier.isValid()) message.carrier = carrier;
    message.ownsBuffer = true;
    return message;
  }

  #slabWithRoom(): Buffer {
    if (this.#queue.length === 0 && this.readers === 0) this.#offset = 0;
    if (!this.#slab || SLAB_SIZE - this.#offset < LEAST_ROOM) {
      this.#slab = Buffer.allocUnsafeSlow(SLAB_SIZE);
      this.#offset = 0;
    }
    return this.#slab;
  }
}
