import { HeapGuard } from './heap-guard.js';
import { decodeText } from './text-table.js';
import type { UnixFd } from '../values/unix-fd.js';

/** How many bytes are read between two looks at the heap. */
const CHECK_INTERVAL = 32 * 1024;

/** Reads one value. `depth` counts the containers around it. */
export type Read = (reader: Reader, depth: number) => unknown;

/** The bytes of a message, and how to read them. */
export interface Source {
  readonly buffer: Buffer;
  /** A view of exactly `buffer`. */
  readonly view: DataView;
  readonly littleEndian: boolean;
}

export function corrupt(why: string): Error {
  return new Error(`corrupt D-Bus message: ${why}`);
}

/** A position in a message. Every read is checked against `end`. */
export class Reader {
  readonly buffer: Buffer;
  readonly view: DataView;
  readonly littleEndian: boolean;
  /** The nearer of `end` and the next look at the heap, so that `take` has one comparison. */
  private checkpoint: number;
  private guard: HeapGuard | undefined;

  constructor(
    source: Source,
    public offset: number,
    readonly end: number,
    readonly nextFd?: () => UnixFd | undefined,
    readonly ownsBuffer = false,
  ) {
    this.buffer = source.buffer;
    this.view = source.view;
    this.littleEndian = source.littleEndian;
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

  uint32(): number {
    return this.view.getUint32(this.take(4, 4), this.littleEndian);
  }

  string(): string {
    const length = this.uint32();
    return decodeText(this.buffer, this.view, this.take(1, length + 1), length);
  }

  signature(): string {
    const length = this.byte();
    const start = this.take(1, length + 1);
    if (length === 1) return String.fromCharCode(this.buffer[start]!);
    return decodeText(this.buffer, this.view, start, length);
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
