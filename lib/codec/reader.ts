import { isAscii } from 'node:buffer';
import { heapExhausted, HeapGuard, UNGUARDED_BYTES } from '../support/heap-guard.js';
import { decodeText } from './text-table.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';

/**
 * The heap bytes that a byte of a path can take, since it is split into elements and quoted in
 * errors.
 */
const PATH_EXPANSION = 16;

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
  /** The nearer of `end` and the next check of the heap, so that `take` needs one comparison. */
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
    this.checkpoint = Math.min(end, offset + UNGUARDED_BYTES);
  }

  /** Skips padding and `size` bytes, and returns the offset of those bytes. */
  take(alignment: number, size: number): number {
    const start = (this.offset + alignment - 1) & -alignment;
    const next = start + size;
    if (next > this.checkpoint) this.passCheckpoint(next);
    this.offset = next;
    return start;
  }

  /** Like `take`, for bytes that are not decoded onto the heap, and so need no check of it. */
  skip(size: number): number {
    this.checkpoint = Math.min(this.end, this.checkpoint + size);
    return this.take(1, size);
  }

  byte(): number {
    return this.buffer[this.take(1, 1)]!;
  }

  uint32(): number {
    return this.view.getUint32(this.take(4, 4), this.littleEndian);
  }

  string(): string {
    const length = this.uint32();
    const start = this.take(1, length + 1);
    if (length > UNGUARDED_BYTES) this.checkText(start, length);
    return decodeText(this.buffer, this.view, start, length);
  }

  /**
   * Reads a header's path. For one too long for the heap, returns a text that matches no object.
   */
  path(): string {
    const length = this.uint32();
    const start = this.take(1, length + 1);
    return length > UNGUARDED_BYTES && !this.guard!.hasRoom(length * PATH_EXPANSION)
      ? `/(a path of ${length} bytes, which is too long for the JavaScript heap)`
      : decodeText(this.buffer, this.view, start, length);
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
    if (!this.guard) this.guard = new HeapGuard();
    else if (!this.guard.hasRoom(0)) throw heapExhausted();
    this.checkpoint = Math.min(this.end, next + this.guard.interval);
  }

  /**
   * Throws if a long string would not fit the heap. One that is not ASCII may take two bytes a
   * character.
   */
  private checkText(start: number, length: number): void {
    const guard = this.guard!;
    if (length < guard.interval || guard.hasRoom(length * 2)) return;
    const isNarrow = isAscii(this.buffer.subarray(start, start + length));
    if (!isNarrow || !guard.hasRoom(length)) throw heapExhausted();
  }
}
