import { checkValue } from '../codec/encode-message.js';
import { MAX_DEPTH } from '../values/header.js';
import { typeError } from '../support/misuse.js';
import { parseSignature, parseSingleType, type TypeNode } from '../values/signature.js';
import type { Inputs, Signature, SingleSignature } from '../values/types.js';
import { Variant } from '../values/variant.js';
import { copyValue } from '../values/copy-value.js';
import { appendTo } from './message-state.js';
import type { Message } from './message.js';
import { checkString, invalidState } from '../support/options.js';
import { closeIfRefused } from '../values/descriptors/hand-over.js';

const NAMES: Readonly<Record<string, string>> = {
  a: 'array',
  '(': 'struct',
  '{': 'dict entry',
  v: 'variant',
};

interface Container {
  readonly code: string;
  /** The types that it must hold. `undefined` for an outermost struct, which takes any. */
  readonly expected: readonly TypeNode[] | undefined;
  readonly signatures: string[];
  readonly values: unknown[];
}

const invalidValue = (text: string) => typeError('ERR_DBUS_INVALID_VALUE', text);

/**
 * Builds arguments in steps. A container reaches the message when the outermost one is closed, so a
 * mistake never leaves half of it there. To abandon a container, drop the writer.
 *
 * Values are copied as they are appended, but a descriptor has to stay open until the outermost
 * container is closed. A dict with the same key twice is refused.
 */
export class MessageWriter {
  /** The message that is being written. */
  readonly message: Message;
  readonly #open: Container[] = [];

  /** @internal */
  constructor(message: Message) {
    this.message = message;
  }

  /** Adds values to the innermost open container, or to the message if none is open. */
  append<S extends string>(signature: Signature<S>, ...values: Inputs<S>): this {
    if (this.#open.length === 0) appendTo(this.message, signature, values);
    else closeIfRefused(values, () => this.#addAll(signature, values));
    return this;
  }

  #addAll(signature: string, values: readonly unknown[]): void {
    const types = parseSignature(signature);
    if (types.length !== values.length) {
      throw invalidValue(
        `expected ${types.length} values for "${signature}", got ${values.length}`,
      );
    }
    types.forEach((type, index) => {
      checkValue(type.signature, values[index], this.#position(index));
    });
    types.forEach((type, index) => this.#checkNext(type.signature, index));
    types.forEach((type, index) => this.#add(type.signature, copyValue(values[index])));
  }

  /** Opens an array. For a dict, the element type is a dict entry, such as `{sv}`. */
  openArray(elementSignature: string): this {
    const type = parseSingleType(`a${checkString(elementSignature, 'elementSignature')}`);
    this.#checkNext(type.signature);
    return this.#push('a', type.children);
  }

  /** Opens a struct. */
  openStruct(): this {
    return this.#push('(', this.#checkNextIs('(')?.children);
  }

  /** Opens an entry of the dict that is open: a key, then a value. */
  openDictEntry(): this {
    const type = this.#checkNextIs('{');
    if (!type) throw invalidState('a dict entry needs an open array of dict entries');
    return this.#push('{', type.children);
  }

  /** Opens a variant, which takes one value of that type. */
  openVariant<S extends string>(signature: SingleSignature<S>): this {
    const type = parseSingleType(signature);
    this.#checkNext('v');
    return this.#push('v', [type]);
  }

  /** Closes the innermost open container. */
  close(): this {
    const container = this.#open.at(-1);
    if (!container) throw invalidState('no container is open');
    const [signature, value] = finish(container);
    this.#open.pop();
    if (this.#open.length > 0) this.#add(signature, value);
    else appendTo(this.message, signature, [value]);
    return this;
  }

  #push(code: string, expected: readonly TypeNode[] | undefined): this {
    if (this.#open.length === MAX_DEPTH)
      throw invalidValue(`more than ${MAX_DEPTH} containers are open`);
    this.#open.push({ code, expected, signatures: [], values: [] });
    return this;
  }

  #add(signature: string, value: unknown): void {
    const container = this.#open.at(-1);
    if (!container) throw invalidState('a getter closed the container');
    container.signatures.push(signature);
    container.values.push(value);
  }

  #position(ahead = 0): string {
    const steps = this.#open.map(({ code, values }, depth) => {
      return `${NAMES[code]}[${values.length + (depth === this.#open.length - 1 ? ahead : 0)}]`;
    });
    return steps.join(' > ');
  }

  /** The type that has to come next, or `undefined` if any may. */
  #nextType(ahead = 0): TypeNode | undefined {
    const container = this.#open.at(-1);
    if (!container?.expected) return undefined;
    const type = container.expected[container.code === 'a' ? 0 : container.values.length + ahead];
    if (!type)
      throw invalidValue(`${this.#position(ahead)}: the ${NAMES[container.code]} is already full`);
    return type;
  }

  #checkNext(signature: string, ahead = 0): void {
    const type = this.#nextType(ahead);
    if (type && type.signature !== signature) {
      throw invalidValue(
        `${this.#position(ahead)}: expected "${type.signature}", got "${signature}"`,
      );
    }
  }

  #checkNextIs(code: string): TypeNode | undefined {
    const type = this.#nextType();
    if (type && type.code !== code) {
      throw invalidValue(`${this.#position()}: expected "${type.signature}", got a ${NAMES[code]}`);
    }
    return type;
  }
}

function finish({ code, expected, signatures, values }: Container): [string, unknown] {
  if (code === 'a') {
    const element = expected![0]!;
    return [`a${element.signature}`, element.code === '{' ? toDict(values) : values];
  }
  const missing = expected ? expected[values.length]?.signature : values.length === 0 && 'a value';
  if (missing) throw invalidValue(`the ${NAMES[code]} still needs ${missing}`);
  if (code === 'v') return ['v', new Variant(signatures[0]!, values[0])];
  return [`${code}${signatures.join('')}${code === '(' ? ')' : '}'}`, values];
}

function toDict(entries: unknown[]): Map<unknown, unknown> {
  const dict = new Map(entries as [unknown, unknown][]);
  if (dict.size < entries.length) throw invalidValue('the dict has the same key twice');
  return dict;
}
