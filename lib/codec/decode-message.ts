import { ByteOrder, Field, type Header } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import { readEach, readerFor, readersFor } from './read-value.js';
import { corrupt, Reader } from './reader.js';
import { skipVariant } from './skip-value.js';
import { alignmentOf, parseSingleType, type TypeNode } from '../values/signature.js';
import type { UnixFd } from '../values/descriptors/unix-fd.js';

/** The type of each known header field, indexed by its code. */
const FIELD_TYPES = ' osssussgu';
/** A field's variant is inside an array and a struct. */
const FIELD_DEPTH = 2;

const noDescriptor = () => undefined;

/** Most messages arrive in one reused buffer, and a lookup is cheaper than a new `DataView`. */
const views = new WeakMap<Buffer, DataView>();

function viewOf(buffer: Buffer): DataView {
  let view = views.get(buffer);
  if (!view) {
    view = new DataView(buffer.buffer, buffer.byteOffset, buffer.length);
    views.set(buffer, view);
  }
  return view;
}

/** A marshalled message: its header parsed, its body still in the buffer. */
export class WireMessage implements Header {
  type: number;
  flags: number;
  serial: number;
  replySerial = 0;
  path: string | undefined = undefined;
  interface: string | undefined = undefined;
  member: string | undefined = undefined;
  errorName: string | undefined = undefined;
  destination: string | undefined = undefined;
  sender: string | undefined = undefined;
  signature = '';
  /** How many descriptors came with the message. */
  unixFds = 0;

  readonly buffer: Buffer;
  readonly view: DataView;
  readonly start: number;
  readonly bodyStart: number;
  readonly end: number;
  readonly littleEndian: boolean;

  /** `start` must be a multiple of 8, since padding is counted from the start of the buffer. */
  constructor(buffer: Buffer, start: number) {
    const order = buffer[start];
    if (order !== ByteOrder.Little && order !== ByteOrder.Big) throw corrupt('unknown byte order');
    this.buffer = buffer;
    this.view = viewOf(buffer);
    this.start = start;
    this.littleEndian = order === ByteOrder.Little;

    const reader = new Reader(this, start + 1, buffer.length, noDescriptor);
    this.type = reader.byte();
    this.flags = reader.byte();
    const bodyLength = reader.uint32();
    this.serial = reader.uint32();
    const fieldsEnd = reader.enterArray(8);
    while (reader.offset < fieldsEnd) this.readField(reader);
    reader.leaveArray(fieldsEnd);
    this.bodyStart = reader.take(8, 0);
    reader.skip(bodyLength);
    this.end = reader.offset;
  }

  /**
   * Decodes the arguments, calling `nextFd` for each `h`. No value refers to the buffer, except
   * that with `ownsBuffer` a byte array that fills more than half of it is not copied.
   */
  readBody(nextFd?: () => UnixFd, ownsBuffer = false): unknown[] {
    const reader = new Reader(this, this.bodyStart, this.end, nextFd, ownsBuffer);
    return readEach(reader, readersFor(this.signature), 0);
  }

  private readField(reader: Reader): void {
    const code = this.buffer[reader.take(8, 1)]!;
    if (code === 0 || code >= FIELD_TYPES.length) {
      skipVariant(reader, FIELD_DEPTH);
      return;
    }
    const at = reader.take(1, 3);
    if (this.buffer[at] !== 1 || this.buffer[at + 1] !== FIELD_TYPES.charCodeAt(code)) {
      throw corrupt(`header field ${code} has the wrong type`);
    }
    if (code === Field.ReplySerial) this.replySerial = reader.uint32();
    else if (code === Field.Signature) this.signature = reader.signature();
    else if (code === Field.UnixFds) this.unixFds = reader.uint32();
    else if (code === Field.Path) this.path = reader.path();
    else this.setName(code, reader.string());
  }

  private setName(code: number, name: string): void {
    if (code === Field.Sender) this.sender = name;
    else if (code === Field.Destination) this.destination = name;
    else if (code === Field.Interface) this.interface = name;
    else if (code === Field.Member) this.member = name;
    else this.errorName = name;
  }
}

/** Reads the value at an offset in the buffer, before padding. A dict entry gives `[key, value]`. */
export function readValueAt(
  message: WireMessage,
  type: TypeNode,
  offset: number,
  nextFd: () => UnixFd,
): { value: unknown; end: number } {
  const reader = new Reader(message, offset, message.end, nextFd);
  const value = readerFor(type)(reader, 0);
  return { value, end: reader.offset };
}

/** Where the contents of the container at an offset start, and their types. Only arrays know their end. */
export function enterContainer(
  message: WireMessage,
  type: TypeNode,
  offset: number,
): { start: number; end: number | undefined; types: readonly TypeNode[] } {
  const reader = new Reader(message, offset, message.end);
  switch (type.code) {
    case 'a': {
      const end = reader.enterArray(alignmentOf(type.children[0]!));
      return { start: reader.offset, end, types: type.children };
    }
    case '(':
    case '{':
      return { start: reader.take(8, 0), end: undefined, types: type.children };
    case 'v': {
      const types = [parseSingleType(reader.signature())];
      return { start: reader.offset, end: undefined, types };
    }
    default:
      throw typeError('ERR_DBUS_INVALID_STATE', `"${type.signature}" is not a container`);
  }
}
