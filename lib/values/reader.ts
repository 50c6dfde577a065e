import { HeapGuard } from './heap-guard.js';
import { decodeText } from './text-table.js';
import type { UnixFd } from './unix-fd.js';

/** How many bytes are read between two looks at the heap. */
const CHECK_INTERVAL = 32 * 1024;

/** Reads one value. `depth` counts the containers around it. */
export type Read = (reader: Reader, depth: number) => unknown;

// A DataView on each message's buffer would cost more than copying eight bytes here.
const wideBytes = new Uint8Array(8);
const wideView = new DataView(wideBytes.buffer);

export function corrupt(why: string): Error {
  return new Error(`corrupt D-Bus message: ${why}`);
}

/** A position in a message. Every read is checked against `end`. */
export class Reader {
  /** The nearer of `end` and the next look at the heap, so that `take` has one comparison. */
  private checkpoint: number;
  private guard: HeapGuard | undefined;

  constructor(
    readonly buffer: Buffer,
    public offset: number,
    readonly end: number,
    readonly littleEndian: boolean,
    readonly nextFd?: () => UnixFd | undefined,
    readonly ownsBuffer = false,
  ) {
    this.checkpoint = Math.min(end, offset + CHECK_INTERVAL);
  }

  /** Skips padding and `size` bytes, and returns the offset of those bytes. */
  take(alignment: number, size: number): number {
    const start = (this.offset + alignment - 1) & -alignment;
    const next = start + size;
    if (next > this.checkpoint) this.passCheckpoint(next);
    this.offset = next;
    return start;
  }

  byte(): number {
    return this.buffer[this.take(1, 1)]!;
  }

  uint16(): number {
    const { buffer } = this;
    const at = this.take(2, 2);
    return this.littleEndian
      ? buffer[at]! | (buffer[at + 1]! << 8)
      : (buffer[at]! << 8) | buffer[at + 1]!;
  }

  int32(): number {
    const { buffer } = this;
    const at = this.take(4, 4);
    return this.littleEndian
      ? buffer[at]! | (buffer[at + 1]! << 8) | (buffer[at + 2]! << 16) | (buffer[at + 3]! << 24)
      : (buffer[at]! << 24) | (buffer[at + 1]! << 16) | (buffer[at + 2]! << 8) | buffer[at + 3]!;
  }

  uint32(): number {
    return this.int32() >>> 0;
  }

  /** A view of the next 8-byte value, valid until the next call. */
  wide(): DataView {
    const at = this.take(8, 8);
    for (let index = 0; index < 8; index++) wideBytes[index] = this.buffer[at + index]!;
    return wideView;
  }

  string(): string {
    const length = this.uint32();
    return decodeText(this.buffer, this.take(1, length + 1), length);
  }

  signature(): string {
    const length = this.byte();
    const start = this.take(1, length + 1);
    if (length === 1) return String.fromCharCode(this.buffer[start]!);
    return decodeText(this.buffer, start, length);
  }

  /** Moves to the first element of an array, and returns the offset at which the array ends. */
  enterArray(alignment: number): number {
    const size = this.uint32();
    const end = this.take(alignment, 0) + size;
    if (end > this.end) throw corrupt('an array runs past the end');
    return end;
  }

  leaveArray(end: number): void {
    if (this.offset !== end) throw corrupt('an element runs past the end of its array');
  }

  private passCheckpoint(next: number): void {
    if (next > this.end) throw corrupt('a value runs past the end');
    this.checkpoint = Math.min(this.end, next + CHECK_INTERVAL);
    (this.guard ??= new HeapGuard()).check();
  }
}
