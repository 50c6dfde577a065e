import { enterContainer, readValueAt } from '../codec/decode-message.js';
import { parseSignature, type TypeNode } from '../values/signature.js';
import {
  duplicateDescriptors,
  noDescriptor,
  withDescriptors,
} from '../values/descriptors/received.js';
import type { Incoming } from '../channel/incoming.js';
import { messageStateOf, wireOf } from './message-state.js';
import type { Message } from './message.js';
import { invalidState } from '../support/options.js';
import { printAs } from '../support/printing.js';

interface Position {
  readonly message: Message;
  readonly wire: Incoming;
  /** For an array, the one type of its elements. */
  readonly types: readonly TypeNode[];
  /** Where the contents end, for an array. */
  readonly end: number | undefined;
  index: number;
  offset: number;
  /** How many `h` values come before this one. */
  descriptors: number;
}

/** Walks the arguments of a message, or the contents of a container, one value at a time. */
export class MessageCursor {
  readonly #at: Position;

  static {
    printAs(this.prototype, 'MessageCursor', ({ type, signature }) =>
      type === undefined ? { state: 'at the end' } : { signature },
    );
  }

  private constructor(position: Position) {
    this.#at = position;
  }

  /** @internal */
  static over(message: Message): MessageCursor {
    const wire = wireOf(messageStateOf(message).native);
    const types = parseSignature(wire.signature);
    const offset = wire.bodyStart;
    return new this({ message, wire, types, end: undefined, index: 0, offset, descriptors: 0 });
  }

  /**
   * The type code of the current value: a letter of a signature, `r` for a struct or `e` for a
   * dict entry. `undefined` past the last value.
   */
  get type(): string | undefined {
    const code = this.#peek()?.code;
    return code === '(' ? 'r' : code === '{' ? 'e' : code;
  }

  /** The whole signature of the current value. */
  get signature(): string {
    return this.#current.signature;
  }

  /** The current value, decoded afresh. A dict entry is `[key, value]`. */
  get value(): unknown {
    const type = this.#current;
    const { message, wire, offset, descriptors } = this.#at;
    const state = messageStateOf(message);
    const needed = state.descriptors > 0 && /[hv]/.test(type.signature);
    return withDescriptors(
      needed ? duplicateDescriptors(state.native) : [],
      (nextFd) => readValueAt(wire, type, offset, nextFd).value,
      descriptors,
    );
  }

  /** Moves on. False if there is no further value. */
  next(): boolean {
    const type = this.#peek();
    if (!type) return false;
    const at = this.#at;
    at.offset = readValueAt(at.wire, type, at.offset, () => {
      at.descriptors++;
      return noDescriptor();
    }).end;
    at.index++;
    return this.#peek() !== undefined;
  }

  /** A cursor over the contents of the current array, struct, dict entry or variant. */
  recurse(): MessageCursor {
    const at = this.#at;
    const { start, end, types } = enterContainer(at.wire, this.#current, at.offset);
    return new MessageCursor({ ...at, types, end, index: 0, offset: start });
  }

  /** Yields a cursor at each value from the current one on, and leaves this one where it is. */
  *[Symbol.iterator](): Iterator<MessageCursor> {
    const walker = new MessageCursor({ ...this.#at });
    for (; walker.#peek(); walker.next()) yield new MessageCursor({ ...walker.#at });
  }

  #peek(): TypeNode | undefined {
    const { types, index, offset, end } = this.#at;
    if (end === undefined) return types[index];
    return offset < end ? types[0] : undefined;
  }

  get #current(): TypeNode {
    const type = this.#peek();
    if (!type) throw invalidState('the cursor is past the last value');
    return type;
  }
}
