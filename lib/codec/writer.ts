import { MAX_MESSAGE_SIZE } from '../values/header.js';
import { tooLarge } from './encode-error.js';

const INITIAL_SIZE = 4096;
/** A larger buffer is held only weakly between messages. */
const MAX_KEPT_SIZE = 256 * 1024;

/** Checks a value and appends it. `depth` counts the containers around it. */
export type Write = (writer: Writer, value: unknown, depth: number) => void;

let idle: Writer | undefined;
let oversized: WeakRef<Buffer<ArrayBuffer>> | undefined;

/** A growing buffer for one little-endian message. */
export class Writer {
  buffer = Buffer.allocUnsafeSlow(INITIAL_SIZE);
  view = viewOf(this.buffer);
  length = 0;
  /** The `h` values so far, as they were given. */
  descriptors: unknown[] = [];
  #kept = this.buffer;

  /** An empty writer that nobody else is using: a getter in a value may itself send a message. */
  static acquire(): Writer {
    const writer = idle ?? new Writer();
    idle = undefined;
    writer.length = 0;
    return writer;
  }

  /** Offers the writer for reuse. The buffer that it had keeps its bytes until then. */
  release(): void {
    if (this.descriptors.length > 0) this.descriptors = [];
    if (this.buffer.length > MAX_KEPT_SIZE) {
      oversized = new WeakRef(this.buffer);
      this.#use(this.#kept);
    }
    // eslint-disable-next-line @typescript-eslint/no-this-alias
    idle = this;
  }

  /**
   * Pads with zeros, and returns the offset of `size` bytes that the caller must fill. This may
   * replace `buffer` and `view`, so read those afterwards.
   */
  reserve(alignment: number, size: number): number {
    let offset = this.length;
    const start = (offset + alignment - 1) & -alignment;
    const end = start + size;
    if (end > this.buffer.length) this.#grow(end);
    while (offset < start) this.buffer[offset++] = 0;
    this.length = end;
    return start;
  }

  uint32(value: number): void {
    const offset = this.reserve(4, 4);
    this.view.setUint32(offset, value, true);
  }

  /** Appends a signature that is known to be valid. */
  signature(text: string): void {
    let offset = this.reserve(1, text.length + 2);
    const { buffer } = this;
    buffer[offset++] = text.length;
    for (let index = 0; index < text.length; index++) buffer[offset++] = text.charCodeAt(index);
    buffer[offset] = 0;
  }

  #grow(needed: number): void {
    if (needed > MAX_MESSAGE_SIZE) throw tooLarge('the message', MAX_MESSAGE_SIZE);
    const buffer = allocate(2 ** Math.ceil(Math.log2(needed)));
    this.buffer.copy(buffer, 0, 0, this.length);
    this.#use(buffer);
    if (buffer.length <= MAX_KEPT_SIZE) this.#kept = buffer;
  }

  #use(buffer: Buffer<ArrayBuffer>): void {
    this.buffer = buffer;
    this.view = viewOf(buffer);
  }
}

function allocate(size: number): Buffer<ArrayBuffer> {
  const spare = size > MAX_KEPT_SIZE ? oversized?.deref() : undefined;
  if (!spare || spare.length < size) return Buffer.allocUnsafeSlow(size);
  oversized = undefined;
  return spare;
}

function viewOf(buffer: Buffer): DataView {
  return new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
}
